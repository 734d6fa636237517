"""Work that may run on another thread, ahead of its place in the solve.

The solving thread hears of it only when that place has come, so the solve is the same on any number of threads.
"""

import contextlib
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from functools import partial
from typing import Generic, TypeAlias, TypeVar

from solver_core.control.observer import TraceRecord
from solver_core.control.watch import Watch
from solver_core.model.lp import Termination
from solver_core.model.solution import Method

POLL_SECONDS = 0.05

Item = TypeVar("Item")
News: TypeAlias = list[Callable[[], None]]


class Lane(Watch):
    """The watch of such work. While it is ahead, it holds back what it has to tell the trunk, and asks it nothing."""

    def __init__(self, trunk: Watch, threads: int) -> None:
        super().__init__(trunk.options, trunk.observer, trunk.log)
        self.trunk, self.threads, self.busy_threads = trunk, threads, trunk.busy_threads
        self.is_observed, self.is_large, self._started = trunk.is_observed, trunk.is_large, trunk._started
        self.held: News | None = None
        self._halted, self._memory_left = threading.Event(), 0.0
        self.catch_up()

    def catch_up(self) -> None:
        self.held, self.stage, self.iterations = None, self.trunk.stage, self.trunk.iterations

    def go_ahead(self, memory_left: float) -> None:
        self.catch_up()
        self.held, self._memory_left = [], memory_left

    def halt(self) -> None:
        """What is ahead ends at its next check."""
        self._halted.set()

    def _tell(self, news: Callable[[], None]) -> None:
        if self.held is None:
            news()
        else:
            self.held.append(news)

    @property
    def iterations_left(self) -> int:
        return self.trunk.iterations_left

    def memory_left(self) -> float:
        return self.trunk.memory_left() if self.held is None else self._memory_left

    def should_stop(self) -> bool:
        return self.trunk.should_stop() if self.held is None else self._halted.is_set()

    @property
    def reason(self) -> Termination:
        return self.trunk.reason if self.held is None else Termination.CANCELLED

    def begin(self, method: Method) -> None:
        self._tell(partial(self.trunk.begin, method))

    def count(self, pivots: int, work: int, method: Method | None) -> None:
        self.iterations, self.work = self.iterations + pivots, self.work + work
        self._tell(partial(self.trunk.count, pivots, work, method))

    def count_step(self) -> None:
        self._tell(self.trunk.count_step)

    def warn(self, text: str) -> None:
        self._tell(partial(self.trunk.warn, text))

    def report(
        self, objective: float | None = None, infeasibility: float | None = None, bound: float | None = None
    ) -> None:
        self._tell(partial(self.trunk.report, objective, infeasibility, bound))

    def enter(self, stage: str) -> None:
        self.stage = stage
        self._tell(partial(self.trunk.enter, stage))

    def trace(self, records: list[TraceRecord]) -> None:
        self._tell(partial(_trace_now, self.trunk, records, self.iterations, self.held is not None))


def _trace_now(trunk: Watch, records: list[TraceRecord], iterations: int, is_late: bool) -> None:
    """The records were made when their lane had counted so many iterations."""
    if (shift := trunk.iterations - iterations) or is_late:
        now = trunk.seconds
        records = [record._replace(iteration=record.iteration + shift, seconds=now) for record in records]
    trunk.trace(records)


class Ahead(Generic[Item]):
    """Items whose making is told to the lane. Only the solving thread calls this, and it must halt the lane at last."""

    def __init__(self, items: Iterator[Item], lane: Lane) -> None:
        self._items, self.lane = items, lane
        self._made = queue.SimpleQueue[tuple[News, Item] | None]()  # None ends a job
        self._jobs = deque[Future[None]]()

    @property
    def is_busy(self) -> bool:
        return bool(self._jobs) and not self._jobs[-1].done()

    @property
    def is_ahead(self) -> bool:
        """Whether the work has gone beyond the last item that was taken, or may do so."""
        return self.is_busy or self._made.qsize() > len(self._jobs)

    def go_ahead(self, pool: Executor, goes_on: Callable[[], bool] = lambda: True) -> None:
        """Make items on one of the pool's threads, which asks after each whether to go on."""
        if not self._jobs:
            self.lane.go_ahead(self.lane.trunk.memory_left())
        self._jobs.append(pool.submit(self._make, goes_on))

    def _make(self, goes_on: Callable[[], bool]) -> None:
        try:
            for item in self._items:
                news, self.lane.held = self.lane.held or [], []
                self._made.put((news, item))
                if not goes_on():
                    return
        finally:
            self._made.put(None)

    def close(self) -> None:
        """Once no thread is at it. The error of a halted job refers back to this, and would keep the work's arrays."""
        self._jobs.clear()

    def __iter__(self) -> "Ahead[Item]":
        return self

    def __next__(self) -> Item:
        """Raises what its making has raised, and Stopped at a limit."""
        while self._jobs:
            if made := self._wait():
                for tell in made[0]:
                    tell()
                return made[1]
            self._jobs.popleft().result()
        self.lane.catch_up()
        return next(self._items)

    def _wait(self) -> tuple[News, Item] | None:
        while True:
            self.lane.trunk.check()
            with contextlib.suppress(queue.Empty):
                return self._made.get(timeout=POLL_SECONDS)
