"""Several methods take turns at one problem, and the first to end wins.

The one with the best outlook leads. Each other keeps its state, and a share of the work that shrinks as its outlook
grows. Only counts of work decide, so a solve takes the same turns on every run, with any number of threads. Spare
cores take the coming turns in advance.
"""

import math
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor

from solver_core.control.watch import Watch
from solver_core.driver.candidate import Candidate, Pause
from solver_core.machine import usable_cores
from solver_core.model.lp import Termination
from solver_core.model.solution import Method

SHARE_POWER = 4  # a share is the best outlook over the candidate's, to this power,
LEAST_SHARE = 0.03  # and at least this
LEAD_SHARE = 0.35  # the lead changes hands only when the leader's share falls below this
# A candidate with more entries and variables, at some 100 bytes each, loses its state if its share falls below this,
KEPT_SIZE, KEPT_SHARE = 2_500_000, 0.2
KEPT_WORK = 0.5  # unless it has done so much of the best outlook, which may be as wrong as its own was
AHEAD = 3.0  # times the work that its share has reached: so far a candidate goes on a spare core
LEAST_AHEAD_SIZE = 20_000  # with less, the threads would mostly wait for the interpreter


class Portfolio:
    """It must be closed."""

    def __init__(self, candidates: list[Candidate], watch: Watch) -> None:
        self.candidates, self.watch, self.leader = candidates, watch, candidates[0]
        self._earlier_methods, self._left = watch.methods, list[list[Method]]()
        self.leader.is_alone = len(candidates) == 1
        self._spare_cores, self._pool = 0, None
        # A large candidate must not take its memory before its time.
        fits = all(LEAST_AHEAD_SIZE <= one.setting.size <= KEPT_SIZE for one in candidates)
        if fits and watch.may_run_ahead and (spare := min(watch.threads, usable_cores(), len(candidates)) - 1):
            self._spare_cores, self._pool = spare, ThreadPoolExecutor(len(candidates), "chainlp-candidate")
            watch.busy_threads = self._busy_threads

    def turns(self) -> Iterator[tuple[Candidate, Pause]]:
        """Yields a candidate at each of its pauses, and last the winner at its end. Raises Stopped at a limit."""
        watch = self.watch
        while True:
            candidate = self._next()
            watch.methods, watch.is_aside = candidate.methods, candidate is not self.leader
            while not (pause := candidate.next_pause()).outcome:
                yield candidate, pause
                if pause.account:
                    break
            watch.is_aside = False
            if pause.outcome == Termination.IMPRECISE and len(self.candidates) > 1:
                self._drop(candidate)
            elif pause.outcome:
                self.lead(candidate)
                yield candidate, pause
                return

    def _next(self) -> Candidate:
        best = min(self.candidates, key=lambda candidate: candidate.account.outlook)
        least = best.account.outlook
        shares = {one: max(math.pow(least / one.account.outlook, SHARE_POWER), LEAST_SHARE) for one in self.candidates}
        if shares[self.leader] < (LEAD_SHARE if best.has_begun else KEPT_SHARE):
            self.lead(best)
        for one, share in shares.items():
            is_spare = share < KEPT_SHARE and one.account.work < KEPT_WORK * least
            if one.has_begun and one.setting.size > KEPT_SIZE and is_spare:
                self._forget(one)
                return self._next()
        due, *waiting = sorted(self.candidates, key=lambda one: one.account.due_at / shares[one])
        if self._pool:
            self._use_spare_cores(self._pool, waiting, shares)
        return due

    def _use_spare_cores(self, pool: Executor, waiting: list[Candidate], shares: dict[Candidate, float]) -> None:
        """The leader's work is the likeliest to be needed, so it goes on for as long as the others have their turns."""
        reached = self.leader.account.due_at / shares[self.leader]
        for one in sorted(waiting, key=lambda one: one is not self.leader):
            one.horizon = math.inf if one is self.leader else AHEAD * shares[one] * reached
            if not one.is_busy and one.may_go_ahead() and sum(other.is_busy for other in waiting) < self._spare_cores:
                one.go_ahead(pool)

    def _busy_threads(self) -> int:
        return sum(one.is_busy for one in self.candidates)

    def lead(self, candidate: Candidate) -> None:
        if (structure := candidate.setting.prepared.structure) is not self.leader.setting.prepared.structure:
            self.watch.observer.on_structure(structure)
        self.leader, self.watch.is_aside = candidate, False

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
            self.lead(min(self.candidates, key=lambda other: other.account.outlook))

    def close(self) -> None:
        """Only the leader's attempt is left, and its methods are the last in the watch's list."""
        if self._pool:
            for candidate in self.candidates:
                candidate.halt()
            self._pool.shutdown()
            self.watch.busy_threads = int
        self.watch.is_aside = False
        for candidate in [other for other in self.candidates if other is not self.leader]:
            self._drop(candidate)
        self.leader.close()
        self.watch.methods = self._earlier_methods
        for method in [*(methods[0] for methods in self._left if methods), *self.leader.methods]:
            self.watch.begin(method)
