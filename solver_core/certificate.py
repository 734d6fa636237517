"""Checks a claimed answer on the original problem. It shares no code with the stages that it checks."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy.sparse as sp

from solver_core.kernels.arrays import Flags, Floats
from solver_core.model.lp import Lp, Result, Termination
from solver_core.model.solution import Residuals

CANCELLATION = 1e-3  # the weight, in a sum's scale, of terms that cancel
VECTOR_NOISE = 1e-7  # the weight, in an entry's scale, of the vector's largest entry
DROP_TOLERANCES = (1e-14, 0.0, 1e-11, 1e-9)  # entries of a unit certificate below each are zeroed, in turn
ZERO_SUM = 1e-9  # in a certificate, a sum this small against its terms is zero
MARGIN = 1e-12  # a certificate's inequality must hold by this share of its terms
WORST = 1e300  # the residual of a point that is not finite


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a result proves. `farkas` and `ray` are the vectors as checked."""

    proved: bool
    feasible: bool
    residuals: Residuals
    reason: str
    row_activity: Floats
    reduced_costs: Floats
    farkas: Floats | None = None
    ray: Floats | None = None


def crossed_bounds(lp: Lp) -> tuple[Literal["row", "column"], int] | None:
    """The first column, or else row, whose lower bound exceeds its upper."""
    if (columns := np.flatnonzero(lp.lower > lp.upper)).size:
        return "column", int(columns[0])
    if (rows := np.flatnonzero(lp.row_lower > lp.row_upper)).size:
        return "row", int(rows[0])
    return None


def check(lp: Lp, result: Result, feasibility_tolerance: float, optimality_tolerance: float) -> Verdict:
    """Measure the result's point, and test the proof that its termination needs."""
    with np.errstate(all="ignore"):
        sizes = _with_data(lp.matrix, np.abs(lp.matrix.data))
        activity = np.asarray(lp.matrix @ result.x)
        primal, place = _primal_residual(lp, sizes, result.x, activity)
        dual, gap, column = _dual_residuals(lp, sizes, result, activity, optimality_tolerance)
        feasible = primal <= feasibility_tolerance
        reason = "" if feasible else f"{place} is outside its bounds by a relative {primal:.1e}"
        reduced_costs = lp.costs - lp.matrix.T @ result.duals
        verdict = Verdict(False, feasible, Residuals(primal, dual, gap), reason, activity, reduced_costs)
        if result.termination == Termination.INFEASIBLE:
            farkas, reason = (None, "") if crossed_bounds(lp) else _check_farkas(lp, sizes, result.farkas)
            return replace(verdict, proved=not reason, reason=reason, farkas=farkas)
        if not feasible:
            return verdict
        if result.termination == Termination.UNBOUNDED:
            ray, reason = _check_ray(lp, sizes, result.ray)
            return replace(verdict, proved=not reason, reason=reason, ray=ray)
    if result.termination != Termination.OPTIMAL:
        reason = f"{result.termination} claims no proof"
    elif dual > optimality_tolerance:
        reason = f"the reduced cost of column {column} has the wrong sign by a relative {dual:.1e}"
    elif gap > optimality_tolerance:
        reason = f"the relative duality gap is {gap:.1e}"
    return replace(verdict, proved=not reason, reason=reason)


def _with_data(matrix: "sp.csc_array[np.float64]", data: Floats) -> "sp.csc_array[np.float64]":
    return sp.csc_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _largest(values: Floats) -> float:
    return float(np.abs(values).max(initial=0.0))


def _relative(errors: Floats, scales: Floats) -> Floats:
    return np.nan_to_num(np.where(errors == 0, 0.0, errors / scales), nan=WORST, posinf=WORST)


def _supporting(multipliers: Floats, lower: Floats, upper: Floats) -> Floats:
    """The bounds at which multipliers . values is least; zero where the multiplier is."""
    return np.where(multipliers > 0, lower, np.where(multipliers < 0, upper, 0.0))


def _row_units(sizes: "sp.csc_array[np.float64]") -> Floats:
    """The geometric mean of each row's coefficients, which one big-M entry barely moves."""
    counts = np.bincount(sizes.indices, minlength=sizes.shape[0])
    logarithms = np.asarray(_with_data(sizes, np.log(sizes.data)) @ np.ones(sizes.shape[1]))
    return np.asarray(np.exp(logarithms / np.maximum(counts, 1)), np.float64)


def _primal_residual(lp: Lp, sizes: "sp.csc_array[np.float64]", x: Floats, activity: Floats) -> tuple[float, str]:
    """The largest relative violation of a bound, and its place."""
    values = np.concatenate([x, activity])
    lower, upper = np.concatenate([lp.lower, lp.row_lower]), np.concatenate([lp.upper, lp.row_upper])
    units = np.concatenate([np.ones(len(x)), _row_units(sizes) + CANCELLATION * (sizes @ np.abs(x))])
    errors = _relative(np.maximum(np.maximum(lower - values, values - upper), 0.0), units + np.abs(values))
    if not errors.any():
        return 0.0, ""
    worst = int(errors.argmax())
    return float(errors[worst]), f"column {worst}" if worst < len(x) else f"row {worst - len(x)}"


def _dual_residuals(
    lp: Lp, sizes: "sp.csc_array[np.float64]", result: Result, activity: Floats, tolerance: float
) -> tuple[float, float, int]:
    """The dual residual, the gap, and the column of the former."""
    if not np.isfinite(result.duals).all():
        return WORST, WORST, 0
    # A dual of the wrong sign is dropped, so that it is judged by what it hid in the reduced costs.
    duals = np.where(np.isinf(_supporting(result.duals, lp.row_lower, lp.row_upper)), 0.0, result.duals)
    reduced = lp.costs - lp.matrix.T @ duals
    costs = np.abs(lp.costs)
    least_cost = float(costs[costs > 0].min()) if costs.any() else 1.0
    scales = costs + sizes.T @ (np.abs(duals) + VECTOR_NOISE * _largest(duals))
    errors = _relative(np.abs(reduced), scales + least_cost)
    distances = np.abs(result.x - _supporting(reduced, lp.lower, lp.upper))
    # A reduced cost off its bound counts in the gap, unless that bound is missing or the cost is round-off.
    in_gap = np.isfinite(distances) & ((errors > CANCELLATION * tolerance) | (distances == 0))
    errors[in_gap] = 0.0
    row_distances = np.abs(activity - _supporting(duals, lp.row_lower, lp.row_upper))
    counted = np.abs(duals) > DROP_TOLERANCES[0] * _largest(duals)
    gap = (np.abs(reduced) * distances)[in_gap].sum() + (np.abs(duals) * row_distances)[counted].sum()
    scale = abs((lp.costs * result.x).sum()) + CANCELLATION * (scales * np.abs(result.x)).sum() + least_cost
    relative_gap = float(np.nan_to_num(gap / scale, nan=WORST, posinf=WORST))
    return _largest(errors), relative_gap, int(errors.argmax()) if errors.size else 0


def _cleanings(vector: Floats | None, wrong_up: Flags, wrong_down: Flags) -> list[Floats]:
    """A certificate at unit size for each drop tolerance, without entries whose sign is marked as wrong."""
    if vector is None or not np.isfinite(vector).all():
        return []
    vector = np.where(np.where(vector > 0, wrong_up, wrong_down), 0.0, vector)
    if not vector.any():
        return []
    vector = vector / _largest(vector)
    return [np.where(np.abs(vector) > level, vector, 0.0) for level in DROP_TOLERANCES]


def _check_farkas(lp: Lp, sizes: "sp.csc_array[np.float64]", given: Floats | None) -> tuple[Floats | None, str]:
    reason = "there is no usable Farkas vector"
    for farkas in _cleanings(given, np.isinf(lp.row_lower), np.isinf(lp.row_upper)):
        combined, terms = np.asarray(lp.matrix.T @ farkas), sizes.T @ np.abs(farkas)
        bounds = _supporting(-combined, lp.lower, lp.upper)
        bounds[np.isinf(bounds) & (np.abs(combined) <= ZERO_SUM * terms)] = 0.0
        if np.isinf(bounds).any():
            reason = f"the Farkas vector needs a bound that column {np.isinf(bounds).argmax()} lacks"
            continue
        least, greatest = farkas * _supporting(farkas, lp.row_lower, lp.row_upper), combined * bounds
        if least.sum() - greatest.sum() > MARGIN * (np.abs(least).sum() + np.abs(greatest).sum()):
            return farkas, ""
        reason = "the Farkas vector does not separate the row bounds from the column bounds"
    return None, reason


def _check_ray(lp: Lp, sizes: "sp.csc_array[np.float64]", given: Floats | None) -> tuple[Floats | None, str]:
    reason = "there is no usable ray"
    for ray in _cleanings(given, np.isfinite(lp.upper), np.isfinite(lp.lower)):
        change = np.asarray(lp.matrix @ ray)
        blocked = np.isfinite(np.where(change > 0, lp.row_upper, lp.row_lower))
        blocked &= np.abs(change) > ZERO_SUM * (sizes @ np.abs(ray))
        gains = lp.costs * ray
        if blocked.any():
            reason = f"the ray leaves the bounds of row {blocked.argmax()}"
        elif gains.sum() < -MARGIN * np.abs(gains).sum():
            return ray, ""
        else:
            reason = "the ray does not improve the objective"
    return None, reason
