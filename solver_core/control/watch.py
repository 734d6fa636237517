"""The clock, the limits and the observer of one solve."""

import math
import time
from collections.abc import Callable
from functools import cached_property

from solver_core.control.log import Log
from solver_core.control.observer import Observer, Progress, TraceRecord
from solver_core.machine import default_threads, release_freed_memory
from solver_core.model.lp import Termination
from solver_core.model.options import Options
from solver_core.model.solution import Method

NO_LIMIT = 2**62


class Stopped(Exception):
    """Unwinds the solve to where its best point is collected."""

    def __init__(self, termination: Termination) -> None:
        super().__init__(termination)
        self.termination = termination


class Watch:
    def __init__(self, options: Options, observer: Observer | None = None, log: Log | None = None) -> None:
        self.options, self.log = options, log
        self.observer = observer or Observer()
        self.is_observed = observer is not None
        self.iterations = self.interior_steps = self.work = 0
        self.methods: list[Method] = []
        self.warnings: list[str] = []
        self._started = time.perf_counter()
        self.stage, self._entered = "presolve", 0.0
        self.is_large = False
        self.is_aside = False  # a method that does not lead is running, and its figures would only confuse
        self.busy_threads: Callable[[], int] = int  # with candidates that run ahead
        self._timings: dict[str, float] = {}
        self._reason: Termination | None = None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @cached_property
    def threads(self) -> int:
        return self.options.threads or default_threads()

    @property
    def iterations_left(self) -> int:
        limit = self.options.iteration_limit
        return NO_LIMIT if limit is None else min(limit - self.iterations, NO_LIMIT)

    @property
    def may_run_ahead(self) -> bool:
        """Threads could not share an iteration limit in the same way on every run."""
        return self.threads > 1 and self.options.iteration_limit is None

    def memory_left(self) -> float:
        # An observer need not inherit from ours, and may be older than this method.
        limit: float = getattr(self.observer, "memory_left", lambda: math.inf)()
        return limit

    def begin(self, method: Method) -> None:
        """Note a method that runs, once for as long as it goes on."""
        if self.methods[-1:] != [method]:
            self.methods.append(method)

    def count(self, pivots: int, work: int, method: Method | None) -> None:
        """The pivots of a start count for that start."""
        self.iterations, self.work = self.iterations + pivots, self.work + work
        if pivots and method and self.stage == "simplex":
            self.begin(method)

    def count_step(self) -> None:
        self.interior_steps += 1

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def trace(self, records: list[TraceRecord]) -> None:
        self.observer.on_trace([record._replace(phase=1) for record in records] if self.is_aside else records)

    def should_stop(self) -> bool:
        """Whether the time is up or the caller has cancelled. Once true, it stays true."""
        if self._reason is None:
            if self.observer.should_stop():
                self._reason = Termination.CANCELLED
            elif self.options.time_limit is not None and self.seconds >= self.options.time_limit:
                self._reason = Termination.TIME_LIMIT
        return self._reason is not None

    @property
    def reason(self) -> Termination:
        """Why `should_stop` was true."""
        assert self._reason is not None
        return self._reason

    def check(self) -> None:
        if self.should_stop():
            raise Stopped(self.reason)

    def report(
        self, objective: float | None = None, infeasibility: float | None = None, bound: float | None = None
    ) -> None:
        if (self.is_observed or self.log) and not self.is_aside:
            progress = Progress(self.stage, self.iterations, objective, infeasibility, self.seconds, bound)
            self.observer.on_progress(progress)
            if self.log:
                self.log.note(progress, self.interior_steps)

    def tidy(self) -> None:
        """Much has been freed. If the problem is large, the system gets it back."""
        if self.is_large:
            release_freed_memory()

    def enter(self, stage: str) -> None:
        """Charge the time from now on to this key of `timings`."""
        self._timings, self.stage, self._entered = self.timings, stage, self.seconds
        if stage not in self._timings:
            self.tidy()
        self._timings.setdefault(stage, 0.0)
        self.report()

    @property
    def timings(self) -> dict[str, float]:
        if self.stage not in self._timings:
            return {}
        return self._timings | {self.stage: self._timings[self.stage] + self.seconds - self._entered}
