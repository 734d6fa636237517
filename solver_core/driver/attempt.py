"""One try at a prepared problem: scale it, pivot, and carry the result back to the original."""

from collections.abc import Callable

import numpy as np

from solver_core.control.watch import Stopped, Watch
from solver_core.driver.methods import solve_cold, solve_warm
from solver_core.driver.prepare import Prepared
from solver_core.model.lp import Basis, Result, Termination
from solver_core.model.solution import WarmStart
from solver_core.presolve.scaling import Scaling, scale, unscaled
from solver_core.simplex.boundary import engine_for, load_basis, result_of, snapshot
from solver_core.simplex.engine import Tolerances
from solver_core.simplex.optimise import optimise
from solver_core.simplex.tracing import UserView

TOLERANCE_SHARE = 0.1  # of the user's tolerances, which leaves room for the change of scale


class Attempt:
    """Its results are claims about `prepared.lp`. At a limit they carry the point that was reached.

    Only the constructor raises Stopped.
    """

    def __init__(self, prepared: Prepared, watch: Watch, scaled: bool = True, tightening: float = 1.0) -> None:
        self.prepared, self.watch, self.dual = prepared, watch, prepared.plan.dual
        options = watch.options
        self.primal_only = options.structure == "declared" and options.method != "dual"
        with watch.stage("setup"):
            lp = self.dual.lp if self.dual else prepared.presolved.lp if prepared.presolved else prepared.lp
            scaled_lp, self.scaling = scale(lp) if scaled else unscaled(lp)
            watch.check()
            wanted = options.feasibility_tolerance, options.optimality_tolerance
            primal, dual = (tightening * tolerance for tolerance in (wanted[::-1] if self.dual else wanted))
            tolerances = Tolerances(TOLERANCE_SHARE * primal, TOLERANCE_SHARE * dual, primal)
            view = _view(prepared, self.scaling, lp.offset)
            self.engine = engine_for(scaled_lp, prepared.plan.tree, watch, tolerances, view)
            self.engine.on_batch = self._offer_checkpoint

    def run(self, basis: Basis | None) -> Result:
        """Start cold, or from a basis of the problem that was not presolved."""
        if basis is None:
            return self._result(lambda: solve_cold(self.engine, self.primal_only))
        load_basis(self.engine, self.dual.basis(basis) if self.dual else basis)
        return self._result(lambda: solve_warm(self.engine, self.primal_only))

    def run_afresh(self) -> Result:
        """Start from the slacks, by the primal method, with careful pivots."""
        return self._result(lambda: self._optimise_carefully(by_dual=False))

    def tighten(self, factor: float) -> Result:
        """Go on from the last basis, with fresh factors and smaller tolerances."""
        self.engine.tighten(factor)
        return self._result(lambda: self._optimise_carefully(by_dual=not self.primal_only))

    def _optimise_carefully(self, by_dual: bool) -> Termination:
        with self.watch.stage("simplex"):
            self.engine.take_care()
            return optimise(self.engine, by_dual, primal_only=self.primal_only)

    def _result(self, pivots: Callable[[], Termination]) -> Result:
        try:
            termination = pivots()
        except Stopped as stop:
            termination = stop.termination
        with self.watch.stage("undo"):
            return self._undo(result_of(self.engine, termination))

    def _undo(self, result: Result) -> Result:
        result = self.scaling.undo(result)
        if self.dual:
            result = self.dual.undo(result)
        return self.prepared.presolved.undo(result) if self.prepared.presolved else result

    def _offer_checkpoint(self) -> None:
        observer = self.watch.observer
        if observer.wants_checkpoint():
            observer.on_checkpoint(WarmStart(self._undo(snapshot(self.engine)).basis, self.prepared.structure))


def _view(prepared: Prepared, scaling: Scaling, offset: float) -> UserView:
    """How the scaled problem's variables and objective look to the user."""
    whole, presolved, plan = prepared.lp, prepared.presolved, prepared.plan
    variables = np.arange(whole.column_count + whole.row_count, dtype=np.int32)
    if presolved:
        variables = np.concatenate([presolved.columns, whole.column_count + presolved.rows]).astype(np.int32)
    sign = prepared.sign
    if plan.dual:
        variables, sign = variables[plan.dual.variables], -sign
    units = np.concatenate([scaling.columns, 1.0 / scaling.rows]) / scaling.bounds
    return UserView(variables, units, plan.tree, sign * scaling.objective_unit, sign * offset, bool(plan.dual))
