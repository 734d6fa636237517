"""The point of the interior method, and the directions in which it may move.

`x` holds the variables, the boxed ones' distances from their upper bounds, and the slacks of the ties; `z` holds the
duals of those. So all complementary pairs are one range, from `free_count` on. A part of a pass has some columns, and
their pairs.
"""

import numpy as np

from solver_core.cholesky.system import Solve, System, new_solve
from solver_core.interior.standard_form import StandardForm
from solver_core.kernels.arrays import Floats, Longs, Singles
from solver_core.kernels.jit import inlined, inner
from solver_core.kernels.record import Record

SUMS = 8  # for each part: a cache line
SAMPLED, GOLDEN = 2048, 0.6180339887498949  # its multiples are even, and keep step with no period of a model
FIRST_BOUNDS, BOXES, TIES = range(3)  # the kinds of pairs


class Direction(Record):
    """It removes the residuals, and changes the pairs' products by `target`, to first order.

    A pass is as fast as its memory, so only the solve is stored. The changes of the boxes and of `z` follow from it,
    and any target will do, so a rounded one does.
    """

    solve: Solve
    target: Singles
    primal_step: float  # to the boundary
    dual_step: float
    primal_part: int  # that has a pair which blocks it
    dual_part: int
    # The products' sum changes by these, times the primal length, the dual one, and both.
    primal_slope: float
    dual_slope: float
    curvature: float


class Iterate(Record):
    system: System
    free_count: int
    box_count: int
    cost: Floats
    load: Floats  # the cost with what the ties' duals add
    sides: Floats
    widths: Floats  # and then the sides of the ties
    x: Floats
    y: Floats
    z: Floats

    primal_residual: Floats
    dual_residual: Floats
    box_residual: Floats  # and then that of the ties

    # What a pass is given, and what its parts find.
    direction: Direction
    earlier: Direction
    centre: float
    most: float  # of a second-order term
    primal: float  # the length of a step
    dual: float
    primal_floor: float  # the share of its value that a pair's member keeps at least
    dual_floor: float
    regularisation: float
    free_regularisation: float
    sums: Floats
    sample_count: int
    sample: Longs  # of the pairs
    falls: Floats  # in a whole step, as shares of the values: of the sample's x, and then of its z


def new_iterate(system: System, form: StandardForm) -> Iterate:
    """It takes over the form's costs."""
    widths, sides = np.append(form.widths, form.tie_sides), np.zeros(system.factor.node_count)
    sides[system.node_of_row] = form.sides
    pairs = len(form.cost) + len(widths) - form.free_count
    sample = form.free_count + np.unique((np.arange(SAMPLED) * GOLDEN % 1.0 * pairs).astype(np.int64))[:pairs]
    return Iterate(
        system=system,
        free_count=form.free_count,
        box_count=len(form.widths),
        cost=form.cost,
        load=form.cost.copy() if system.ties.count else form.cost,
        sides=sides,
        widths=widths,
        box_residual=np.zeros(len(widths)),
        dual_residual=np.zeros(len(form.cost)),
        sums=np.zeros((system.part_count, SUMS)).ravel(),
        sample_count=len(sample),
        sample=sample,
        falls=np.zeros(2 * len(sample)),
        **{name: np.zeros(len(form.cost) + len(widths)) for name in ("x", "z")},
        **{name: np.zeros(len(sides)) for name in ("y", "primal_residual")},
    )


def new_direction(point: Iterate) -> Direction:
    tie_side = point.box_residual[point.box_count :]
    solve = new_solve(point.system, point.primal_residual, tie_side, len(point.x) - point.box_count)
    return Direction(solve=solve, target=np.zeros(len(point.x), np.float32))


@inner
def first_tie(point: Iterate) -> int:
    """Its place among the pairs."""
    return point.system.column_count + point.box_count


@inner
def pairs_of(point: Iterate, part: int, kind: int) -> tuple[int, int]:
    """The range of the part's pairs of one kind."""
    first, end = int(point.system.first_column[part]), int(point.system.first_column[part + 1])
    if kind == FIRST_BOUNDS:
        return max(first, point.free_count), max(end, point.free_count)
    if kind == TIES:
        return first_tie(point) + point.system.ties.first[part], first_tie(point) + point.system.ties.first[part + 1]
    columns = point.system.column_count
    return max(first + point.box_count, columns), max(end + point.box_count, columns)


@inlined
def changes_of(point: Iterate, direction: Direction, kind: int, pair: int) -> tuple[float, float]:
    """Of its x and its z."""
    dx = direction.solve.dx[pair - (kind != FIRST_BOUNDS) * point.box_count]
    if kind == BOXES:
        dx = point.box_residual[pair - point.system.column_count] - dx
    return dx, (direction.target[pair] - point.z[pair] * dx) / point.x[pair]
