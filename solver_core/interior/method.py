"""The primal-dual method: Mehrotra's predictor and corrector, then Gondzio's correctors."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from solver_core.cholesky.analysis import Analysis
from solver_core.cholesky.schedule import Factoriser
from solver_core.cholesky.system import new_system
from solver_core.control.team import Team
from solver_core.control.watch import Watch
from solver_core.interior import thresholds
from solver_core.interior.first_point import find_first_point, take_given_point
from solver_core.interior.iterate import Direction, new_direction, new_iterate
from solver_core.interior.newton import Measures, Newton
from solver_core.interior.standard_form import StandardForm, in_order_of
from solver_core.kernels.vectors import largest_size
from solver_core.simplex.engine import StartPoint


class Figures(NamedTuple):
    """Of an iterate, in the engine's units."""

    objective: float
    dual_objective: float
    bound: float | None
    infeasibility: float
    dual_infeasibility: float
    gap: float  # relative


class InteriorMethod:
    """Inside, values are divided by `value_unit` and costs by `cost_unit`."""

    def __init__(self, form: StandardForm, analysis: Analysis, watch: Watch) -> None:
        form, analysis = in_order_of(analysis, form)
        self.translation, self.watch, self.step_work = form.translation, watch, int(analysis.step_work)
        self.system = new_system(form.matrix, form.ties, analysis)
        self.point, self.node_of_row = new_iterate(self.system, form), self.system.node_of_row
        self.team = Team(watch.threads if self.step_work >= thresholds.THREADED_WORK else 1, watch.busy_threads)
        self.newton = Newton(self.point, self.team)
        self.factoriser = Factoriser(self.system, self.team, watch.check)
        self.direction, self.trial = new_direction(self.point), new_direction(self.point)
        self.pairs = max(len(self.point.x) - form.free_count, 1)
        # The dearer a factorisation is against a solve, the more correctors are worth trying.
        ratio = analysis.tree.factor_work / (analysis.step_work - analysis.tree.factor_work + 1)
        self.correctors = min(thresholds.LEAST_CORRECTORS + int(math.log2(1 + 4 * ratio)), thresholds.MOST_CORRECTORS)
        self.value_unit = self.cost_unit = 1.0
        self.pair_share = 1.0  # of the objective: about how large a reduced cost is that matters
        self.refines_all = False
        self.tolerance = thresholds.TOLERANCE
        self.wanted = math.inf, math.inf  # the infeasibilities that an answer may have, in the engine's units
        ties = self.system.ties.count
        self.best_error, self.best = (
            math.inf,
            (np.zeros(len(form.cost) + ties), np.zeros(len(self.point.y)), np.zeros(ties)),
        )

    def best_point(self) -> StartPoint:
        x, y, tie_duals = self.best
        prices = self.cost_unit * y[self.node_of_row], self.cost_unit * tie_duals
        return StartPoint(*self.translation.to_engine(self.value_unit * x, *prices))

    def close(self) -> None:
        """Only the best point is left. The rest takes most of a solve's memory."""
        del self.system, self.point, self.newton, self.factoriser, self.direction, self.trial

    def _keep_best(self, error: float) -> None:
        point, (x, y, tie_duals), columns = self.point, self.best, len(self.point.cost)
        ties, self.best_error = slice(columns + point.box_count, None), error
        x[:columns], x[columns:], y[:], tie_duals[:] = point.x[:columns], point.x[ties], point.y, point.z[ties]

    @property
    def balance(self) -> float:
        """A typical value over a typical reduced cost."""
        return self.value_unit / (self.cost_unit * self.pair_share)

    @property
    def elastic_use(self) -> float:
        """The most that a row is missed by at the best point."""
        elastic = self.translation.elastic
        return self.value_unit * largest_size(self.best[0][elastic.start : elastic.stop])

    @property
    def has_converged(self) -> bool:
        return bool(self.best_error <= thresholds.NEAR_ENOUGH)

    @np.errstate(all="ignore")
    def _begin(self, given: StartPoint | None, room: float) -> None:
        units = find_first_point(self.newton, self.direction, self.translation, self.factoriser.factorise)
        self.value_unit, self.cost_unit = units
        if given:
            x, y, tie_duals = self.translation.from_engine(given.values, given.prices)
            take_given_point(self.newton, x / self.value_unit, y / self.cost_unit, tie_duals / self.cost_unit, room)

    def iterates(self, given: StartPoint | None = None, room: float = 1.0) -> Generator[Figures, None, None]:
        """Take a step after each, until it has converged or gains no more. Raises Stopped at a limit."""
        point, idle, lows, bound = self.point, 0, np.full(3, np.inf), None
        patience = thresholds.GIVEN_IDLE_STEPS if given else thresholds.IDLE_STEPS
        with self.team:
            self._begin(given, room)
            largest_side = max(largest_size(point.sides), largest_size(point.widths[point.box_count :]))
            sizes, unit = (1.0 + largest_side, 1.0 + largest_size(point.cost)), self.value_unit * self.cost_unit
            for _ in range(thresholds.MOST_STEPS):
                now, constant = self._measure(), self.translation.constant
                gap = max(abs(now.objective - now.dual_objective), now.complementarity)
                scale = min(1.0, 1.0 / unit) + min(abs(now.objective + constant / unit), abs(now.objective))
                errors = np.array([now.primal_error / sizes[0], now.dual_error / sizes[1], gap / scale])
                if not (np.isfinite(errors).all() and now.complementarity / self.pairs < thresholds.DIVERGED):
                    return
                if errors.max() < self.best_error:
                    self._keep_best(errors.max())
                if errors[1] <= thresholds.BOUNDING_ERROR:
                    doubt = now.dual_error * now.value_size * len(point.cost)
                    bound = max(unit * (now.dual_objective - doubt) + constant, -math.inf if bound is None else bound)
                objectives = unit * now.objective + constant, unit * now.dual_objective + constant
                infeasibilities = self.value_unit * now.primal_error, self.cost_unit * now.dual_error
                yield Figures(*objectives, bound, *infeasibilities, float(errors[2]))
                measures = np.array([errors[0], errors[1], gap])
                gains = (measures < 0.9 * lows) & (errors > 0.01 * errors.max())
                idle += 1
                if gains.any():
                    lows, idle = np.where(gains, measures, np.maximum(lows, measures)), 0
                if self.best_error <= self.tolerance or idle >= (2 if self.has_converged else patience):
                    return
                self._allow_errors(now, *sizes)
                self._step(now, thresholds.LEAST_CENTRE * gap / self.pairs, idle < thresholds.STRETCHED_IDLE_STEPS)
                self.watch.count_step()
                self.watch.count(0, self.step_work, None)

    @np.errstate(all="ignore")
    def _measure(self) -> Measures:
        return self.newton.measure()

    def _allow_errors(self, now: Measures, primal_size: float, dual_size: float) -> None:
        """A solve may err by a share of the residual that it removes, or by what hardly moves the products."""
        mean, share = now.complementarity / self.pairs, thresholds.SOLVE_ERROR
        primal = max(now.primal_error, min(mean / (now.price_size + 1e-30), self.wanted[0] / self.value_unit))
        dual = max(now.dual_error, min(mean / (now.value_size + 1e-30), self.wanted[1] / self.cost_unit))
        primal, dual = max(primal, 1e-3 * self.tolerance * primal_size), max(dual, 1e-4 * self.tolerance * dual_size)
        self.newton.refiner.allow(share * primal, share * dual)

    @np.errstate(all="ignore")
    def _step(self, now: Measures, least_centre: float, may_stretch: bool) -> None:
        newton, mean, predictor = self.newton, now.complementarity / self.pairs, self.trial
        share = self.pair_share = min((abs(now.objective) + now.complementarity + 1e-6) / self.pairs, 1.0)
        self.system.dual_regularisation = thresholds.DUAL_REGULARISATION / share
        newton.set_diagonal(thresholds.PRIMAL_REGULARISATION * share, thresholds.FREE_REGULARISATION * share)
        self.factoriser.factorise()
        newton.aim(predictor, 0.0, self.direction, 0.0)
        self._refine_early(predictor)
        left = _products_after(predictor, now) / (now.complementarity or 1.0)
        centre = min(max(mean * min(left, 1.0) ** 3, least_centre), thresholds.MOST_CENTRE * mean)
        newton.aim(self.direction, centre, predictor, thresholds.MOST_SECOND_ORDER * mean)
        self._refine_early(self.direction)
        self._correct(centre)
        early_defect = newton.refiner.first_defect if self.refines_all else 0.0
        newton.refine(self.direction)
        self.refines_all = max(newton.refiner.first_defect, early_defect) > thresholds.LARGE_DEFECT
        damped = self._damped(self.direction, now)
        lengths = self._stretched(damped) if may_stretch and min(damped) < thresholds.LONG_STEP else damped
        floors = [thresholds.BLOCKED_FLOOR * (long > short) for long, short in zip(lengths, damped, strict=True)]
        newton.take_step(self.direction, lengths, floors)

    def _stretched(self, lengths: list[float]) -> list[float]:
        """A few pairs must not hold back all others. They stop short, which leaves a residual for the next step."""
        reaches = self.newton.reach_of_most(self.direction, thresholds.BLOCKING_SHARE)
        return [
            max(length, min(reach, thresholds.MOST_STRETCH * length, thresholds.LONG_STEP))
            for length, reach in zip(lengths, reaches, strict=True)
        ]

    def _refine_early(self, direction: Direction) -> None:
        if self.refines_all:
            self.newton.refine(direction, thresholds.EARLY_REFINEMENTS)

    def _correct(self, centre: float) -> None:
        for _ in range(self.correctors):
            primal, dual = _lengths(self.direction)
            if min(primal, dual) > thresholds.LONG_STEP:
                return
            self.watch.check()
            hoped = (min(1.2 * length + thresholds.HOPED_GAIN, 1.0) for length in (primal, dual))
            self.newton.aim_at_outliers(self.trial, self.direction, centre, *hoped)
            self._refine_early(self.trial)
            gain = math.prod(_lengths(self.trial)) / (primal * dual or 1.0)
            if gain > 1.0:
                self.direction, self.trial = self.trial, self.direction
            if not gain > thresholds.LEAST_GAIN:
                return

    def _damped(self, direction: Direction, now: Measures) -> list[float]:
        """Mehrotra's rule: stop where the blocking pair still has a fair share of the mean product."""
        lengths, least = _lengths(direction), thresholds.LONG_STEP
        products, partners = _products_after(direction, now), self.newton.blocking_products(direction, *lengths)
        share = (1.0 - least) * products / self.pairs
        return [
            min(step * min(max(1.0 - share / partner if partner > 0 else 0.0, least), 1.0 - 1e-6), 1.0)
            for step, partner in zip((direction.primal_step, direction.dual_step), partners, strict=True)
        ]


def _lengths(direction: Direction) -> tuple[float, float]:
    return min(direction.primal_step, 1.0), min(direction.dual_step, 1.0)


def _products_after(direction: Direction, now: Measures) -> float:
    """Their sum, after the longest steps."""
    primal, dual = _lengths(direction)
    change = primal * direction.primal_slope + dual * (direction.dual_slope + primal * direction.curvature)
    return max(now.complementarity + change, 0.0)
