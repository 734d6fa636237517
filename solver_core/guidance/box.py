"""Elastic columns that hold the prices of the top in a box, which moves until the prices lie inside it.

Without the box, the first pivots that mend the top's rows would throw the prices far off, and every subtree
would follow them.
"""

import numpy as np

from solver_core.control.run import Standing, Steps
from solver_core.factor.state import BASIC_FIELDS
from solver_core.guidance import thresholds
from solver_core.guidance.parts import BasicSolution
from solver_core.kernels.arrays import Floats, Ints
from solver_core.simplex.engine import Engine, StartPoint
from solver_core.simplex.primal_driver import PrimalMethod
from solver_core.simplex.stalling import StallTest
from solver_core.simplex.state import DOWN, OPTIMAL, STAY, SWEPT, UNBOUNDED, UP, VALUE


class Box:
    """The costs of `columns[0]` bound the prices from above, and those of `columns[1]` from below."""

    def __init__(self, engine: Engine, rows: Ints, prices: Floats, share: float) -> None:
        """Its width is at first this share of the prices."""
        layout = engine.layout
        self.engine, self.rows, self.prices = engine, rows, prices
        self.slacks, sizes = layout.slack_of_row[rows], np.diff(layout.row_start)[layout.block_of_row[rows]]
        self.columns = np.array([self.slacks - 2 * sizes, self.slacks - sizes])
        self.size = np.abs(prices) + (np.abs(prices).mean() or 1.0)
        self.width, self.widest = share * self.size, thresholds.WIDEST * self.size.max()

    def fit_to(self, earlier_prices: Floats) -> None:
        """Prices that moved little from a smaller sample to this one will move less still."""
        moved = np.abs(self.prices - earlier_prices)
        self.width = np.maximum(thresholds.MOVED_WIDTH * (moved + moved.mean()), thresholds.LEAST_WIDTH * self.size)

    def start_point(self, values: Floats) -> StartPoint:
        """What a start needs to go on: the box's centre. The top's rows count as binding, or their prices are lost."""
        engine, values, prices = self.engine, values.copy(), np.zeros(self.engine.layout.row_count)
        lower, upper = engine.lower[self.slacks], engine.upper[self.slacks]
        bounds = np.where(self.prices > 0, upper, lower)
        prices[self.rows], values[self.slacks] = self.prices, np.where(np.isfinite(bounds), bounds, values[self.slacks])
        values[self.columns] = 0.0
        return StartPoint(values, prices)

    def settle_from(self, joined: BasicSolution, activity: Floats, to_optimum: bool) -> Steps[bool]:
        """Start where an elastic column makes up for what a basic row of the top lacks. False if they stay in use."""
        engine, slacks = self.engine, self.slacks
        is_open = joined.is_basic[slacks]
        excess = is_open * (-activity - np.clip(-activity, engine.lower[slacks], engine.upper[slacks]))
        joined.is_basic[slacks] = is_open & (excess == 0)
        joined.at_upper[slacks] = np.where(is_open, excess > 0, joined.at_upper[slacks])
        joined.is_basic[self.columns], joined.at_upper[self.columns] = (excess > 0, excess < 0), False
        engine.load(joined.is_basic, joined.at_upper)
        return (yield from self.settle(np.abs(excess), to_optimum))

    def settle(self, lack: Floats, to_optimum: bool) -> Steps[bool]:
        """Pivot from the engine's basis until no elastic column is used; False if that does not come about."""
        engine, simplex = self.engine, self.engine.simplex
        # A finite range lets a price leave the box when no price inside it bounds the subtrees.
        simplex.upper[self.columns] = thresholds.ELASTIC_RANGE * (lack + lack.mean() + 1.0)
        simplex.move[self.columns] = np.where(simplex.is_basic[self.columns], STAY, UP)
        self._centre()
        engine.start_point = lambda: self.start_point(simplex.value)
        try:
            if not (is_settled := (yield from self._run(to_optimum))):
                yield Standing(doubts_feasibility=True)
            engine.start_point = None
            return is_settled
        finally:
            engine.cost[self.columns] = simplex.lower[self.columns] = simplex.upper[self.columns] = 0.0
            engine.set_bounds(simplex.lower, simplex.upper)

    def _centre(self) -> None:
        engine, simplex = self.engine, self.engine.simplex
        costs = np.array([self.width + self.prices, self.width - self.prices])
        simplex.cost[self.columns] += costs - engine.cost[self.columns]
        engine.cost[self.columns] = costs
        simplex.stamp[engine.layout.block_of_row[self.rows]] = 0

    def _pressed_sides(self) -> Floats:
        """1 where a price presses on the top of the box, -1 on its bottom, else 0."""
        simplex = self.engine.simplex
        slots = simplex.factor.coupling.slot_of_column[self.columns]
        values = np.where(
            slots >= 0, simplex.factor.basic_data[BASIC_FIELDS * slots + VALUE], simplex.value[self.columns]
        )
        use = values[0] - values[1]
        return np.asarray(np.sign(use) * (np.abs(use) > thresholds.UNUSED))

    def _held_prices(self) -> Floats:
        """The last pivot may have thrown a price out of the box. It stays there only if its column is used up."""
        simplex = self.engine.simplex
        prices, is_used_up = simplex.prices[self.rows], (simplex.move[self.columns] == DOWN).any(axis=0)
        return np.where(is_used_up, prices, np.clip(prices, self.prices - self.width, self.prices + self.width))

    def _run(self, to_optimum: bool) -> Steps[bool]:
        method, sides = PrimalMethod(self.engine), np.zeros(len(self.rows))
        test = StallTest(self.engine, is_start=True)
        method.begin_round()
        for _ in range(thresholds.MOST_MOVES):
            reason = yield from method.sweep(thresholds.SWEEPS_PER_MOVE)
            if reason == UNBOUNDED or self.width.max() > self.widest or test.is_over_budget:
                break
            if reason not in (OPTIMAL, SWEPT):
                method.begin_round()
                continue
            if not method.state.violations:  # or else the prices are those of a penalty
                earlier, sides, self.prices = sides, self._pressed_sides(), self._held_prices()
                if not sides.any() and (reason == OPTIMAL or not to_optimum):
                    return True
                again = sides * earlier
                self.width *= np.where(again > 0, thresholds.WIDEN, np.where(again < 0, thresholds.NARROW, 1.0))
                self._centre()
            elif reason == OPTIMAL:
                break
        return False
