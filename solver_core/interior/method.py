"""The primal-dual method: Mehrotra's predictor and corrector, then Gondzio's correctors."""

import math
from collections.abc import Callable

import numpy as np

from solver_core.control.watch import Watch
from solver_core.interior import newton, thresholds
from solver_core.interior.analysis import Analysis
from solver_core.interior.first_point import find_first_point
from solver_core.interior.newton import Direction, new_direction, new_iterate
from solver_core.interior.schedule import Factoriser
from solver_core.interior.standard_form import StandardForm
from solver_core.interior.system import assemble, new_system
from solver_core.simplex.engine import StartPoint


class InteriorMethod:
    """Inside, values are divided by `value_unit` and costs by `cost_unit`."""

    def __init__(self, form: StandardForm, analysis: Analysis, watch: Watch) -> None:
        self.form, self.watch, self.step_work = form, watch, int(analysis.step_work)
        self.system = new_system(form.matrix, analysis)
        sides = np.zeros(self.system.factor.node_count)
        sides[self.system.node_of_row] = form.sides
        self.point = new_iterate(self.system, form.cost.copy(), sides, form.widths.copy(), form.free_count)
        self.direction, self.trial = new_direction(self.point), new_direction(self.point)
        self.pairs = max(len(self.point.x) - form.free_count, 1)
        # The dearer a factorisation is against a solve, the more correctors are worth trying.
        ratio = analysis.tree.factor_work / (analysis.step_work - analysis.tree.factor_work + 1)
        self.correctors = min(thresholds.LEAST_CORRECTORS + int(math.log2(1 + 4 * ratio)), thresholds.MOST_CORRECTORS)
        self.value_unit = self.cost_unit = 1.0
        self.pair_share = 1.0  # of the objective: about how large a reduced cost is that matters
        self.refines_all = False
        self.best_error, self.best = math.inf, (self.point.x.copy(), self.point.y.copy())

    def best_point(self) -> StartPoint:
        x, y = self.best
        values = self.form.values(self.value_unit * x[: len(self.form.cost)])
        return StartPoint(values, self.cost_unit * y[self.system.node_of_row])

    @property
    def balance(self) -> float:
        """A typical value over a typical reduced cost."""
        return self.value_unit / (self.cost_unit * self.pair_share)

    def run(self, report: Callable[[float, float], None]) -> bool:
        """Whether it converged. `report` gets the objective and the infeasibility. Raises Stopped at a limit."""
        point, idle, lows = self.point, 0, np.full(3, np.inf)
        with Factoriser(self.system.factor, self.watch) as self.factoriser, np.errstate(all="ignore"):
            self.system.dual_regularisation = thresholds.FIRST_REGULARISATION
            self._factorise()
            self.value_unit, self.cost_unit = find_first_point(point, self.direction, self.form)
            sizes = 1.0 + np.abs(point.sides).max(initial=0.0), 1.0 + np.abs(point.cost).max(initial=0.0)
            unit = self.value_unit * self.cost_unit
            for _ in range(thresholds.MOST_STEPS):
                newton.measure(point)
                objective = point.objective + self.form.constant / unit
                gap = max(abs(point.objective - point.dual_objective), point.complementarity)
                scale = min(1.0, 1.0 / unit) + min(abs(objective), abs(point.objective))
                errors = np.array([point.primal_error / sizes[0], point.dual_error / sizes[1], gap / scale])
                if not (errors.sum() < np.inf and point.complementarity / self.pairs < thresholds.DIVERGED):
                    break
                report(unit * objective, self.value_unit * point.primal_error)
                if errors.max() < self.best_error:
                    self.best_error, self.best = errors.max(), (point.x.copy(), point.y.copy())
                measures = np.array([errors[0], errors[1], gap])
                gains = (measures < 0.9 * lows) & (errors > 0.01 * errors.max())
                idle += 1
                if gains.any():
                    lows, idle = np.where(gains, measures, np.maximum(lows, measures)), 0
                patience = 2 if self.best_error <= thresholds.NEAR_ENOUGH else thresholds.IDLE_STEPS
                if self.best_error <= thresholds.TOLERANCE or idle >= patience:
                    break
                self._allow_errors(*sizes)
                self._step(thresholds.LEAST_CENTRE * gap / self.pairs)
                self.watch.interior_steps += 1
                self.watch.count(0, self.step_work, None)
        return bool(self.best_error <= thresholds.NEAR_ENOUGH)

    def _factorise(self) -> None:
        assemble(self.system)
        self.factoriser.factorise()

    def _allow_errors(self, primal_size: float, dual_size: float) -> None:
        """A solve may err by a share of the residual that it removes, or by what hardly moves the products."""
        point, mean, share = self.point, self.point.complementarity / self.pairs, thresholds.SOLVE_ERROR
        point.refiner.primal_allowed = share * max(
            point.primal_error, mean / (point.price_size + 1e-30), 1e-12 * primal_size
        )
        point.refiner.dual_allowed = share * max(point.dual_error, mean / (point.value_size + 1e-30), 1e-13 * dual_size)

    def _step(self, least_centre: float) -> None:
        point, mean, predictor = self.point, self.point.complementarity / self.pairs, self.trial
        share = self.pair_share = min((abs(point.objective) + point.complementarity + 1e-6) / self.pairs, 1.0)
        self.system.dual_regularisation = thresholds.DUAL_REGULARISATION / share
        newton.set_diagonal(point, thresholds.PRIMAL_REGULARISATION * share, thresholds.FREE_REGULARISATION * share)
        self._factorise()
        newton.aim(point, predictor, 0.0, self.direction, 0.0)
        newton.find_direction(point, predictor, True, self.refines_all)
        left = newton.complementarity_after(point, predictor, *_lengths(predictor)) / (point.complementarity or 1.0)
        centre = min(max(mean * min(left, 1.0) ** 3, least_centre), 0.9 * mean)
        newton.aim(point, self.direction, centre, predictor, 1.0)
        newton.find_direction(point, self.direction, True, self.refines_all)
        self._correct(centre)
        if not self.refines_all:
            newton.find_direction(point, self.direction, False, True)
        self.refines_all = point.refiner.first_defect > thresholds.LARGE_DEFECT
        newton.take_step(point, self.direction, *self._damped(self.direction))

    def _correct(self, centre: float) -> None:
        for _ in range(self.correctors):
            primal, dual = _lengths(self.direction)
            if min(primal, dual) > thresholds.LONG_STEP:
                return
            self.watch.check()
            hoped = (min(1.2 * length + thresholds.HOPED_GAIN, 1.0) for length in (primal, dual))
            newton.aim_at_outliers(self.point, self.trial, self.direction, centre, *hoped)
            newton.find_direction(self.point, self.trial, True, self.refines_all)
            gain = math.prod(_lengths(self.trial)) / (primal * dual or 1.0)
            if gain > 1.0:
                self.direction, self.trial = self.trial, self.direction
            if not gain > thresholds.LEAST_GAIN:
                return

    def _damped(self, direction: Direction) -> tuple[float, float]:
        """Mehrotra's rule: stop where the blocking pair still has a fair share of the mean product."""
        lengths, least = _lengths(direction), thresholds.LONG_STEP
        share = (1.0 - least) * newton.complementarity_after(self.point, direction, *lengths) / self.pairs
        partners = newton.blocking_partners(self.point, direction, *lengths)
        primal, dual = (
            min(step * min(max(1.0 - share / partner if partner > 0 else 0.0, least), 1.0 - 1e-6), 1.0)
            for step, partner in zip((direction.primal_step, direction.dual_step), partners, strict=True)
        )
        return primal, dual


def _lengths(direction: Direction) -> tuple[float, float]:
    return min(direction.primal_step, 1.0), min(direction.dual_step, 1.0)
