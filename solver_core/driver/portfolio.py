"""Several methods take turns at one problem, and the first to end wins.

The one with the best outlook leads. Each other keeps its state, and a share of the work that shrinks as its outlook
grows. Only counts of work decide, so a solve takes the same turns on every run, with any number of threads.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from solver_core.control.run import Run, Steps
from solver_core.control.watch import NO_LIMIT, Watch
from solver_core.driver.attempt import Attempt, Setting
from solver_core.driver.forecasts import Forecast
from solver_core.model.lp import Termination
from solver_core.model.solution import Method

SUNK_SHARE = 0.25  # of a candidate's work counts against it: what is done is done, but its forecast has been wrong
SHARE_POWER = 4  # a share is the best outlook over the candidate's, to this power,
LEAST_SHARE = 0.03  # and at least this
LEAST_TURN, TURN_GROWTH = 1_000_000, 0.1  # of a candidate's work so far
LEAD_SHARE = 0.35  # the lead changes hands only when the leader's share falls below this
# A candidate with more entries and variables, at some 100 bytes each, loses its state if its share falls below this,
KEPT_SIZE, KEPT_SHARE = 2_500_000, 0.2
KEPT_WORK = 0.5  # unless it has done so much of the best outlook, which may be as wrong as its own was
FORGOTTEN_GROWTH = 2.0  # of its work and its forecast together


class Candidate:
    """Nothing is set up before its first turn, which it gets as if it had done `entry` work."""

    def __init__(
        self,
        method: Method,
        reason: str,
        forecast: Forecast,
        setting: Setting,
        steps: Callable[[Attempt], Steps[Termination]],
    ) -> None:
        self.method, self.reason, self.forecast, self.setting, self.steps = method, reason, forecast, setting, steps
        self.entry, self.pivots, self.methods = 0.0, 0, list[Method]()
        self.attempt: Attempt | None = None
        self.run: Run[Termination] | None = None

    @property
    def work(self) -> float:
        return self.forecast.weighed(self.run.work, self.pivots) if self.run else 0.0

    @property
    def outlook(self) -> float:
        return self.forecast.left + SUNK_SHARE * self.work

    def close(self) -> None:
        if self.run:
            self.run.close()

    def forget(self) -> None:
        """Give up its state and its memory. It begins again only if the others do much worse than foreseen."""
        self.close()
        if self.attempt:
            self.attempt.engine.start_point = None
        self.entry = self.forecast.left = FORGOTTEN_GROWTH * (self.forecast.left + self.work)
        self.attempt = self.run = None
        self.pivots, self.methods = 0, []
        self.forecast.forget()


class Portfolio:
    """It must be closed."""

    def __init__(self, candidates: list[Candidate], watch: Watch) -> None:
        self.candidates, self.watch, self.leader = candidates, watch, candidates[0]
        self._earlier_methods, self._left = watch.methods, list[list[Method]]()

    def turns(self) -> Iterator[Candidate]:
        """Yields a candidate at each of its pauses, and last the winner at its end. Raises Stopped at a limit."""
        while True:
            candidate = self._next()
            with self._turn_of(candidate) as run:
                end = run.work + max(LEAST_TURN, int(TURN_GROWTH * run.work))
                while run.work < end and not run.has_ended:
                    run.advance(end - run.work if len(self.candidates) > 1 else NO_LIMIT)
                    if not run.has_ended:
                        yield candidate
                    end = 0 if run.standing.ends_turn else end
            if not run.has_ended:
                candidate.forecast.update(candidate.work, candidate.pivots, run.standing)
            elif run.outcome != Termination.IMPRECISE or len(self.candidates) == 1:
                self.lead(candidate)
                yield candidate
                return
            else:
                self._drop(candidate)

    def _next(self) -> Candidate:
        best = min(self.candidates, key=lambda candidate: candidate.outlook)

        def share(candidate: Candidate) -> float:
            return max(math.pow(best.outlook / candidate.outlook, SHARE_POWER), LEAST_SHARE)

        if share(self.leader) < (LEAD_SHARE if best.run else KEPT_SHARE):
            self.lead(best)
        for candidate in self.candidates:
            is_spare = share(candidate) < KEPT_SHARE and candidate.work < KEPT_WORK * best.outlook
            if candidate.run and candidate.setting.size > KEPT_SIZE and is_spare:
                self._forget(candidate)
        return min(
            self.candidates, key=lambda one: (one.work + one.forecast.next_batch if one.run else one.entry) / share(one)
        )

    def lead(self, candidate: Candidate) -> None:
        if (structure := candidate.setting.prepared.structure) is not self.leader.setting.prepared.structure:
            self.watch.observer.on_structure(structure)
        self.leader, self.watch.is_aside = candidate, False

    @contextmanager
    def _turn_of(self, candidate: Candidate) -> Iterator[Run[Termination]]:
        watch, before = self.watch, self.watch.iterations
        watch.methods, watch.is_aside = candidate.methods, candidate is not self.leader
        if not candidate.run:
            candidate.attempt = Attempt(candidate.setting)
            candidate.run = Run(candidate.steps(candidate.attempt), watch)
        yield candidate.run
        candidate.pivots, watch.is_aside = candidate.pivots + watch.iterations - before, False

    def _forget(self, candidate: Candidate) -> None:
        self._left.append(candidate.methods)
        candidate.forget()
        if all(other is candidate or other.setting is not candidate.setting for other in self.candidates):
            candidate.setting.forget()
        self.watch.tidy()

    def _drop(self, candidate: Candidate) -> None:
        self.candidates.remove(candidate)
        self._forget(candidate)
        if candidate is self.leader:
            self.lead(min(self.candidates, key=lambda other: other.outlook))

    def close(self) -> None:
        """Only the leader's attempt is left, and its methods are the last in the watch's list."""
        self.watch.is_aside = False
        for candidate in [other for other in self.candidates if other is not self.leader]:
            self._drop(candidate)
        self.leader.close()
        self.watch.methods = self._earlier_methods
        for method in [*(methods[0] for methods in self._left if methods), *self.leader.methods]:
            self.watch.begin(method)
