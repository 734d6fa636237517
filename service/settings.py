"""What an operator may set. Each field is also a variable: `max_bytes` is CHAINLP_MAX_BYTES."""

import ipaddress
import os
from pathlib import Path
from typing import Annotated, Any, Literal

import psutil
from pydantic import BeforeValidator, Field, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from service.errors import StartupError


def _split(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


CommaSeparated = BeforeValidator(_split)
Duration = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Settings(BaseSettings):
    """docs/operations.md explains each."""

    model_config = SettingsConfigDict(env_prefix="CHAINLP_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    workers: int = Field(default_factory=lambda: min(os.cpu_count() or 1, 4), ge=0)
    data: Path = Path("chainlp-data")
    database: str | None = Field(default=None, repr=False)
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(lambda level: str(level).lower())
    ] = "info"

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode, CommaSeparated] = ()
    no_auth: bool = False
    allowed_hosts: Annotated[tuple[str, ...], NoDecode, CommaSeparated] = ()

    max_bytes: PositiveInt = 2**30
    max_nonzeros: PositiveInt = 50_000_000
    max_json_depth: PositiveInt = 32
    max_queued_jobs: PositiveInt = 10_000
    max_job_memory: PositiveInt = Field(default_factory=lambda: psutil.virtual_memory().total * 3 // 4)
    max_trace_records: PositiveInt = 1_000_000
    retention_days: Duration = 7.0

    max_attempts: PositiveInt = 3
    worker_timeout: Duration = 10.0
    cancel_grace: Duration = 5.0
    checkpoint_seconds: Duration = 30.0

    @property
    def heartbeat_seconds(self) -> float:
        return min(self.worker_timeout / 10, 1.0)

    @property
    def database_url(self) -> str:
        return self.database or f"sqlite:///{self.data.absolute() / 'chainlp.sqlite'}"


def load_settings(**flags: Any) -> Settings:
    """The environment's settings, overridden by the flags that are not None."""
    given = {name: value for name, value in flags.items() if value is not None}
    if "data" in given and given.setdefault("database", None) is not None:
        raise StartupError("give --data or --database, not both")
    try:
        return Settings(**given)
    except ValidationError as error:
        # The values stay out of the message, since one may be a key.
        faults = [(str(fault["loc"][0]), fault["msg"]) for fault in error.errors()]
        raise StartupError("; ".join(f"{name} (CHAINLP_{name.upper()}): {why}" for name, why in faults)) from None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower().removesuffix(".") == "localhost"
