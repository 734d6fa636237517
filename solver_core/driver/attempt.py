"""One try at a prepared problem: scale it, pivot, and carry the result back to the original."""

from dataclasses import replace

import numpy as np

from solver_core.control.watch import Stopped, Watch
from solver_core.driver.methods import solve_cold, solve_warm
from solver_core.driver.prepare import Prepared
from solver_core.model.lp import Result
from solver_core.model.solution import WarmStart
from solver_core.presolve.scaling import Scaling, scale, unscaled
from solver_core.simplex.boundary import engine_for, load_basis, result_of, snapshot
from solver_core.simplex.engine import Tolerances
from solver_core.simplex.tracing import UserView

TOLERANCE_SHARE = 0.1  # of the user's tolerances, which leaves room for the change of scale


class Attempt:
    """Its results are claims about `prepared.lp`. At a limit they carry the point that was reached.

    Only the constructor raises Stopped.
    """

    def __init__(
        self, prepared: Prepared, watch: Watch, scaled: bool = True, tolerances: Tolerances | None = None
    ) -> None:
        self.prepared, self.watch, self.dual = prepared, watch, prepared.plan.dual
        options = watch.options
        self.primal_only = options.structure == "declared" and options.method != "dual"
        with watch.stage("setup"):
            lp = self.dual.lp if self.dual else prepared.presolved.lp if prepared.presolved else prepared.lp
            scaled_lp, self.scaling = scale(lp) if scaled else unscaled(lp)
            watch.check()
            wanted = options.feasibility_tolerance, options.optimality_tolerance
            primal, dual = wanted[::-1] if self.dual else wanted
            tolerances = tolerances or Tolerances(TOLERANCE_SHARE * primal, TOLERANCE_SHARE * dual, primal)
            view = _view(prepared, self.scaling, lp.offset)
            self.engine = engine_for(scaled_lp, prepared.plan.tree, watch, tolerances, view)
            self.engine.on_batch = self._offer_checkpoint

    def run(self, start: WarmStart | None) -> Result:
        """Start cold, or from a basis of the problem that was not presolved."""
        try:
            if start is None:
                termination = solve_cold(self.engine, self.primal_only)
            else:
                load_basis(self.engine, self.dual.basis(start.basis) if self.dual else start.basis)
                termination = solve_warm(self.engine, self.primal_only)
        except Stopped as stop:
            termination = stop.termination
        with self.watch.stage("undo"):
            return self._undo(result_of(self.engine, termination))

    def mark_auxiliary(self, user_columns: int) -> None:
        """The problem only serves a proof: its basis is no checkpoint, and its later columns are not the user's."""
        lp, variables = self.prepared.lp, np.arange(user_columns + self.prepared.lp.row_count, dtype=np.int32)
        variables = np.insert(variables, user_columns, np.full(lp.column_count - user_columns, -1))
        self.engine.view, self.engine.on_batch = replace(self.engine.view, variables=variables, auxiliary=True), None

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
