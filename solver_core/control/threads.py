"""Independent tasks on threads. The solving thread hears of their batches as if it had run them one after another."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias

from solver_core.control.ahead import Ahead, Lane
from solver_core.control.run import Run, Standing, Steps
from solver_core.control.watch import Watch

TASK_BATCH = 5_000_000  # a task that runs ahead cannot know what the driver will allow, so none is told

Task: TypeAlias = Callable[[Watch], Steps[None]]


def _batches(task: Task, watch: Watch) -> Generator[Standing, object, None]:
    with Run(task(watch), watch) as run:
        while not run.has_ended:
            run.advance(TASK_BATCH)
            yield Standing()


def run_all(tasks: Sequence[Task], watch: Watch) -> Steps[None]:
    """Raises Stopped at a limit."""
    if len(tasks) == 1 or not watch.may_run_ahead:
        for task in tasks:
            yield from _batches(task, watch)
        return
    lanes = [Lane(watch, threads=1) for _ in tasks]
    runs = [Ahead(_batches(task, lane), lane) for task, lane in zip(tasks, lanes, strict=True)]
    with ThreadPoolExecutor(watch.threads) as pool:
        try:
            for run in runs:
                run.go_ahead(pool)
            for run in runs:
                for standing in run:  # noqa: UP028 (what we are sent is not for it)
                    yield standing
        finally:
            for lane in lanes:
                lane.halt()
            pool.shutdown(cancel_futures=True)
            for run in runs:
                run.close()
