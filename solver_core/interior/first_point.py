"""The first iterate: Mehrotra's least-squares point and duals, moved well inside their bounds; or a given one."""

from collections.abc import Callable

import numpy as np

from solver_core.interior import thresholds
from solver_core.interior.iterate import Direction, Iterate
from solver_core.interior.newton import Newton
from solver_core.interior.standard_form import Translation
from solver_core.kernels.arrays import Floats
from solver_core.kernels.jit import kernel
from solver_core.kernels.vectors import largest_size, size_sum


def find_first_point(
    newton: Newton, spare: Direction, translation: Translation, factorise: Callable[[], None]
) -> tuple[float, float]:
    """Scales typical values and costs to 1, and returns their units."""
    point, columns, free = newton.point, len(newton.point.cost), newton.point.free_count
    _, boxes, ties = _ranges(point)
    # The user's zero, where the first bound allows it.
    zero = translation.values_from_engine(0.0)
    np.maximum(zero, 0.0, out=zero)
    point.x[:columns], point.x[ties] = zero[:columns], zero[columns:]
    newton.measure()

    # With these, the diagonal is 1, the boxes have no say, and a direction is the shortest that removes the residuals.
    point.x[:], point.z[:], point.x[boxes], point.z[boxes] = 1.0, 1.0, 2.0**100, 2.0**-100
    point.system.dual_regularisation = thresholds.FIRST_REGULARISATION
    newton.set_diagonal(0.0, 1.0)
    factorise()
    point.dual_residual[:] = 0.0
    newton.aim(spare, 1.0, spare, 0.0)
    moved, moved_size = np.add(zero, spare.solve.dx, out=zero), _mean_size(spare.solve.dx)
    point.primal_residual[:], point.box_residual[:], point.dual_residual[:] = 0.0, 0.0, point.cost
    newton.aim(spare, 1.0, spare, 0.0)
    reduced = np.negative(spare.solve.dx, out=spare.solve.dx)

    value_unit = max(moved_size, thresholds.WIDTH_SHARE * _median_size(point.widths[: point.box_count])) or 1.0
    cost_unit = max(_mean_size(reduced), 1e-3 * size_sum(point.cost) / max(len(reduced), 1)) or 1.0
    for vector in (moved, point.sides, point.widths):
        vector /= value_unit
    for vector in (reduced, point.cost):
        vector /= cost_unit
    point.load[:], point.y[:] = point.cost, (point.system.kept_column < 0) * spare.solve.dy[: len(point.y)] / cost_unit
    _place(point, moved, reduced)
    if free < len(point.x):
        _move_inside(point.x[free:], point.z[free:], largest_size(reduced))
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
    np.subtract(point.widths[: point.box_count], point.x[boxed], out=point.x[boxes])
    np.subtract(np.maximum(reduced[boxed], 0.0, out=point.z[boxed]), reduced[boxed], out=point.z[boxes])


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
    balance = np.sqrt((_mean_size(x[x < thresholds.FAR_BOUND * _median_size(x) + 1.0]) or 1.0) / (_mean_size(z) or 1.0))
    balance *= thresholds.GIVEN_BALANCE
    is_low = np.flatnonzero((x <= 0) | (z <= 0) | (x * z < thresholds.LOW_PRODUCT * centre))
    value, dual = x[is_low] / balance, z[is_low] * balance
    larger = np.maximum(np.maximum(value, dual), np.sqrt(centre))
    x[is_low] = balance * np.where(value > dual, larger, centre / larger)
    z[is_low] = centre / x[is_low]


def _move_inside(x: Floats, z: Floats, largest_reduced: float) -> None:
    """A bound that is far away has no say in the shifts, and its dual is as small as makes the product ordinary."""
    x_shift = max(thresholds.FIRST_SHIFT, -thresholds.OUTLIER_SHARE * x.min())
    z_shift = max(thresholds.FIRST_SHIFT, thresholds.OUTLIER_SHARE * largest_reduced)
    _shift(x, z, x_shift, z_shift, thresholds.FAR_BOUND * (_median_size(x) + x_shift))


@kernel
def _shift(x: Floats, z: Floats, x_shift: float, z_shift: float, far: float) -> None:
    """Their sizes, by these shifts and then by those that balance the products."""
    products = x_sum = z_sum = 0.0
    for pair in range(len(x)):
        near, dual = min(abs(x[pair]) + x_shift, far), abs(z[pair]) + z_shift
        products, x_sum, z_sum = products + near * dual, x_sum + near, z_sum + dual
    more_x, more_z = 0.5 * products / z_sum, 0.5 * products / x_sum
    for pair in range(len(x)):
        x[pair] = abs(x[pair]) + x_shift + more_x
        z[pair] = (abs(z[pair]) + z_shift + more_z) * min((far + more_x) / x[pair], 1.0)


def _mean_size(vector: Floats) -> float:
    return size_sum(vector) / max(len(vector), 1)


def _median_size(vector: Floats) -> float:
    """Of a sample."""
    sample = np.sort(np.abs(vector[:: len(vector) // 1000 + 1]))
    return float(sample[len(sample) // 2]) if len(sample) else 0.0
