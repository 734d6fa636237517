"""One scaled problem on one tree, with its basis: what the drivers of both methods work on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver_core.control.run import Standing, Steps
from solver_core.control.watch import Stopped, Watch
from solver_core.factor.build import build_blocks, wait_at_home
from solver_core.factor.diagonal import choose_dense
from solver_core.factor.layout import Layout
from solver_core.factor.state import BASIC_FIELDS, Factor, new_factor
from solver_core.factor.thresholds import CAREFUL_PIVOT_SHARE, LEAST_SINGULAR_PIVOT, PIVOT_SHARE, SINGULAR_PIVOT
from solver_core.kernels.arrays import Codes, Flags, Floats
from solver_core.model.lp import Termination
from solver_core.model.solution import Method
from solver_core.simplex.crash import crash
from solver_core.simplex.recompute import put_on_bounds, recompute_prices, refine_values, work_so_far
from solver_core.simplex.state import BROKEN, DOWN, EITHER, LIMITED, LOWER, STAY, UP, UPPER, VALUE, WEIGHT, new_simplex
from solver_core.simplex.thresholds import BATCH_WORK, LEAST_TOLERANCE, RESIDUAL_LIMIT, RESYNC_WORK
from solver_core.simplex.tracing import UserView, drain, log_for

BUILD_ROWS = 100_000  # factorised between two looks at the clock


@dataclass(frozen=True)
class Tolerances:
    """On the scaled problem. A violation up to `excusable` that cannot be mended does not count as infeasible."""

    primal: float = 1e-8
    dual: float = 1e-8
    excusable: float = 1e-7


class StartPoint(NamedTuple):
    """How far a start has come, beyond what its basis says."""

    values: Floats
    prices: Floats
    basis: tuple[Flags, Flags] | None = None  # is_basic and at_upper, if they are not the engine's


def moves(lower: Floats, upper: Floats, at_upper: Flags) -> Codes:
    """Which way each variable could move if it were nonbasic: from the side that is asked for, if that has a bound."""
    has_lower = lower > -np.inf
    move = np.where(has_lower, np.int8(UP), np.int8(EITHER))
    move[(upper < np.inf) & (at_upper | ~has_lower)] = DOWN
    move[lower == upper] = STAY
    return move


class Engine:
    """Its arrays are in the layout's order. `cost`, `lower` and `upper` are the true ones; a caller may edit them."""

    def __init__(
        self,
        layout: Layout,
        vectors: tuple[Floats, Floats, Floats],
        watch: Watch,
        tolerances: Tolerances,
        view: UserView,
    ) -> None:
        self.layout, self.watch, self.tolerances, self.view = layout, watch, tolerances, view
        self.cost, self.lower, self.upper = vectors
        self.is_dense = choose_dense(self.layout)
        self.simplex = new_simplex(self.layout, log_for(watch))
        self.simplex.true_cost = self.cost
        self.simplex.primal_tolerance, self.simplex.dual_tolerance = tolerances.primal, tolerances.dual
        self.resync_interval = RESYNC_WORK * (len(self.layout.entry_row) + self.layout.variable_count) + 50_000
        self.pivot_share, self.least_pivot = PIVOT_SHARE, SINGULAR_PIVOT
        self.fresh_at = -1  # the iteration at which everything was last factorised
        self.farkas: Floats | None = None
        self.ray: Floats | None = None
        self.start_point: Callable[[], StartPoint] | None = (
            None  # while a start runs; it may hold the engine, so its owner clears it
        )
        self._room, self._counted_work = 1, 0
        self._is_factorised = self._has_factor = False

    @property
    def is_fresh(self) -> bool:
        return self.fresh_at == self.simplex.iterations

    @property
    def work(self) -> int:
        return work_so_far(self.simplex)

    def objective(self) -> float:
        """Of the recomputed point. Not by BLAS, whose threads would compete with ours."""
        return float(np.einsum("i,i", self.cost, self.simplex.value))

    def load(self, is_basic: Flags, at_upper: Flags) -> None:
        """Start from a basis, which may be singular."""
        self.simplex.is_basic[:] = is_basic
        self.simplex.is_basic[np.flatnonzero(is_basic)[self.layout.row_count :]] = False
        self._is_factorised = False
        self.set_bounds(self.lower, self.upper, at_upper)

    def load_slacks(self, crashed: bool = False) -> None:
        is_basic = np.zeros(self.layout.variable_count, np.bool_)
        is_basic[self.layout.slack_of_row] = True
        if crashed:
            crash(self.layout, self.cost, self.lower, self.upper, is_basic)
        self.load(is_basic, np.abs(self.upper) < np.abs(self.lower))

    def set_bounds(self, lower: Floats, upper: Floats, at_upper: Flags | None = None) -> None:
        """Install working bounds, and put each nonbasic variable on one: by default, the side where it is."""
        simplex = self.simplex
        simplex.lower[:], simplex.upper[:] = lower, upper
        if at_upper is not None:
            np.multiply(at_upper, np.int8(DOWN), out=simplex.move)
        put_on_bounds(simplex)

    def _build(self) -> bool:
        if self._has_factor:
            self.simplex.work = self.work  # the factor takes its count with it
        self._has_factor, self.simplex.factor = True, Factor()  # so that two are never held
        factor = self.simplex.factor = new_factor(self.layout, self.is_dense, self.pivot_share, self._room)
        factor.elimination.least_pivot = self.least_pivot
        if self.layout.block_count == 1:
            factor.entering_solve, factor.is_direction = self.simplex.direction, 1
        wait_at_home(factor, self.simplex.is_basic)
        ends = np.searchsorted(self.layout.row_start[:-1], np.arange(BUILD_ROWS, self.layout.row_count, BUILD_ROWS))
        first = 0
        for end in [*ends.tolist(), self.layout.block_count]:
            self.watch.check()
            if not build_blocks(factor, first, end):
                return False
            first = end
        return True

    def factorise(self) -> None:
        """Factorise everything afresh, repairing a singular basis, and compute the point."""
        simplex, weights = self.simplex, np.ones(self.layout.variable_count)
        if self._is_factorised:
            weights[simplex.factor.coupling.column_in_slot] = simplex.factor.basic_data[WEIGHT::BASIC_FIELDS]
        self._is_factorised = False
        while not self._build():
            self._room *= 2 if self.layout.row_count > BUILD_ROWS else 4
        factor = simplex.factor
        if factor.repaired:
            simplex.is_basic[:] = factor.coupling.slot_of_column >= 0
            nearer_upper = np.abs(simplex.upper - simplex.value) < np.abs(simplex.value - simplex.lower)
            self.set_bounds(simplex.lower, simplex.upper, nearer_upper)
            factor.repaired = 0
        factor.basic_data[WEIGHT::BASIC_FIELDS] = weights[factor.coupling.column_in_slot]
        refine_values(simplex)
        self._is_factorised, self.fresh_at = True, simplex.iterations

    def ensure_factorised(self) -> None:
        if not self._is_factorised:
            self.factorise()

    def recompute_values(self) -> None:
        """Solve for the basic values. If a step of refinement does not make the rows hold, factorise afresh."""
        self.ensure_factorised()
        simplex = self.simplex
        error = refine_values(simplex)
        if not error <= 1e-11 and not refine_values(simplex) <= RESIDUAL_LIMIT and not self.is_fresh:
            self.take_care()

    def is_feasible(self) -> bool:
        """Whether the recomputed point is within the working bounds."""
        self.recompute_values()
        return bool(self.violations().max(initial=0.0) <= self.simplex.primal_tolerance)

    def count_violations(self) -> int:
        """Of the basic variables, between two batches."""
        if not self._is_factorised:
            return 0
        basic = self.simplex.factor.basic_data.reshape(-1, BASIC_FIELDS)
        excess = np.maximum(basic[:, LOWER] - basic[:, VALUE], basic[:, VALUE] - basic[:, UPPER])
        return int(np.count_nonzero(excess > self.simplex.primal_tolerance))

    def count_attractions(self) -> int:
        """With the violations, and by the reduced costs as the pivots have left them."""
        return self.count_violations() + int(np.count_nonzero(self.attractions() > self.simplex.dual_tolerance))

    def violations(self) -> Floats:
        """How far each variable is outside its working bounds, after `recompute_values`."""
        simplex = self.simplex
        return np.maximum(simplex.lower - simplex.value, simplex.value - simplex.upper)

    def attractions(self, reduced: Floats | None = None) -> Floats:
        """By how much each reduced cost invites its variable to move: by default, those of `recompute_prices`."""
        move, reduced = self.simplex.move, self.simplex.reduced if reduced is None else reduced
        return np.where(move == EITHER, np.abs(reduced), -move * reduced)

    def restore_bounds(self) -> bool:
        """Undo all shifts of the bounds, and say whether there were any."""
        simplex = self.simplex
        shifted = not (np.array_equal(simplex.lower, self.lower) and np.array_equal(simplex.upper, self.upper))
        if shifted:
            self.set_bounds(self.lower, self.upper)
        return shifted

    def tighten(self, primal_factor: float, dual_factor: float) -> None:
        old = self.tolerances
        new = primal_factor * old.primal, dual_factor * old.dual, primal_factor * old.excusable
        self.tolerances = Tolerances(*(max(tolerance, LEAST_TOLERANCE) for tolerance in new))
        self.simplex.primal_tolerance, self.simplex.dual_tolerance = self.tolerances.primal, self.tolerances.dual

    def take_care(self) -> None:
        """After numerical trouble: factorise afresh, with stricter pivots from now on."""
        self.pivot_share = min(2 * self.pivot_share, CAREFUL_PIVOT_SHARE)
        self.factorise()

    def batch(self, pivots: Callable[[], int], phase: int, method: Method | None = None) -> Steps[int]:
        """Run a kernel for a short while, and return why it ended. Raises Stopped at a limit."""
        simplex, watch, log = self.simplex, self.watch, self.simplex.log
        allowed = yield Standing(self.count_attractions if method == "primal" else self.count_violations)
        watch.check()
        before, began = simplex.iterations, watch.seconds
        simplex.iteration_stop, simplex.work_stop = before + watch.iterations_left, self.work + min(allowed, BATCH_WORK)
        log.iterations_before = watch.iterations - before
        reason = pivots()
        watch.count(simplex.iterations - before, self.work - self._counted_work, method)
        self._counted_work = self.work
        factor = simplex.factor
        if factor.pool.exhausted or factor.elimination.exhausted:
            self._room *= 2 if self.layout.row_count > BUILD_ROWS else 4
            reason, self._is_factorised = BROKEN, False
        elif factor.repaired:
            self.least_pivot = max(self.least_pivot / 10, LEAST_SINGULAR_PIVOT)
            reason, self._is_factorised = BROKEN, False
        if log.length:
            watch.trace(drain(log, self.layout, self.view, phase, (began, watch.seconds)))
        if watch.is_observed or watch.log:
            objective = None if self.view.auxiliary else self.view.objective(simplex.objective)
            watch.report(objective, max(simplex.infeasibility, 0.0))
        if reason == LIMITED:
            raise Stopped(Termination.ITERATION_LIMIT)
        return reason

    def refined_prices(self, cost: Floats) -> Floats:
        """The prices for these costs, after one step of refinement. Overwrites the working costs."""
        simplex = self.simplex
        simplex.cost[:] = cost
        recompute_prices(simplex)
        prices = simplex.prices.copy()
        simplex.cost[:] = simplex.reduced
        recompute_prices(simplex)
        prices += simplex.prices
        slacks = self.layout.slack_of_row
        return np.where(simplex.is_basic[slacks], cost[slacks], prices)

    def settle(self) -> tuple[Floats, Floats]:
        """Put the point on the true bounds; return prices and reduced costs. It never factorises, so it is quick."""
        self.set_bounds(self.lower, self.upper)
        if not self._is_factorised:
            return np.zeros(self.layout.row_count), self.cost
        refine_values(self.simplex)
        refine_values(self.simplex)
        return self.refined_prices(self.cost), self.simplex.reduced
