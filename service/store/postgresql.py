"""Connections to PostgreSQL that give up on a server that has fallen silent.

A frozen server enforces none of its own time-outs, and its kernel still answers TCP's keep-alives.
"""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen

Result = TypeVar("Result")


class WatchedConnection(psycopg.Connection[Any]):
    """Closes itself, and calls `on_silence`, when an exchange has made no progress for `patience` seconds."""

    patience: float
    on_silence: Callable[[], None]

    def wait(self, gen: PQGen[Result], *args: Any, **kwargs: Any) -> Result:
        return super().wait(self._watched(gen), *args, **kwargs)

    def _watched(self, exchange: PQGen[Result]) -> PQGen[Result]:
        """psycopg resumes an exchange when its socket is ready, and ten times a second when it is not."""
        heard = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard = time.monotonic()
                elif time.monotonic() - heard > self.patience:
                    self.on_silence()
                    self.pgconn.finish()
                    raise psycopg.errors.ConnectionTimeout(f"the database was silent for {self.patience:g} s")
                wanted = exchange.send(ready)
        except StopIteration as end:
            result: Result = end.value
            return result


def connect(patience: float, on_silence: Callable[[], None], *args: Any, **parameters: Any) -> WatchedConnection:
    try:
        connection = WatchedConnection.connect(*args, **parameters)
    except psycopg.errors.ConnectionTimeout:
        on_silence()
        raise
    connection.patience, connection.on_silence = patience, on_silence
    return connection
