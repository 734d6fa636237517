"""One try at a prepared problem: scale it, pivot, and carry the result back to the original."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from solver_core.control.run import Run, Steps
from solver_core.control.watch import NO_LIMIT, Stopped, Watch
from solver_core.driver.methods import is_primal_only
from solver_core.driver.prepare import Prepared
from solver_core.factor.layout import Layout
from solver_core.kernels.arrays import Floats
from solver_core.model.lp import Basis, Result, Termination
from solver_core.model.solution import WarmStart, interrupted_start
from solver_core.presolve.scaling import Scaling, scale, unscaled
from solver_core.simplex.boundary import (
    arranged,
    load_basis,
    point_result,
    result_from,
    result_of,
    snapshot,
    start_point_of,
)
from solver_core.simplex.engine import Engine, StartPoint, Tolerances
from solver_core.simplex.optimise import optimise
from solver_core.simplex.precise import precise_solution
from solver_core.simplex.tracing import UserView

TOLERANCE_SHARE = 0.1  # of the user's tolerances, which leaves room for the change of scale


class Setting:
    """A prepared problem, which is scaled and arranged when an attempt first needs it. That may raise Stopped."""

    def __init__(self, prepared: Prepared, watch: Watch, scaled: bool = True) -> None:
        self.prepared, self.watch, self.scaled, lp = prepared, watch, scaled, prepared.working_lp
        self.size = lp.matrix.nnz + 2 * lp.row_count + lp.column_count

    @cached_property
    def parts(self) -> tuple[Layout, tuple[Floats, Floats, Floats], Scaling, UserView]:
        self.watch.enter("setup")
        self.watch.check()
        lp = self.prepared.working_lp
        scaled_lp, scaling = scale(lp) if self.scaled else unscaled(lp)
        self.watch.check()
        layout, vectors = arranged(scaled_lp, self.prepared.plan.tree, self.watch.check)
        return layout, vectors, scaling, _view(self.prepared, scaling, lp.offset)

    @property
    def layout(self) -> Layout:
        return self.parts[0]

    def forget(self) -> None:
        vars(self).pop("parts", None)


class Attempt:
    """An engine at the slack basis. Its results are claims about `prepared.lp`, and carry the point that was reached.

    A method may edit the costs and bounds of a tree's engine, so only attempts on one block can share a setting.
    """

    def __init__(self, setting: Setting, tolerances: Tolerances | None = None, lane: Watch | None = None) -> None:
        self.prepared, self.watch, self.dual = setting.prepared, setting.watch, setting.prepared.plan.dual
        layout, vectors, self.scaling, view = setting.parts
        options = self.watch.options
        wanted = options.feasibility_tolerance, options.optimality_tolerance
        primal, dual = wanted[::-1] if self.dual else wanted
        tolerances = tolerances or Tolerances(TOLERANCE_SHARE * primal, TOLERANCE_SHARE * dual, primal)
        self.engine, self.primal_only = (
            Engine(layout, vectors, lane or self.watch, tolerances, view),
            is_primal_only(options),
        )
        self.engine.simplex.is_basic[layout.slack_of_row] = True  # the rest is left to a method that pivots

    def load(self, basis: Basis) -> None:
        """Of the problem as given."""
        basis = self.prepared.presolved.carry_basis(basis) if self.prepared.presolved else basis
        load_basis(self.engine, self.dual.basis(basis) if self.dual else basis)

    def point_of(self, start: WarmStart) -> StartPoint | None:
        if start.x is None or start.duals is None:
            return None
        point, presolved = (start.x, self.prepared.sign * start.duals), self.prepared.presolved
        point = presolved.carry_forward(*point) if presolved else point
        return start_point_of(self.engine, *self.scaling.point(*self.dual.point(*point) if self.dual else point))

    def tighten(self, primal_factor: float, dual_factor: float) -> Result:
        """Go on from the last basis, with the tolerances of the user's point and duals multiplied by these."""
        self.engine.tighten(*(primal_factor, dual_factor)[:: -1 if self.dual else 1])
        engine, simplex, termination = self.engine, self.engine.simplex, Termination.OPTIMAL
        # On an ill-conditioned basis the fault may be round-off alone, which pivots would take for real.
        values, prices, reduced = self._precise()
        is_violated = np.maximum(engine.lower - values, values - engine.upper) > simplex.primal_tolerance
        if is_violated.any() or (engine.attractions(reduced) > simplex.dual_tolerance).any():
            self.watch.enter("simplex")
            try:
                termination = self.drive(optimise(engine, not self.primal_only, primal_only=self.primal_only))
            except Stopped as stop:
                return self.result(stop.termination)
            values, prices, reduced = self._precise()
        return self._undo(result_from(engine, termination, values, prices, reduced))

    def _precise(self) -> tuple[Floats, Floats, Floats]:
        self.watch.enter("undo")
        return precise_solution(self.engine)[:3]

    def drive(self, steps: Steps[Termination]) -> Termination:
        """One method alone. Raises Stopped at a limit."""
        with Run(steps, self.watch) as run:
            while not run.has_ended:
                run.advance(NO_LIMIT)
                self.offer_checkpoint()
            return run.outcome

    def result(self, termination: Termination) -> Result:
        self.watch.enter("undo")
        if self.engine.start_point:
            return replace(self._so_far(), termination=termination)
        return self._undo(result_of(self.engine, termination))

    def start_result(self) -> Result:
        """The running start's point, as an optimum without a basis."""
        assert self.engine.start_point
        result = self.scaling.undo(point_result(self.engine, self.engine.start_point()))
        result = self.dual.undo(result) if self.dual else result
        result = self.prepared.presolved.undo_point(result) if self.prepared.presolved else result
        return replace(result, termination=Termination.OPTIMAL, is_vertex=False)

    def mark_auxiliary(self, user_columns: int) -> None:
        """The problem only serves a proof: its basis is no checkpoint, and its later columns are not the user's."""
        lp, variables = self.prepared.lp, np.arange(user_columns + self.prepared.lp.row_count, dtype=np.int32)
        variables = np.insert(variables, user_columns, np.full(lp.column_count - user_columns, -1))
        self.engine.view = replace(self.engine.view, variables=variables, auxiliary=True)

    def _undo(self, result: Result) -> Result:
        result = self.scaling.undo(result)
        if self.dual:
            result = self.dual.undo(result)
        return self.prepared.presolved.undo(result) if self.prepared.presolved else result

    def _so_far(self) -> Result:
        """The basis between two batches, with the point of the start that is running, if one is."""
        result = self._undo(snapshot(self.engine))
        if not self.engine.start_point:
            return result
        basis = result.basis
        del result
        return replace(self.start_result(), basis=basis, is_vertex=True)

    def offer_checkpoint(self) -> None:
        watch, engine = self.watch, self.engine
        has_news = bool(engine.start_point or engine.simplex.iterations or watch.stage != "interior")
        if has_news and not engine.view.auxiliary and watch.observer.wants_checkpoint():
            result, methods = self._so_far(), watch.methods if engine.start_point else ()
            point = result.x, self.prepared.sign * result.duals
            start = interrupted_start(result.basis, self.prepared.structure, methods, watch.timings, *point)
            watch.observer.on_checkpoint(start)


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
