"""The dual method between batches: perturbation, its phase 1, and the confirmation of what the pivots found."""

import numpy as np

from solver_core.control.run import Steps
from solver_core.control.watch import NO_LIMIT
from solver_core.kernels.arrays import Floats
from solver_core.model.lp import Termination
from solver_core.simplex.dual import dual_pivots, make_dual_feasible, new_dual, rate_all
from solver_core.simplex.engine import Engine
from solver_core.simplex.recompute import load_bounds, recompute_prices
from solver_core.simplex.stalling import StallTest
from solver_core.simplex.state import DOWN, EITHER, INACCURATE, INFEASIBLE, OPTIMAL, PAUSED, RESYNC
from solver_core.simplex.thresholds import COST_PERTURBATION, MOST_ROUNDS

MANY_COLUMNS = 10  # for each row
FREE_RANGE = 1000.0  # in phase 1, a wide box urges free variables into the basis
# The costs stay exact while each stretch of work leaves at most this share of the violations that were allowed before.
EXACT_WORK, EXACT_GROWTH, EXACT_SHARE = 25, 4, 0.6  # times the entries; times the work so far
_FIRST_FACTORS = np.random.default_rng(0).uniform(1, 2, 4096)  # seeding costs more than a small solve's pivots


def _random_factors(count: int) -> Floats:
    return _FIRST_FACTORS[:count] if count <= len(_FIRST_FACTORS) else np.random.default_rng(0).uniform(1, 2, count)


def lacks_dual_feasibility(engine: Engine, reduced: Floats) -> bool:
    """Whether a variable is attracted that has no other bound to go to."""
    simplex = engine.simplex
    is_attracted = engine.attractions(reduced) > simplex.dual_tolerance
    return bool((is_attracted & (simplex.upper - simplex.lower == np.inf)).any())


def flip_if_many_attract(engine: Engine) -> None:
    """One dual pivot passes many bounds, where the primal method would take a pivot for each."""
    layout, simplex = engine.layout, engine.simplex
    if layout.variable_count > MANY_COLUMNS * layout.row_count:
        engine.ensure_factorised()
        engine.refined_prices(engine.cost)
        attracts = (engine.attractions() > simplex.dual_tolerance) & (engine.upper - engine.lower < np.inf)
        if attracts.sum() > layout.row_count:
            engine.set_bounds(engine.lower, engine.upper, (simplex.move == DOWN) != attracts)


class DualMethod:
    """Ends on a feasible basis that is optimal for perturbed costs: the primal method finishes from there."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.simplex = engine, engine.simplex
        self.state = new_dual(engine.layout)
        self._exact_until, self._allowed = NO_LIMIT, 0.0  # work, and violations

    def _perturb_costs(self, of_basics: bool) -> None:
        """Break ties between reduced costs, in the direction that keeps a variable at its bound.

        The prices of a warm basis stay as they are: changing them would turn its zero reduced costs the wrong way.
        """
        engine, simplex = self.engine, self.simplex
        shift = COST_PERTURBATION * (1.0 + np.abs(engine.cost)) * _random_factors(len(engine.cost))
        shift[engine.layout.slack_of_row] *= 1e-6
        way = np.where(simplex.move == EITHER, np.int8(0), simplex.move)
        if of_basics:
            slacks = np.flatnonzero(simplex.is_basic & (engine.lower < engine.upper))
            has_lower, has_upper = engine.lower[slacks] > -np.inf, engine.upper[slacks] < np.inf
            way[slacks] = np.where(has_lower & has_upper, 1, 1 * has_lower - has_upper)
        shift *= way
        simplex.cost[:] += shift
        simplex.reduced[:] += shift

    def _pivots(self) -> int:
        simplex = self.simplex
        simplex.work_stop = min(simplex.work_stop, self._exact_until)
        reason = dual_pivots(simplex, self.state)
        if reason in (PAUSED, RESYNC) and (work := self.engine.work) >= self._exact_until:
            self._exact_until, self._allowed = EXACT_GROWTH * work, EXACT_SHARE * self._allowed
            if self.engine.count_violations() > self._allowed:
                self._exact_until = NO_LIMIT
                self._perturb_costs(of_basics=False)
        return reason

    def _begin_round(self) -> None:
        engine, simplex, state = self.engine, self.simplex, self.state
        engine.ensure_factorised()
        recompute_prices(simplex)
        make_dual_feasible(simplex)
        engine.recompute_values()
        load_bounds(simplex)
        rate_all(simplex, state)
        simplex.objective = engine.objective()
        state.resync_work, state.fresh_at, state.rejected = engine.work + engine.resync_interval, engine.fresh_at, 0

    def _judge_blocked_row(self) -> Termination | None:
        """No variable can mend the leaving row."""
        engine, simplex = self.engine, self.simplex
        if not engine.is_fresh:
            engine.factorise()
        elif simplex.primal_tolerance < engine.tolerances.excusable:
            simplex.primal_tolerance = engine.tolerances.excusable
        else:
            engine.farkas = simplex.sign * simplex.inverse_row.value
            return Termination.INFEASIBLE
        return None

    def _run_phase(self, phase: int) -> Steps[Termination]:
        engine, simplex, rounds, test = self.engine, self.simplex, 0, StallTest(self.engine)
        simplex.accepts_small_pivots = 0
        while rounds < MOST_ROUNDS:
            self._begin_round()
            if test.has_stalled(-float((simplex.cost * simplex.value).sum()), simplex.infeasibility):
                break
            before, reason, overdue = simplex.iterations, PAUSED, engine.work + 100 * engine.resync_interval
            while reason == PAUSED and engine.work < overdue:
                reason = yield from engine.batch(self._pivots, phase, "dual")
            if reason == OPTIMAL and simplex.iterations == before:
                if not self.state.rejected or simplex.accepts_small_pivots:
                    return Termination.OPTIMAL
                simplex.accepts_small_pivots = 1
                engine.factorise()
            elif reason == INFEASIBLE and (verdict := self._judge_blocked_row()):
                return verdict
            elif reason == INACCURATE:
                engine.take_care()
            rounds += reason != RESYNC and simplex.iterations < before + 20
        return Termination.IMPRECISE

    def _find_dual_feasible_basis(self) -> Steps[None]:
        """Solve the problem with unit boxes for bounds, whose optimum is the least dual infeasibility."""
        engine = self.engine
        has_lower, has_upper = engine.lower > -np.inf, engine.upper < np.inf
        reach = np.where(has_lower | has_upper, 1.0, FREE_RANGE)
        engine.set_bounds(np.where(has_lower, 0.0, -reach), np.where(has_upper, 0.0, reach))
        yield from self._run_phase(1)
        engine.set_bounds(engine.lower, engine.upper)

    def run(self, cold: bool) -> Steps[Termination]:
        """From a `cold` basis, wrong reduced costs get a phase 1; otherwise their costs are shifted.

        Where most costs are ties, a perturbed problem can be far harder than the true one, whose first pivots may
        lead straight to a feasible point. So a cold start tries that first.
        """
        engine, simplex = self.engine, self.simplex
        engine.ensure_factorised()
        simplex.cost[:] = engine.cost
        if not cold:
            self._perturb_costs(of_basics=False)
            return (yield from self._run_phase(2))
        recompute_prices(simplex)
        if lacks_dual_feasibility(engine, simplex.reduced):
            self._perturb_costs(of_basics=True)
            yield from self._find_dual_feasible_basis()
        else:
            self._exact_until = engine.work + EXACT_WORK * max(len(engine.layout.entry_row), 1)
            self._allowed = float((engine.violations() > simplex.primal_tolerance).sum())
        return (yield from self._run_phase(2))
