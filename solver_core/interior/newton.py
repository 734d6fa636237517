"""The vector work of a step: residuals, Newton directions, their targets and their lengths.

`x` holds the variables and then the boxed ones' distances from their upper bounds; `z` holds the duals of those.
So all complementary pairs are one range, from `free_count` to `pair_end`.
"""

import numpy as np

from solver_core.interior.refinement import Refiner, new_refiner, refine
from solver_core.interior.system import System, add_column, column_times, solve
from solver_core.interior.vectors import add_multiple, dot, largest, mean_size
from solver_core.kernels.arrays import Floats
from solver_core.kernels.jit import kernel
from solver_core.kernels.record import Record, tail


class Iterate(Record):
    system: System
    free_count: int
    box_count: int
    pair_end: int
    cost: Floats
    sides: Floats
    widths: Floats
    x: Floats
    y: Floats
    z: Floats

    # Set by `measure`.
    primal_residual: Floats
    dual_residual: Floats
    box_residual: Floats
    primal_error: float
    dual_error: float
    objective: float
    dual_objective: float
    complementarity: float  # summed over the pairs
    value_size: float  # the mean
    price_size: float

    reciprocal_x: Floats
    reciprocal_z: Floats
    dual_side: Floats
    refiner: Refiner


class Direction(Record):
    """It removes the residuals, and changes the pairs' products by `target`, to first order."""

    target: Floats
    x: Floats
    y: Floats
    z: Floats
    primal_step: float  # to the boundary
    dual_step: float


def new_iterate(system: System, cost: Floats, sides: Floats, widths: Floats, free_count: int) -> Iterate:
    columns, nodes, end = len(cost), len(sides), len(cost) + len(widths)
    return Iterate(
        system=system,
        refiner=new_refiner(system),
        free_count=free_count,
        box_count=len(widths),
        pair_end=end,
        cost=cost,
        sides=sides,
        widths=widths,
        box_residual=np.zeros(len(widths)),
        **{name: np.zeros(end) for name in ("x", "z", "reciprocal_x", "reciprocal_z")},
        **{name: np.zeros(nodes) for name in ("y", "primal_residual")},
        **{name: np.zeros(columns) for name in ("dual_residual", "dual_side")},
    )


def new_direction(point: Iterate) -> Direction:
    return Direction(y=np.zeros(len(point.y)), **{name: np.zeros(len(point.x)) for name in ("target", "x", "z")})


@kernel
def measure(point: Iterate) -> None:
    system, columns, nodes = point.system, point.system.column_count, point.system.factor.node_count
    for node in range(nodes):
        point.primal_residual[node] = point.sides[node]
    for column in range(columns):
        add_column(system, column, -point.x[column], point.primal_residual)
        point.dual_residual[column] = point.cost[column] - column_times(system, column, point.y) - point.z[column]
    box_error, first_boxed = 0.0, columns - point.box_count
    for box in range(point.box_count):
        point.box_residual[box] = point.widths[box] - point.x[first_boxed + box] - point.x[columns + box]
        point.dual_residual[first_boxed + box] += point.z[columns + box]
        box_error = max(box_error, abs(point.box_residual[box]) / (1.0 + point.widths[box]))
    point.primal_error = max(largest(point.primal_residual, nodes), box_error)
    point.value_size, point.price_size = mean_size(point.x, columns), mean_size(point.y, nodes)
    point.dual_error = largest(point.dual_residual, columns)
    point.objective, point.complementarity = dot(point.cost, point.x, columns), dot(point.x, point.z, point.pair_end)
    point.dual_objective = dot(point.sides, point.y, nodes) - dot(point.widths, tail(point.z, columns), point.box_count)


@kernel
def set_diagonal(point: Iterate, regularisation: float, free_regularisation: float) -> None:
    diagonal, columns = point.system.diagonal, point.system.column_count
    for pair in range(point.free_count, point.pair_end):
        point.reciprocal_x[pair], point.reciprocal_z[pair] = 1.0 / point.x[pair], 1.0 / point.z[pair]
    for column in range(point.free_count):
        diagonal[column] = free_regularisation
    for column in range(point.free_count, columns):
        diagonal[column] = point.z[column] * point.reciprocal_x[column] + regularisation
    for pair in range(columns, point.pair_end):
        diagonal[pair - point.box_count] += point.z[pair] * point.reciprocal_x[pair]


@kernel
def find_direction(point: Iterate, direction: Direction, solves: bool, refines: bool) -> float:
    """Solve for the direction's target, or only refine. Returns the defect if it `refines`: above 1 it is too large."""
    columns, boxes, target, dx = point.system.column_count, point.box_count, direction.target, direction.x
    for column in range(columns):
        point.dual_side[column] = point.dual_residual[column] - target[column] * point.reciprocal_x[column]
    for pair in range(columns, point.pair_end):
        lacking = target[pair] - point.z[pair] * point.box_residual[pair - columns]
        point.dual_side[pair - boxes] += lacking * point.reciprocal_x[pair]
    if solves:
        solve(point.system, point.dual_side, point.primal_residual, dx, direction.y)
    defect = refine(point.refiner, point.dual_side, point.primal_residual, dx, direction.y) if refines else 0.0
    for pair in range(columns, point.pair_end):
        dx[pair] = point.box_residual[pair - columns] - dx[pair - boxes]
    primal = dual = 1e-10
    for pair in range(point.free_count, point.pair_end):
        dz = direction.z[pair] = (target[pair] - point.z[pair] * dx[pair]) * point.reciprocal_x[pair]
        primal, dual = max(primal, -dx[pair] * point.reciprocal_x[pair]), max(dual, -dz * point.reciprocal_z[pair])
    direction.primal_step, direction.dual_step = 1.0 / primal, 1.0 / dual
    return defect


@kernel
def complementarity_after(point: Iterate, direction: Direction, primal: float, dual: float) -> float:
    total = 0.0
    for pair in range(point.free_count, point.pair_end):
        total += (point.x[pair] + primal * direction.x[pair]) * (point.z[pair] + dual * direction.z[pair])
    return total


@kernel
def aim(point: Iterate, direction: Direction, centre: float, predictor: Direction, weight: float) -> None:
    """Aim all products at `centre`, allowing for this share of the predictor's second-order term."""
    for pair in range(point.free_count, point.pair_end):
        second_order = weight * predictor.x[pair] * predictor.z[pair]
        direction.target[pair] = centre - point.x[pair] * point.z[pair] - second_order


@kernel
def aim_at_outliers(point: Iterate, new: Direction, old: Direction, centre: float, primal: float, dual: float) -> None:
    """Gondzio's corrector: bring back the products that steps of these lengths would leave far from the centre."""
    low, high = 0.1 * centre, 10.0 * centre
    for pair in range(point.free_count, point.pair_end):
        product = (point.x[pair] + primal * old.x[pair]) * (point.z[pair] + dual * old.z[pair])
        new.target[pair] = old.target[pair] + max(min(max(product, low), high) - product, -high)


@kernel
def blocking_partners(point: Iterate, direction: Direction, primal: float, dual: float) -> tuple[float, float]:
    """For the pair that blocks each step: its blocking member now, times its other member after these steps."""
    by_primal = by_dual = np.inf
    for pair in range(point.free_count, point.pair_end):
        x, z = point.x[pair], point.z[pair]
        if x + direction.primal_step * direction.x[pair] <= 1e-9 * x:
            by_primal = min(by_primal, x * (z + dual * direction.z[pair]))
        if z + direction.dual_step * direction.z[pair] <= 1e-9 * z:
            by_dual = min(by_dual, z * (x + primal * direction.x[pair]))
    return by_primal, by_dual


@kernel
def take_step(point: Iterate, direction: Direction, primal: float, dual: float) -> None:
    add_multiple(point.x, primal, direction.x, point.pair_end)
    add_multiple(point.z, dual, direction.z, point.pair_end)
    add_multiple(point.y, dual, direction.y, point.system.factor.node_count)


@kernel
def solve_residuals(point: Iterate, direction: Direction) -> None:
    """Solve with the two residuals as the sides."""
    solve(point.system, point.dual_residual, point.primal_residual, direction.x, direction.y)
