"""From an `Lp` to the model that presolve works on, and back."""

import numpy as np
import scipy.sparse as sp

from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.jit import kernel
from solver_core.model.lp import Lp
from solver_core.model.tree import Tree
from solver_core.presolve.lines import Lines, end_of
from solver_core.presolve.log import Log
from solver_core.presolve.model import Model
from solver_core.presolve.thresholds import LEAST_SPARE, SPARE_PER_NONZERO, WORK_PER_NONZERO

_LARGEST_INDEX = 2**31 - 1


def _depths(parent: Ints) -> Ints:
    """The depth of each block, by pointer doubling."""
    depth, ancestor = (parent >= 0).astype(np.int32), parent.copy()
    while (open_blocks := np.flatnonzero(ancestor >= 0)).size:
        above = ancestor[open_blocks]
        depth[open_blocks] += depth[above]
        ancestor[open_blocks] = ancestor[above]
    return depth


def _empty_lines(lower: Floats, upper: Floats, entries: int, capacity: int) -> Lines:
    size = len(lower)
    return Lines(
        size=size,
        start=np.empty(size + 1, np.int32),
        count=np.zeros(size, np.int32),
        room=np.zeros(size, np.int32),
        index=np.empty(capacity, np.int32),
        value=np.empty(capacity),
        twin=np.empty(capacity, np.int32),
        used=entries,
        capacity=capacity,
        lower=lower.copy(),
        upper=upper.copy(),
        noise=np.zeros(size),
        stale=np.zeros(size, np.bool_),
        state=np.zeros(size, np.int8),
        queue=np.empty(size, np.int32),
    )


@kernel
def _link(rows: Lines, columns: Lines) -> None:
    """Fill in both sides from the columns' starts, indices and values."""
    for place in range(columns.used):
        rows.room[columns.index[place]] += 1
    rows.start[0] = 0
    for row in range(rows.size):
        rows.start[row + 1], rows.stale[row] = rows.start[row] + rows.room[row], True
    for column in range(columns.size):
        columns.count[column] = columns.room[column] = columns.start[column + 1] - columns.start[column]
        for place in range(columns.start[column], columns.start[column + 1]):
            row = columns.index[place]
            columns.twin[place] = twin = end_of(rows, row)
            rows.index[twin], rows.value[twin], rows.twin[twin] = column, columns.value[place], place
            rows.count[row] += 1


def load(lp: Lp, tree: Tree | None) -> Model:
    matrix, row_count, steps = lp.matrix, lp.row_count, lp.row_count + lp.column_count
    entries = matrix.nnz
    capacity = min((1 + SPARE_PER_NONZERO) * entries + LEAST_SPARE, _LARGEST_INDEX)
    rows = _empty_lines(lp.row_lower, lp.row_upper, entries, capacity)
    columns = _empty_lines(lp.lower, lp.upper, entries, capacity)
    columns.start[:], columns.index[:entries], columns.value[:entries] = matrix.indptr, matrix.indices, matrix.data
    _link(rows, columns)
    costs = lp.costs.copy()
    log = Log(
        kind=np.empty(steps, np.int8),
        flags=np.empty(steps, np.int8),
        side=np.empty(steps, np.int8),
        line=np.empty(steps, np.int32),
        partner=np.empty(steps, np.int32),
        pivot=np.empty(steps),
        value=np.empty(steps),
        start=np.zeros(steps + 1, np.int32),
        term_index=np.empty(capacity, np.int32),
        term_value=np.empty(capacity),
        spare=capacity - entries,
        costs=costs,
        lower=columns.lower,
        upper=columns.upper,
    )
    model = Model(
        rows=rows,
        columns=columns,
        costs=costs,
        offset=lp.offset,
        log=log,
        least=np.empty(row_count),
        most=np.empty(row_count),
        open_below=np.empty(row_count, np.int32),
        open_above=np.empty(row_count, np.int32),
        largest=np.empty(row_count),
        dual_lower=np.empty(row_count),
        dual_upper=np.empty(row_count),
        hints=np.zeros(lp.column_count, np.int8),
        work_left=WORK_PER_NONZERO * capacity // (1 + SPARE_PER_NONZERO),
    )
    if tree is not None:
        model.has_tree, model.block_of_row = 1, tree.block_of_row.astype(np.int32)
        model.depth_of_row = _depths(tree.parent)[tree.block_of_row]
    return model


@kernel
def _gather(rows: Lines, kept_rows: Ints, next_place: Ints, indices: Ints, values: Floats) -> None:
    """Going through the rows in order leaves each column sorted."""
    for number in range(len(kept_rows)):
        row = kept_rows[number]
        for place in range(rows.start[row], end_of(rows, row)):
            target = next_place[rows.index[place]]
            indices[target], values[target] = number, rows.value[place]
            next_place[rows.index[place]] = target + 1


def extract(model: Model, kept_rows: Ints, kept_columns: Ints) -> Lp:
    rows, columns = model.rows, model.columns
    starts, next_place = np.zeros(len(kept_columns) + 1, np.int32), np.empty(columns.size, np.int32)
    columns.count.take(kept_columns).cumsum(out=starts[1:])
    next_place[kept_columns] = starts[:-1]
    indices, values = np.empty(starts[-1], np.int32), np.empty(starts[-1])
    _gather(rows, kept_rows, next_place, indices, values)
    matrix = sp.csc_array((values, indices, starts), shape=(len(kept_rows), len(kept_columns)))
    costs, lower, upper = (part.take(kept_columns) for part in (model.costs, columns.lower, columns.upper))
    return Lp(matrix, costs, lower, upper, rows.lower.take(kept_rows), rows.upper.take(kept_rows), model.offset)
