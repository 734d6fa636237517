"""One try at a prepared problem: scale it, pivot, and carry the result back to the original."""

from enum import Enum, auto

import numpy as np

from solver_core.lp import Basis, Result, Termination
from solver_core.prepare import Prepared
from solver_core.scaling import Scaling, scale, unscaled
from solver_core.simplex.boundary import engine_for, load_basis, result_of, snapshot
from solver_core.simplex.engine import Tolerances
from solver_core.simplex.methods import optimise, solve_cold, solve_warm
from solver_core.simplex.tracing import UserView
from solver_core.solution import WarmStart
from solver_core.watch import Stopped, Watch

TOLERANCE_SHARE = 0.1  # of the user's tolerances, which leaves room for the change of scale


class Start(Enum):
    COLD = auto()
    GIVEN = auto()  # from a basis of the problem that was not presolved
    AFRESH = auto()  # from the slacks, by the primal method, with careful pivots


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

    def run(self, start: Start, basis: Basis | None = None) -> Result:
        engine = self.engine
        if basis:
            load_basis(engine, self.dual.basis(basis) if self.dual else basis)
        try:
            if start == Start.COLD:
                return self._result(solve_cold(engine, self.primal_only))
            if start == Start.GIVEN:
                return self._result(solve_warm(engine, self.primal_only))
            with self.watch.stage("simplex"):
                engine.take_care()
                termination = optimise(engine, by_dual=False, primal_only=self.primal_only)
        except Stopped as stop:
            termination = stop.termination
        return self._result(termination)

    def tighten(self, factor: float) -> Result:
        """Go on from the last basis, with fresh factors and smaller tolerances."""
        engine = self.engine
        engine.tighten(factor)
        try:
            with self.watch.stage("simplex"):
                engine.take_care()
                termination = optimise(engine, not self.primal_only, primal_only=self.primal_only)
        except Stopped as stop:
            termination = stop.termination
        return self._result(termination)

    def _result(self, termination: Termination) -> Result:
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
