"""Iterative refinement of an LP, after Gleixner, Steffy and Wolter.

The basic solution is computed in twice the working precision and made the origin. What it still lacks is magnified to
unit size, so that the ordinary simplex sees it and pivots it away.
"""

from dataclasses import replace

import numpy as np

from solver_core.control.watch import Watch
from solver_core.driver.attempt import Attempt, Setting
from solver_core.driver.choice import is_open
from solver_core.driver.methods import by_pivots, from_interior
from solver_core.driver.prepare import Prepared
from solver_core.factor.thresholds import CAREFUL_PIVOT_SHARE, COUPLING_NOISE, LEAST_SINGULAR_PIVOT
from solver_core.interior import InteriorStart
from solver_core.kernels.arrays import Floats
from solver_core.model.lp import Basis, Result, Termination
from solver_core.simplex.boundary import load_basis, result_from
from solver_core.simplex.engine import Tolerances
from solver_core.simplex.optimise import optimise
from solver_core.simplex.precise import precise_solution
from solver_core.simplex.state import DOWN

LARGEST_FLAW = 1e4  # a larger one is scaled down to this
LARGEST_COST = 1e8  # after magnifying: it keeps its column out as well as any larger one
INTERIOR_FROM = 5000  # rows
NOISE = 1e-28  # against the largest value or price


class Refinement(Attempt):
    """For a problem that is neither presolved nor dualised. Every method raises Stopped at a limit."""

    def __init__(self, prepared: Prepared, watch: Watch, scaled: bool = True) -> None:
        super().__init__(Setting(prepared, watch, scaled), Tolerances(1e-7, 1e-7, 1e-7))

    def start(self, basis: Basis | None) -> Result:
        """Claim that the basis is optimal. Without one, solve afresh, from the interior if the problem is large."""
        self.watch.enter("simplex")
        engine = self.engine
        if basis is None:
            engine.pivot_share = CAREFUL_PIVOT_SHARE
            by_interior = is_open(self.watch.options) and engine.layout.row_count >= INTERIOR_FROM
            try:
                steps = from_interior(engine, InteriorStart(engine)) if by_interior else by_pivots(engine, "primal")
                return self._measure(self.drive(steps))
            finally:
                engine.start_point = None
        load_basis(engine, basis)
        # A repair would throw the basis away, and the proof may have failed by an entry that was taken for noise.
        engine.least_pivot, engine.simplex.smallest_entry = LEAST_SINGULAR_PIVOT, COUPLING_NOISE
        engine.take_care()
        return self._measure(Termination.OPTIMAL)

    def mend_point(self) -> Result | None:
        """Pivot the largest violations away. None if there are none."""
        factor = _magnifier(np.maximum(self.below, -self.above), self.values)
        if not factor:
            return None
        cost = np.where(self.engine.attractions(self.reduced) > 0, 0.0, self.reduced)
        return self._pivot(cost, factor * self.below, factor * self.above, bound_factor=factor)

    def mend_duals(self) -> Result | None:
        """Pivot the largest reduced costs of the wrong sign away. None if there are none."""
        factor = _magnifier(self.engine.attractions(self.reduced), self.prices)
        if not factor:
            return None
        lower, upper = np.minimum(self.below, 0.0), np.maximum(self.above, 0.0)
        return self._pivot(factor * self.reduced, lower, upper, cost_factor=factor)

    def _pivot(
        self, cost: Floats, lower: Floats, upper: Floats, cost_factor: float = 1.0, bound_factor: float = 1.0
    ) -> Result:
        engine, simplex, view = self.engine, self.engine.simplex, self.engine.view
        true_vectors = engine.cost.copy(), engine.lower, engine.upper
        engine.view = replace(
            view,
            units=view.units / bound_factor,
            objective_unit=view.objective_unit / (cost_factor * bound_factor),
            objective_offset=view.objective(float((engine.cost * self.values).sum())),
        )
        engine.cost[:] = np.where(simplex.is_basic, 0.0, np.clip(cost, -LARGEST_COST, LARGEST_COST))
        engine.lower, engine.upper = lower, upper
        self.watch.enter("simplex")
        engine.load(simplex.is_basic.copy(), simplex.move == DOWN)
        termination = self.drive(optimise(engine, not self.primal_only, primal_only=self.primal_only))
        engine.cost[:], engine.lower, engine.upper = true_vectors
        engine.view = view
        return self._measure(termination)

    def _measure(self, termination: Termination) -> Result:
        engine = self.engine
        self.values, self.prices, self.reduced, tails = precise_solution(engine)
        self.below, self.above = (engine.lower - self.values) - tails[0], (engine.upper - self.values) - tails[0]
        claim = Termination.OPTIMAL if termination == Termination.IMPRECISE else termination
        return self.scaling.undo(result_from(engine, claim, self.values, self.prices, self.reduced, tails))


def _magnifier(flaws: Floats, beside: Floats) -> float:
    """The power of two that brings the largest flaw to unit size; 0 if it is noise."""
    largest = float(flaws.max(initial=0.0))
    if not NOISE * np.abs(beside).max(initial=0.0) < largest < np.inf:
        return 0.0
    return float(2.0 ** min(np.round(np.log2(np.clip(largest, 1.0, LARGEST_FLAW)) - np.log2(largest)), 300))
