"""The life of a worker's process. As a program, this is a worker that `serve` has started."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable
from typing import NoReturn

from service.errors import StartupError
from service.processes import Parent, Ready
from service.settings import Settings
from service.worker.solver import Solver

log = logging.getLogger("service.worker")

# `serve` needs the last of the eight seconds that the docs state. Docker allows ten between SIGTERM and SIGKILL.
STOP_SECONDS = 7.0


def exit_when_overdue(stopping: threading.Event, seconds: float) -> None:
    """A store that hangs must not keep the process alive. A worker's job is then recovered like a dead worker's."""

    def watch() -> None:
        stopping.wait()
        time.sleep(seconds)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _execute(settings: Settings, worker: str, stopping: threading.Event, on_ready: Callable[[], object]) -> None:
    solver = Solver(settings, stopping)
    try:
        # Imported only now, so that it happens while the solver loads.
        from service.store.migrate import open_database
        from service.worker.executor import Executor

        database = open_database(settings.database_url, settings.database_timeout)
        if solver.ready():
            Executor(worker, solver, database, settings, stopping).run(on_ready)
    finally:
        solver.close()


def run(
    settings: Settings, worker: str, stopping: threading.Event, on_ready: Callable[[], object] = lambda: None
) -> NoReturn:
    for number in (signal.SIGTERM, signal.SIGINT):
        # On a thread of its own, since the main thread may be interrupted while it holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stopping.set).start())
    exit_when_overdue(stopping, STOP_SECONDS)
    code = 1
    try:
        _execute(settings, worker, stopping, on_ready)
        log.info("The worker has stopped", extra={"worker": worker})
        code = 0
    except StartupError as error:
        log.error("The worker cannot start: %s", error)
    except Exception:
        log.exception("The worker failed", extra={"worker": worker})
    # An ordinary exit would wait for the threads of DBOS, and so for the job that we have just handed back.
    os._exit(code)


def main() -> None:
    stopping = threading.Event()
    parent = Parent(on_end=stopping.set)
    run(parent.settings, parent.receive(), stopping, lambda: parent.send(Ready()))


if __name__ == "__main__":
    main()
