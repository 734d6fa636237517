"""The crossover's first basis: independent columns among those that are off their bounds, completed by slacks.

A Markowitz elimination chooses them. It refuses a pivot that would make the inverse large, so the basis is well
conditioned. The pushes bring in the columns that are left out.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from solver_core.factor.arrangement import gathered, places_among
from solver_core.factor.dense_nucleus import eliminate_densely, has_filled_in
from solver_core.factor.elimination import (
    Elimination,
    eliminate,
    load_nucleus,
    load_rows,
    measure_row,
    new_elimination,
    place_in_row,
    remove_from_row,
)
from solver_core.factor.layout import Layout
from solver_core.factor.state import room_for
from solver_core.factor.thresholds import LONG_LINE, MARKOWITZ_SEARCH, PIVOT_SHARE
from solver_core.kernels.arrays import Flags, Floats
from solver_core.kernels.buckets import enter, leave
from solver_core.kernels.jit import inner, kernel
from solver_core.kernels.record import Record

BATCH_WORK = 20_000_000
MOST_GROWTH = 1e5  # of an entry of the first basis's inverse, as far as its elimination can tell
LEAST_ROW_SHARE = 1e-3  # of a pivot of that elimination, against its row
LEAST_DENSE_PIVOT = 1e-4
ROOM, DENSE_ROOM = (24, 6), 2**24


class Selection(Record):
    elimination: Elimination
    # The largest product of multipliers on a path that ends here, in L and in U.
    row_growth: Floats
    column_growth: Floats
    best_row: int
    best_column: int
    best_cost: float
    columns_left: int


def first_basis(layout: Layout, is_off: Flags, poll: Callable[[], None], dense_room: int = DENSE_ROOM) -> Flags:
    """Long rows and columns are left to the pushes: the elimination would search them again and again."""
    is_basic, open_rows = np.zeros_like(is_off), np.flatnonzero(~is_off[layout.slack_of_row]).astype(np.int32)
    is_basic[layout.slack_of_row] = True
    columns = np.flatnonzero(is_off & ~is_basic & (np.diff(layout.column_start) <= LONG_LINE)).astype(np.int32)
    by_column, rows = (layout.column_start, layout.entry_row, layout.entry_value), len(open_rows)
    lines = gathered(by_column, columns, places_among(open_rows, layout.row_count))
    matrix = sp.csc_array(lines[::-1], shape=(rows, len(columns)))
    matrix.data *= np.bincount(matrix.indices, minlength=rows)[matrix.indices] <= LONG_LINE
    matrix.eliminate_zeros()
    room = room_for(matrix.nnz, *ROOM) + min(4 * rows * rows, dense_room) + 2 * rows + 2**16
    state = new_elimination(rows, len(columns), min(room, 2**31 - 1), PIVOT_SHARE)
    state.rows, state.columns, state.input_start[: len(columns) + 1] = rows, len(columns), matrix.indptr
    state.input_row[: matrix.nnz], state.input_value[: matrix.nnz] = matrix.indices, matrix.data
    selection = Selection(
        elimination=state, row_growth=np.ones(rows), column_growth=np.ones(len(columns)), columns_left=len(columns)
    )
    _begin(selection)
    while _select_some(selection):
        poll()
    is_basic[layout.slack_of_row[open_rows[state.step_of_row[:rows] >= 0]]] = False
    is_basic[columns[state.pivot_column[: state.rank]]] = True
    return is_basic


@kernel
def _begin(selection: Selection) -> None:
    selection.elimination.lower_start[0] = 0
    load_rows(selection.elimination)
    load_nucleus(selection.elimination)


@inner
def _leave_out(selection: Selection, column: int) -> None:
    state = selection.elimination
    leave(state.column_buckets, column)
    selection.columns_left -= 1
    for entry in range(state.column_start[column], state.column_start[column] + state.column_length[column]):
        row = state.column_row[entry]
        if state.step_of_row[row] >= 0:
            continue
        remove_from_row(state, row, place_in_row(state, row, column))
        leave(state.row_buckets, row)
        enter(state.row_buckets, row, state.row_length[row])
        measure_row(state, row)
        state.work += state.row_length[row]


@inner
def _consider(selection: Selection, column: int) -> bool:
    """Note the column's best pivot. If it has none it is left out, and the answer is False."""
    state, has_pivot = selection.elimination, False
    first, length = state.column_start[column], state.column_length[column]
    for entry in range(first, first + length):
        row = int(state.column_row[entry])
        if state.step_of_row[row] >= 0:
            continue
        size = abs(state.row_value[place_in_row(state, row, column)])
        growth = selection.row_growth[row] * selection.column_growth[column] / size
        if growth <= MOST_GROWTH and size >= LEAST_ROW_SHARE * state.row_largest[row]:
            has_pivot, cost = True, ((length - 1) * (state.row_length[row] - 1) + 1) * (1.0 + growth / 100.0)
            if cost < selection.best_cost:
                selection.best_row, selection.best_column, selection.best_cost = row, column, cost
        state.work += state.row_length[row]
    if not has_pivot:
        _leave_out(selection, column)
    return has_pivot


@inner
def _search(selection: Selection) -> None:
    """Look at a few of the shortest columns, and at those of the shortest row."""
    state, examined, count = selection.elimination, 0, 0
    selection.best_row, selection.best_cost = -1, np.inf
    while (
        examined < MARKOWITZ_SEARCH
        and count <= min(state.rows, state.columns + LONG_LINE)
        and selection.columns_left > 0
    ):
        column, row = (
            int(state.column_buckets.first[count]),
            int(state.row_buckets.first[count]) if 0 < count <= state.columns else -1,
        )
        while column >= 0 and examined < MARKOWITZ_SEARCH and selection.best_cost > 1.1:
            following = int(state.column_buckets.following[column])
            examined += _consider(selection, column)
            column = following
        for place in range(min(count, MARKOWITZ_SEARCH) if row >= 0 and selection.best_cost > 1.1 else 0):
            if place < state.row_length[row]:
                examined += _consider(selection, state.row_column[state.row_start[row] + place])
        if selection.best_cost <= count * count + 0.1:
            return
        count += 1


@kernel
def _select_some(selection: Selection) -> bool:
    """False when no more can be chosen."""
    state = selection.elimination
    state.work = 0
    while state.work < BATCH_WORK:
        _search(selection)
        row, column = selection.best_row, selection.best_column
        if row < 0 or state.exhausted or state.lower_start[state.rank] + state.rows > state.capacity:
            return False
        if has_filled_in(state, row, column):
            eliminate_densely(state, LEAST_DENSE_PIVOT)
            return False
        eliminate(state, row, column)
        selection.columns_left, state.work = selection.columns_left - 1, state.work + 60
        for entry in range(state.lower_start[state.rank - 1], state.lower_start[state.rank]):
            growth = selection.row_growth[row] * abs(state.lower_value[entry])
            selection.row_growth[state.lower_row[entry]] = max(selection.row_growth[state.lower_row[entry]], growth)
        scale = selection.column_growth[column] / abs(state.pivot_value[state.rank - 1])
        for place in range(state.row_start[row], state.row_start[row] + state.row_length[row]):
            other = state.row_column[place]
            selection.column_growth[other] = max(selection.column_growth[other], scale * abs(state.row_value[place]))
    return True
