"""Independent tasks on threads. The observer hears of them on the solving thread, in the order of the tasks."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

from solver_core.control.observer import Observer, TraceRecord
from solver_core.control.watch import Watch

POLL_SECONDS = 0.05


class _Branch(Observer):
    """Stands in for the observer on another thread."""

    def __init__(self, trunk: Watch, stop: threading.Event) -> None:
        self.records: list[TraceRecord] = []
        self.stop, self.first_iteration = stop, trunk.iterations
        self.watch = trunk.branch(replace(trunk.options, threads=1), self)

    def should_stop(self) -> bool:
        return self.stop.is_set()

    def on_trace(self, records: list[TraceRecord]) -> None:
        self.records += records

    def join(self, trunk: Watch) -> None:
        shift = trunk.iterations - self.first_iteration
        trunk.count(self.watch.iterations - self.first_iteration, self.watch.work, None)
        if self.records:
            now = trunk.seconds
            trunk.observer.on_trace([r._replace(iteration=r.iteration + shift, seconds=now) for r in self.records])
        trunk.report()


def run_all(tasks: Sequence[Callable[[Watch], None]], watch: Watch, between: Callable[[], None] | None = None) -> None:
    """`between` is called on this thread as tasks end on others.

    Raises Stopped at a limit. Threads could not share an iteration limit in the same way on every run.
    """
    if watch.options.threads == 1 or len(tasks) == 1 or watch.options.iteration_limit is not None:
        for task in tasks:
            task(watch)
        return
    stop = threading.Event()
    branches = [_Branch(watch, stop) for _ in tasks]
    with ThreadPoolExecutor(watch.options.threads) as pool:
        futures = [pool.submit(task, branch.watch) for task, branch in zip(tasks, branches, strict=True)]
        try:
            for future, branch in zip(futures, branches, strict=True):
                while not wait([future], POLL_SECONDS).done:
                    watch.check()
                watch.check()
                future.result()
                branch.join(watch)
                if between:
                    between()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
