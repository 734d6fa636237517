"""The first iterate: Mehrotra's least-squares point and duals, moved well inside their bounds; or a given one."""

from collections.abc import Callable

import numpy as np

from solver_core.interior import thresholds
from solver_core.interior.iterate import Direction, Iterate
from solver_core.interior.newton import Newton
from solver_core.interior.standard_form import Translation
from solver_core.kernels.arrays import Floats


def find_first_point(
    newton: Newton, spare: Direction, translation: Translation, factorise: Callable[[], None]
) -> tuple[float, float]:
    """Scales typical values and costs to 1, and returns their units."""
    point, columns, free = newton.point, len(newton.point.cost), newton.point.free_count
    _, boxes, ties = _ranges(point)
    # The user's zero, where the first bound allows it.
    zero = np.maximum(
        translation.from_engine(np.zeros(len(translation.origin)), np.zeros(len(translation.rows)))[0], 0.0
    )
    point.x[:columns], point.x[ties] = zero[:columns], zero[columns:]
    newton.measure()

    # With these, the diagonal is 1, the boxes have no say, and a direction is the shortest that removes the residuals.
    point.x[:], point.z[:], point.x[boxes], point.z[boxes] = 1.0, 1.0, 2.0**100, 2.0**-100
    point.system.dual_regularisation = thresholds.FIRST_REGULARISATION
    newton.set_diagonal(0.0, 1.0)
    factorise()
    point.dual_residual[:] = 0.0
    newton.aim(spare, 1.0, spare, 0.0)
    moved = spare.solve.dx.copy()
    point.primal_residual[:], point.box_residual[:], point.dual_residual[:] = 0.0, 0.0, point.cost
    newton.aim(spare, 1.0, spare, 0.0)
    reduced = -spare.solve.dx

    value_unit = max(_mean_size(moved), thresholds.WIDTH_SHARE * _median(point.widths[: point.box_count])) or 1.0
    cost_unit = max(_mean_size(reduced), 1e-3 * float(np.abs(point.cost).sum()) / max(len(reduced), 1)) or 1.0
    moved += zero
    for vector in (moved, point.sides, point.widths):
        vector /= value_unit
    for vector in (reduced, point.cost):
        vector /= cost_unit
    point.load[:], point.y[:] = point.cost, (point.system.kept_column < 0) * spare.solve.dy[: len(point.y)] / cost_unit
    _place(point, moved, reduced)
    if free < len(point.x):
        _move_inside(point.x[free:], point.z[free:], float(np.abs(reduced).max()))
    return value_unit, cost_unit


def _ranges(point: Iterate) -> tuple[slice, slice, slice]:
    """Of the boxed columns, of their second pairs, and of the ties."""
    columns, boxes = len(point.cost), point.box_count
    return slice(columns - boxes, columns), slice(columns, columns + boxes), slice(columns + boxes, None)


def _place(point: Iterate, values: Floats, reduced: Floats) -> None:
    """Both are over the columns and then the ties."""
    columns, (boxed, boxes, ties) = len(point.cost), _ranges(point)
    point.x[:columns], point.z[:columns] = values[:columns], reduced[:columns]
    point.x[ties], point.z[ties], point.z[: point.free_count] = values[columns:], reduced[columns:], 0.0
    point.x[boxes] = point.widths[: point.box_count] - point.x[boxed]
    point.z[boxed], point.z[boxes] = np.maximum(reduced[boxed], 0.0), np.maximum(-reduced[boxed], 0.0)


def take_given_point(newton: Newton, values: Floats, y: Floats, tie_duals: Floats, room: float) -> None:
    """Go on from an earlier iterate, or from the optimum of a similar problem.

    The mean product is `room` times what the point lacks. A pair keeps its larger member, and the other is fitted.
    """
    point, free, (boxed, boxes, ties) = newton.point, newton.point.free_count, _ranges(newton.point)
    point.z[:], point.y[point.system.node_of_row] = 0.0, y
    point.z[ties] = tie_duals
    newton.measure()
    _place(point, values, np.append(point.dual_residual, tie_duals))
    newton.measure()
    x, z = point.x[free:], point.z[free:]
    if not len(x):
        return
    lacks = [(x, z), (point.primal_residual, point.y), (point.dual_residual, point.x[: len(point.cost)])]
    lacks.append((point.box_residual, point.z[len(point.cost) :]))
    least = thresholds.LEAST_GIVEN_GAP * (1e-6 + abs(float(np.einsum("i,i", point.cost, values[: len(point.cost)]))))
    centre = max(sum(float(np.abs(one * other).sum()) for one, other in lacks), least) / len(x)
    centre *= room
    # The far bound's dual is not seen in the reduced cost.
    hidden = centre / np.maximum(np.maximum(point.x[boxed], point.x[boxes]), np.sqrt(centre))
    point.z[boxed] += hidden
    point.z[boxes] += hidden
    balance = np.sqrt(
        (_mean_size(x[x < thresholds.FAR_BOUND * _median(np.abs(x)) + 1.0]) or 1.0) / (_mean_size(z) or 1.0)
    )
    balance *= thresholds.GIVEN_BALANCE
    is_low = np.flatnonzero((x <= 0) | (z <= 0) | (x * z < thresholds.LOW_PRODUCT * centre))
    value, dual = x[is_low] / balance, z[is_low] * balance
    larger = np.maximum(np.maximum(value, dual), np.sqrt(centre))
    x[is_low] = balance * np.where(value > dual, larger, centre / larger)
    z[is_low] = centre / x[is_low]


def _move_inside(x: Floats, z: Floats, largest_reduced: float) -> None:
    """A bound that is far away has no say in the shifts, and its dual is as small as makes the product ordinary."""
    x[:] = np.abs(x) + max(thresholds.FIRST_SHIFT, -thresholds.OUTLIER_SHARE * x.min())
    z[:] = np.abs(z) + max(thresholds.FIRST_SHIFT, thresholds.OUTLIER_SHARE * largest_reduced)
    far = thresholds.FAR_BOUND * _median(x)
    near = np.minimum(x, far)
    product = 0.5 * float((near * z).sum())
    x_shift, z_shift = product / z.sum(), product / near.sum()
    x += x_shift
    z += z_shift
    z *= np.minimum((far + x_shift) / x, 1.0)


def _mean_size(vector: Floats) -> float:
    return float(np.abs(vector).sum()) / max(len(vector), 1)


def _median(vector: Floats) -> float:
    """Of a sample."""
    sample = np.sort(vector[:: len(vector) // 1000 + 1])
    return float(sample[len(sample) // 2]) if len(sample) else 0.0
