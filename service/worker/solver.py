"""Keeps one warm solver's process at hand."""

import logging
import threading

from service.errors import StartupError
from service.processes import Child, Ended, Ready
from service.settings import Settings

log = logging.getLogger(__name__)

_MAX_FAILED_STARTS = 3


class Solver:
    """The process starts at once, and loads its kernels while the caller does other things."""

    def __init__(self, settings: Settings, stopping: threading.Event) -> None:
        self._settings = settings
        self._stopping = stopping
        self._start()

    def _start(self) -> None:
        self._child = Child("service.worker.solving", self._settings)
        self._warm = False

    def ready(self) -> Child | None:
        """Wait for a process that can solve; None if the worker must stop first."""
        failed_starts = 0
        while not self._stopping.is_set():
            if self._warm and self._child.alive:
                return self._child
            if self._warm:
                self._start()
            match self._child.receive(0.1):
                case Ready():
                    self._warm = True
                case Ended(how):
                    failed_starts += 1
                    if failed_starts == _MAX_FAILED_STARTS:
                        raise StartupError(f"the solver's process {how} before it was ready")
                    log.warning("The solver's process %s before it was ready", how)
                    self._start()
                case None if self._child.seconds_frozen() > self._settings.worker_timeout:
                    self._child.kill()
        return None

    def close(self) -> None:
        self._child.kill()
