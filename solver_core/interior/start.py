"""The interior start from end to end: analyse, follow the central path, and cross over to a basis."""

import copy
from collections.abc import Generator
from contextlib import closing
from functools import partial
from typing import TypeVar

import numpy as np

from solver_core.cholesky.analysis import Analysis, analyse, dissected, dissection_work, least_step_work
from solver_core.control.run import Standing, Steps
from solver_core.crossover import Complementary, Crossover, complementary, load_after_windows
from solver_core.interior import thresholds
from solver_core.interior.method import Figures, InteriorMethod
from solver_core.interior.standard_form import StandardForm, standard_form
from solver_core.interior.working_set import WorkingSet, needs_working_set
from solver_core.machine import available_memory
from solver_core.simplex.engine import Engine, StartPoint

Found = TypeVar("Found")


def least_work(rows: int, variables: int, entries: int) -> float:
    """What the start would take with no fill, which needs no analysis. Working sets together take about as much."""
    return thresholds.EXPECTED_STEPS * (least_step_work(rows, variables, entries) + thresholds.STEP_OVERHEAD)


class InteriorStart:
    """Work is in the simplex's unit. Every method raises Stopped at a limit."""

    def __init__(self, engine: Engine, given: StartPoint | None = None, is_optimum: bool = False) -> None:
        """`given` is an iterate of this problem, or the optimum of a similar one."""
        self.engine, self.watch, self.given, self.is_optimum = engine, engine.watch, given, is_optimum
        layout = engine.layout
        self.least = least_work(layout.row_count, layout.variable_count, len(layout.entry_row))
        self.step_work = self.next_batch = self.path_work = 0.0
        self.steps_left = thresholds.EXPECTED_STEPS
        self.entries: int | None = None  # of the factor
        self.lack: str | None = None  # why it could not run

    def work_left(self, work: float) -> float:
        """After so much in all."""
        if self.entries is None:
            return thresholds.USUAL_FILL * self.least + thresholds.ANALYSIS_OMEN * work
        if self.steps_left:
            return self.steps_left * self.step_work
        return thresholds.FINISH_SHARE * self.path_work + max(work - 2 * self.path_work, 0.0)

    def run(self) -> Steps[bool]:
        """Load a basis, unless the factor would not fit. False if it may be far from optimal."""
        engine, watch = self.engine, self.watch
        watch.enter("interior")
        if not (method := (yield from self._follow_path())):
            engine.start_point = None
            return False
        is_near, balance, best = method.best_error <= thresholds.WORTH_PUSHING, method.balance, method.best_point()
        engine.start_point = method = None
        point = complementary(engine, engine.cost, best, balance)
        crossover = Crossover(engine, point)
        engine.start_point = crossover.start_point
        del best
        watch.enter("crossover")
        self.steps_left, self.next_batch = 0, 0.0
        rows, off = engine.layout.row_count, np.count_nonzero(crossover.is_off())
        if is_near and off > thresholds.WIDE_FACE * rows + thresholds.WIDE_FACE_VARIABLES:
            crossover = yield from self._through_a_vertex(crossover, point)
        if is_near:
            yield from load_after_windows(crossover)
        else:
            crossover.load_first_basis()
        if is_near and not (yield from crossover.push_all(thresholds.FACE_SHARE * self.path_work)):
            if (moved := (yield from self._through_a_vertex(crossover, point))) is not crossover:
                crossover = moved
                crossover.load_first_basis()
            yield from crossover.push_all()
        engine.start_point = None
        return is_near

    def _paced(self, batches: Generator[int, None, Found]) -> Steps[Found]:
        try:
            while True:
                self.watch.check()
                self.watch.count(0, next(batches), None)
                yield Standing()
        except StopIteration as end:
            found: Found = end.value
            return found

    def _note(self, analysis: Analysis) -> None:
        """A factor with much fill comes with fewer steps, and its work runs faster."""
        self.entries, self.next_batch = analysis.tree.entries, analysis.step_work
        self.step_work = (
            analysis.step_work - thresholds.FACTOR_DISCOUNT * analysis.tree.factor_work + thresholds.STEP_OVERHEAD
        )

    def _available_memory(self) -> float:
        return min(float(available_memory()), self.watch.memory_left())

    def _method_for(self, form: StandardForm) -> Steps[InteriorMethod | None]:
        """None if it would not fit in memory."""
        analysis = yield from self._paced(analyse(form.matrix, form.ties))
        self._note(analysis)
        if (work := dissection_work(analysis)) and analysis.memory < thresholds.HOPELESS * self._available_memory():
            self.next_batch = work
            yield Standing(ends_turn=True)
            self._note(analysis := dissected(analysis, self.watch.check))
            self.watch.count(0, int(work), None)
        if analysis.memory > (available := thresholds.MEMORY_SHARE * self._available_memory()):
            sizes = f"needs {analysis.memory / 2**30:.3g} GiB, and may take {available / 2**30:.3g}"
            self.lack = f"the interior method's factor of {self.entries:,} entries would not fit in memory: it {sizes}"
            return None
        yield Standing(ends_turn=True)
        self.watch.tidy()
        return InteriorMethod(form, analysis, self.watch)

    def _follow_path(self) -> Steps[InteriorMethod | None]:
        """Again whenever the working set grows. None if the factor would not fit."""
        engine = self.engine
        working = WorkingSet(engine) if needs_working_set(engine.layout) else None
        if working and self.given:
            working.take_in(self.given)
        while True:
            form = working.form() if working else standard_form(engine.layout, engine.cost, engine.lower, engine.upper)
            if not (method := (yield from self._method_for(form))):
                return None
            del form
            self.watch.tidy()
            if (yield from self._is_last(method, working)):
                return method
            engine.start_point, method = partial(copy.copy, method.best_point()), None

    def _is_last(self, method: InteriorMethod, working: WorkingSet | None) -> Steps[bool]:
        """Run it. False if its prices have made the working set grow, or the given point has led nowhere."""
        options, tried_at = self.watch.options, np.inf
        if not options.crossover:
            method.tolerance = thresholds.ANSWER_TOLERANCE
        room, first_error = thresholds.OPTIMUM_CENTRE if self.is_optimum else thresholds.GIVEN_CENTRE, np.inf
        with closing(method.iterates(self.given, room)) as iterates:
            for step, figures in enumerate(iterates):
                self.watch.begin("interior")
                self.engine.start_point = method.best_point
                self._report(figures, is_whole=not (working and working.move.any()))
                self.path_work += method.step_work
                self.steps_left = max(thresholds.EXPECTED_STEPS - step, thresholds.LEAST_STEPS_LEFT)
                first_error = first_error if step else method.best_error
                is_on_trial = self.given and self.is_optimum and step == thresholds.OPTIMUM_TRIAL
                if is_on_trial and method.best_error > thresholds.OPTIMUM_GAIN * first_error:
                    break
                if working and working.is_due(method.best_error):
                    if working.grows(method.best_point().prices, method.best_error):
                        self.given = None
                        return False
                has_answer = not options.crossover and self._may_pass(method, figures) and method.best_error < tried_at
                tried_at = method.best_error if has_answer else tried_at
                yield Standing(has_answer=has_answer)
        method.close()
        if self.given and method.best_error > thresholds.GIVEN_ERROR:
            self.given = None
            return False
        has_failed = not method.has_converged or method.elastic_use > self.engine.tolerances.excusable
        return not (working and working.grows(method.best_point().prices, method.best_error, has_failed))

    def _may_pass(self, method: InteriorMethod, figures: Figures) -> bool:
        """Near the gap that is asked for, the method is told how exact the rows and the reduced costs must be."""
        tolerances, gap = self.engine.tolerances, self.watch.options.optimality_tolerance
        if figures.gap <= thresholds.EXACT_FROM * gap:
            method.wanted = tolerances.primal, tolerances.dual
        errors = figures.infeasibility / tolerances.primal, figures.dual_infeasibility / tolerances.dual
        return figures.gap <= thresholds.ANSWER_GAP * gap and max(errors) <= thresholds.ANSWER_ERROR

    def _report(self, figures: Figures, is_whole: bool) -> None:
        view, objective, bound = self.engine.view, figures.objective, figures.bound if is_whole else None
        if view.swapped:  # the user's point is our prices
            is_feasible = figures.infeasibility <= self.engine.tolerances.excusable
            objective, bound = figures.dual_objective, objective if is_feasible else None
        infeasibility = figures.dual_infeasibility if view.swapped else figures.infeasibility
        self.watch.report(view.objective(objective), infeasibility, None if bound is None else view.objective(bound))

    def _through_a_vertex(self, crossover: Crossover, point: Complementary) -> Steps[Crossover]:
        """On a large optimal face, a second solve with random costs finds a vertex sooner than the pushes."""
        engine, value = self.engine, crossover.state.value
        is_held = ~crossover.is_off()
        lower, upper = np.where(is_held, value, engine.lower), np.where(is_held, value, engine.upper)
        cost = np.where(np.isfinite(lower), 1.0, -1.0 * np.isfinite(upper))
        cost *= np.random.default_rng(0).uniform(1, 2, len(cost))
        if not (method := (yield from self._method_for(standard_form(engine.layout, cost, lower, upper)))):
            self.lack = None
            return crossover
        with closing(method.iterates()) as iterates:
            for _ in iterates:
                yield Standing()
        method.close()
        if method.has_converged:
            found = complementary(engine, cost, method.best_point(), method.balance).value
            crossover = Crossover(engine, point._replace(value=np.where(is_held, value, found)))
            engine.start_point = crossover.start_point
        return crossover


def resume_crossover(engine: Engine, point: StartPoint) -> Steps[None]:
    """Go on from the loaded basis, and the point at which a crossover was stopped."""
    engine.watch.enter("crossover")
    engine.watch.begin("interior")
    yield from Crossover(engine, complementary(engine, engine.cost, point)).push_all()
    engine.start_point = None
