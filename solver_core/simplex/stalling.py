"""The test of progress that lets every loop of pivots end. It counts pivots and not time, so it is repeatable."""

import math

from solver_core.simplex.engine import Engine
from solver_core.simplex.thresholds import (
    IDLE_PIVOTS,
    IDLE_PIVOTS_PER_ROW,
    LEAST_PIVOT_BUDGET,
    LEAST_PROGRESS,
    MOST_ROUNDS,
    PIVOTS_PER_VARIABLE,
    START_PIVOTS_PER_VARIABLE,
)


class StallTest:
    """A method has stalled after many rounds without a pivot, many pivots without a gain, or far too many in all."""

    def __init__(self, engine: Engine, is_start: bool = False) -> None:
        self.simplex, layout = engine.simplex, engine.layout
        each = START_PIVOTS_PER_VARIABLE if is_start or engine.view.auxiliary else PIVOTS_PER_VARIABLE
        self.last_allowed = self.simplex.iterations + LEAST_PIVOT_BUDGET + each * layout.variable_count
        self.idle_allowed = IDLE_PIVOTS + IDLE_PIVOTS_PER_ROW * layout.row_count
        self.seen_at, self.idle_rounds = -1, 0
        self.forget()

    def forget(self) -> None:
        """The measures have a new meaning."""
        self.best, self.gained_at = [math.inf, math.inf], self.simplex.iterations

    @property
    def is_over_budget(self) -> bool:
        return self.simplex.iterations > self.last_allowed

    def has_stalled(self, objective: float, infeasibility: float) -> bool:
        """Call it once a round. A new low of either measure is a gain."""
        iterations = self.simplex.iterations
        for which, measure in enumerate((objective, infeasibility)):
            if measure + LEAST_PROGRESS * abs(measure) < self.best[which]:
                self.best[which], self.gained_at = measure, iterations
        self.idle_rounds += iterations == self.seen_at
        self.seen_at = iterations
        is_idle = self.idle_rounds > MOST_ROUNDS or iterations - self.gained_at > self.idle_allowed
        return is_idle or self.is_over_budget
