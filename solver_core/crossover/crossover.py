"""From a point near the optimal face to a basis on it, which leaves the simplex few pivots."""

from typing import NamedTuple

import numpy as np

from solver_core.control.run import Steps
from solver_core.crossover.first_basis import DENSE_ROOM, first_basis
from solver_core.crossover.pushes import PUSH_TOLERANCE, Pushes, push
from solver_core.factor.arrangement import matrix_of
from solver_core.kernels.arrays import Flags, Floats
from solver_core.simplex.engine import Engine, StartPoint
from solver_core.simplex.state import EITHER, INACCURATE, OPTIMAL, PAUSED

ZERO = 1e-3 * PUSH_TOLERANCE
MOST_PUSH_ROUNDS = 200  # each but the first follows numerical trouble
TRIAL_SHARE = 0.1  # of the work that is affordable, spent before the pushes are judged


class Complementary(NamedTuple):
    """Each variable is on a bound, or its reduced cost is zero."""

    value: Floats
    reduced: Floats


def complementary(engine: Engine, cost: Floats, point: StartPoint, balance: float = 1.0) -> Complementary:
    """A variable goes to its bound unless its distance is over `balance` times its reduced cost.

    The simplex mends what this disturbs.
    """
    lower, upper = engine.lower, engine.upper
    value, reduced = np.clip(point.values, lower, upper), cost - matrix_of(engine.layout).T @ point.prices
    reduced[np.abs(reduced) < ZERO] = 0.0
    at_upper = upper - value < value - lower
    bound = np.where(at_upper, upper, lower)
    pressure = np.where(lower == upper, np.inf, np.where(at_upper, -reduced, reduced))
    on_bound = np.abs(value - bound) <= np.maximum(balance * pressure, ZERO)
    return Complementary(np.where(on_bound, bound, value), np.where(on_bound & (pressure > 0), reduced, 0.0))


class Crossover:
    def __init__(self, engine: Engine, point: Complementary) -> None:
        self.engine, count = engine, len(point.value)
        self.state = Pushes(**point._asdict(), blocking=np.empty(count, np.int32), ratios=np.empty(count))

    def start_point(self) -> StartPoint:
        prices = -self.state.reduced[self.engine.layout.slack_of_row]
        return StartPoint(self.state.value, prices, (self.engine.simplex.is_basic, self._at_upper()))

    def is_off(self) -> Flags:
        return (self.engine.lower < self.state.value) & (self.state.value < self.engine.upper)

    def _at_upper(self) -> Flags:
        return self.engine.upper - self.state.value < self.state.value - self.engine.lower

    def load_first_basis(self, dense_room: int = DENSE_ROOM) -> None:
        engine = self.engine
        engine.load(first_basis(engine.layout, self.is_off(), engine.watch.check, dense_room), self._at_upper())
        engine.watch.tidy()

    def push_all(self, affordable: float = np.inf) -> Steps[bool]:
        """Push from the engine's basis. False if it gave up, since the primal pushes would cost more work than this."""
        engine, simplex, state = self.engine, self.engine.simplex, self.state
        engine.start_point = self.start_point
        simplex.objective, simplex.infeasibility = float((engine.cost * state.value).sum()), 0.0
        for _ in range(MOST_PUSH_ROUNDS):
            engine.ensure_factorised()
            engine.set_bounds(engine.lower, engine.upper, self._at_upper())
            is_off = ~simplex.is_basic & self.is_off()
            simplex.move[is_off] = EITHER
            # Duals first, which also bring in what the first basis left out. Its elimination began with the last rows,
            # so theirs are the sparsest rows of the inverse.
            reason = yield from self._push(simplex.is_basic & (state.reduced != 0), np.inf)
            if reason == OPTIMAL:
                reason = yield from self._push(is_off & ~simplex.is_basic, affordable)
            if reason == INACCURATE:
                engine.factorise()
            elif reason in (OPTIMAL, PAUSED):
                break
        engine.set_bounds(engine.lower, engine.upper, self._at_upper())
        return reason != PAUSED

    def _push(self, chosen: Flags, affordable: float) -> Steps[int]:
        engine, state, began = self.engine, self.state, self.engine.work
        state.waiting = np.flatnonzero(chosen)[::-1].astype(np.int32)
        state.at, state.count, state.fresh_at = 0, len(state.waiting), engine.fresh_at
        while (reason := (yield from engine.batch(lambda: push(engine.simplex, state), 2))) == PAUSED:
            spent = engine.work - began
            if spent > TRIAL_SHARE * affordable and spent * (state.count - state.at) > affordable * state.at:
                break
        return reason
