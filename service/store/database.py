"""Connections, and the few things in which SQLite and PostgreSQL differ."""

import errno
import threading
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import sqlalchemy as sa

from service.errors import StartupError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Query = Callable[Concatenate[sa.Connection, Arguments], Result]

# What an unreachable, locked or full database raises, as opposed to a wrong query.
STORE_ERRORS = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.InternalError, sa.exc.TimeoutError)

_SQLITE_SETUP = (
    "PRAGMA busy_timeout = 60000",
    "PRAGMA journal_mode = WAL",
    "PRAGMA synchronous = FULL",  # A 202 must survive a power cut.
    "PRAGMA journal_size_limit = 67108864",
    "PRAGMA foreign_keys = ON",
)
# A frozen process must not hold its locks for ever.
_POSTGRESQL_SETUP = ("SET idle_in_transaction_session_timeout = '20s'",)
_POSTGRESQL_TIMEOUTS = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 5, "keepalives_count": 3}


def _parse(url: str) -> sa.URL:
    try:
        parsed = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        raise StartupError("the database must be a URL, such as postgresql://user:password@host/name") from None
    if parsed.get_backend_name() in ("postgres", "postgresql"):
        return parsed.set(drivername="postgresql+psycopg")
    if parsed.get_backend_name() != "sqlite" or parsed.database in (None, "", ":memory:"):
        raise StartupError(f"the database must be PostgreSQL or an SQLite file, not {parsed}")
    return parsed


class Database:
    """One process's pool of connections."""

    def __init__(self, url: str) -> None:
        self.url = _parse(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        defaults = {"isolation_level": "IMMEDIATE"} if self.is_sqlite else _POSTGRESQL_TIMEOUTS
        self.engine = sa.create_engine(
            self.url,
            connect_args={name: value for name, value in defaults.items() if name not in self.url.query},
            pool_size=16,
            max_overflow=8,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,
        )
        sa.event.listen(self.engine, "connect", self._set_up)
        # SQLite's writers wait by sleeping and are not served in turn, so those of one process line up here.
        self._turn = threading.Lock() if self.is_sqlite else nullcontext()

    def _set_up(self, connection: Any, _record: object) -> None:
        for statement in _SQLITE_SETUP if self.is_sqlite else _POSTGRESQL_SETUP:
            connection.execute(statement)
        connection.commit()

    @property
    def file(self) -> Path | None:
        return Path(self.url.database) if self.is_sqlite and self.url.database else None

    def read(self, query: Query[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        """Run queries that change nothing. They never wait for a writer."""
        with self.engine.connect() as connection:
            return query(connection, *args, **kwargs)

    def write(self, query: Query[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        """Run queries as one transaction."""
        with self._turn, self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            return query(connection, *args, **kwargs)

    def close(self) -> None:
        self.engine.dispose()


def now(connection: sa.Connection) -> sa.ColumnElement[float]:
    """The database's clock, so that the machines' own clocks need not agree."""
    if connection.dialect.name == "sqlite":
        return sa.literal_column("((julianday('now') - 2440587.5) * 86400)", sa.Double())
    return sa.literal_column("date_part('epoch', clock_timestamp())", sa.Double())


def take_lock(connection: sa.Connection, name: str) -> None:
    """Exclude others who take this lock, until the transaction ends. On SQLite every writer is alone already."""
    if connection.dialect.name != "sqlite":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(f"chainlp {name}"))))


def is_disk_full(error: BaseException) -> bool:
    cause = getattr(error, "orig", error)
    return (
        getattr(cause, "sqlite_errorname", None) in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE")
        or getattr(cause, "sqlstate", None) == "53100"
        or getattr(cause, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    )


def describe(error: BaseException) -> str:
    """The driver's own words, without the statement."""
    return str(getattr(error, "orig", error)).partition("\n")[0]
