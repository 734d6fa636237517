"""One method of a portfolio, with its forecast. Its turns depend on nothing that another candidate does."""

import math
from collections.abc import Callable, Generator
from concurrent.futures import Executor
from typing import NamedTuple

from solver_core.control.ahead import Ahead, Lane
from solver_core.control.run import Run, Steps
from solver_core.control.watch import NO_LIMIT
from solver_core.driver.attempt import Attempt, Setting
from solver_core.driver.forecasts import Forecast
from solver_core.model.lp import Termination
from solver_core.model.solution import Method

SUNK_SHARE = 0.25  # of a candidate's work counts against it: what is done is done, but its forecast has been wrong
LEAST_TURN, TURN_GROWTH = 1_000_000, 0.1  # of a candidate's work so far
FORGOTTEN_GROWTH = 2.0  # of its work and its forecast together


class Account(NamedTuple):
    """Of a candidate at the end of a turn, in the forecasts' unit."""

    work: float
    left: float
    due_at: float  # the work that its share must have reached for its next turn

    @property
    def outlook(self) -> float:
        return self.left + SUNK_SHARE * self.work


class Pause(NamedTuple):
    """With an answer, and at the end, the candidate waits until the pause is taken."""

    doubts_feasibility: bool
    has_answer: bool
    outcome: Termination | None
    account: Account | None  # if the turn is over


class Candidate:
    """Nothing is set up before its first turn. `account` and `has_begun` are as of the last pause that was taken."""

    def __init__(
        self,
        method: Method,
        reason: str,
        forecast: Forecast,
        setting: Setting,
        steps: Callable[[Attempt], Steps[Termination]],
    ) -> None:
        self.method, self.reason, self.forecast, self.setting, self.steps = method, reason, forecast, setting, steps
        self.is_alone, self.has_begun, self.methods = False, False, list[Method]()
        self.horizon = 0.0  # ahead, it begins no turn that is due later than this
        self.attempt: Attempt | None = None
        self._pauses: Generator[Pause, None, None] | None = None
        self._ahead: Ahead[Pause] | None = None
        self.expect(forecast.left, entry=0.0)

    def expect(self, left: float, entry: float) -> None:
        """It gets its first turn as if it had done `entry` work."""
        self.forecast.left, self.account, self._due_at = left, Account(0.0, left, entry), entry

    @property
    def is_busy(self) -> bool:
        return self._ahead is not None and self._ahead.is_busy

    @property
    def is_ahead(self) -> bool:
        """Its attempt may have gone beyond the last pause that was taken."""
        return self._ahead is not None and self._ahead.is_ahead

    def may_go_ahead(self) -> bool:
        return self._due_at < self.horizon

    def go_ahead(self, pool: Executor) -> None:
        self._set_up().go_ahead(pool, self.may_go_ahead)

    def next_pause(self) -> Pause:
        """Raises Stopped at a limit."""
        self.horizon, self.has_begun = 0.0, True
        pause = next(self._set_up())
        self.account = pause.account or self.account
        if pause.has_answer:
            self._due_at = self.account.due_at
        return pause

    def _set_up(self) -> Ahead[Pause]:
        if not self._ahead:
            lane = Lane(self.setting.watch, self.setting.watch.threads)
            self.attempt = Attempt(self.setting, lane=lane)
            self._pauses = self._turns(self.attempt, lane)
            self._ahead = Ahead(self._pauses, lane)
        return self._ahead

    def _turns(self, attempt: Attempt, lane: Lane) -> Generator[Pause, None, None]:
        forecast, pivots, end = self.forecast, 0, LEAST_TURN
        with Run(self.steps(attempt), lane) as run:
            while not run.has_ended:
                before, account = lane.iterations, None
                run.advance(NO_LIMIT if self.is_alone else end - run.work)
                pivots, standing = pivots + lane.iterations - before, run.standing
                if not run.has_ended and (run.work >= end or standing.ends_turn):
                    forecast.update(work := forecast.weighed(run.work, pivots), pivots, standing)
                    account = Account(work, forecast.left, work + forecast.next_batch)
                    end, self._due_at = run.work + max(LEAST_TURN, int(TURN_GROWTH * run.work)), account.due_at
                if run.has_ended or standing.has_answer:
                    self._due_at = math.inf
                outcome = run.outcome if run.has_ended else None
                yield Pause(standing.doubts_feasibility, standing.has_answer, outcome, account)
                if account and lane.held is not None:
                    lane.stage = ""  # the trunk's will be another's, so the run must enter its own again

    def halt(self) -> None:
        if self._ahead:
            self._ahead.lane.halt()

    def close(self) -> None:
        """No other thread may be running it. Its attempt can still be asked for a result, or be driven on."""
        if self._ahead and self._pauses:
            self._ahead.close()
            self._ahead.lane.catch_up()
            self._ahead.lane.busy_threads = int
            self._pauses.close()
        self._ahead = self._pauses = None

    def forget(self) -> None:
        """Give up its state and its memory. It begins again only if the others do much worse than foreseen."""
        self.close()
        if self.attempt:
            self.attempt.engine.start_point = None
        self.attempt, self.has_begun, self.methods = None, False, []
        self.forecast.forget()
        later = FORGOTTEN_GROWTH * (self.account.left + self.account.work)
        self.expect(later, entry=later)
