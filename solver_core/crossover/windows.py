"""Primal pushes within windows of neighbouring rows, before those on the whole problem.

On the whole basis of a long staircase, a push moves variables in most periods. Yet most of the optimal face is local:
a window's own columns can trade with each other while all others stand still. Such a push costs what the window does,
whatever the size of the problem, and windows can be taken by several threads at once.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from solver_core.control.run import Steps
from solver_core.control.threads import run_all
from solver_core.control.watch import Watch
from solver_core.crossover.crossover import Complementary, Crossover
from solver_core.factor.arrangement import matrix_of
from solver_core.factor.thresholds import LONG_LINE
from solver_core.kernels.arrays import Floats, Longs
from solver_core.model.lp import Lp
from solver_core.model.tree import one_block
from solver_core.simplex.boundary import engine_for
from solver_core.simplex.engine import Engine

FIRST_WINDOW, WINDOW_GROWTH = 6000, 6  # rows
LEAST_WINDOWS = 4
WORTH_A_ROUND = 2000  # with fewer pushes to make, they are made on the whole


def load_after_windows(crossover: Crossover) -> Steps[None]:
    """Load the first basis, again after these pushes if it leaves out many variables."""
    engine, layout, size = crossover.engine, crossover.engine.layout, FIRST_WINDOW
    crossover.load_first_basis()
    is_off = crossover.is_off()
    seated = np.count_nonzero(is_off & engine.simplex.is_basic)
    while LEAST_WINDOWS * size <= layout.row_count and np.count_nonzero(is_off) - seated > WORTH_A_ROUND:
        variables = np.flatnonzero(
            is_off & (np.diff(layout.column_start) <= LONG_LINE) & (layout.link_start > layout.column_start[:-1])
        )
        # Long rows come early in a block, so a column's last one says where it belongs. No two sizes share a border.
        window = (layout.entry_row[layout.link_start[variables] - 1] + size // 3) // size
        members = np.split(variables[np.argsort(window, kind="stable")], np.cumsum(np.bincount(window))[:-1])
        push = partial(_push_window, engine, crossover.state.value)
        yield from run_all([partial(push, some) for some in members if len(some) > 1], engine.watch)
        is_off, size = crossover.is_off(), size * WINDOW_GROWTH
    if size > FIRST_WINDOW:
        crossover.load_first_basis()


def _push_window(whole: Engine, value: Floats, variables: Longs, watch: Watch) -> Steps[None]:
    """It reads and writes only these variables' values. A row whose slack is not among them keeps its activity."""
    layout = whole.layout
    is_slack = layout.slack_of_row[layout.entry_row[layout.column_start[variables]]] == variables
    columns, matrix = variables[~is_slack], matrix_of(layout)[:, variables[~is_slack]]
    if not matrix.nnz:
        return
    rows, places = np.unique(matrix.indices, return_inverse=True)
    matrix = sp.csc_array((matrix.data, places.astype(np.int32), matrix.indptr), shape=(len(rows), len(columns)))
    slacks, activity = layout.slack_of_row[rows], matrix @ value[columns]
    may_move = np.isin(slacks, variables[is_slack])
    rise, fall = (np.where(may_move, value[slacks] - bound[slacks], 0.0) for bound in (whole.lower, whole.upper))
    lp = Lp(
        matrix, np.zeros(len(columns)), whole.lower[columns], whole.upper[columns], activity + fall, activity + rise
    )
    ours = np.append(columns, slacks)
    given = layout.given_variable[ours]
    view = replace(whole.view, variables=whole.view.variables[given], units=whole.view.units[given], auxiliary=True)
    part = engine_for(lp, one_block(len(rows)), watch, whole.tolerances, view)
    order = part.layout.given_variable
    before = np.append(value[columns], -activity)[order]
    crossover = Crossover(part, Complementary(before.copy(), np.zeros(len(before))))
    try:
        crossover.load_first_basis(dense_room=len(rows))  # hundreds of windows would each map a large room afresh
        yield from crossover.push_all()
    finally:
        part.start_point = None
    moved = np.flatnonzero(crossover.state.value != before)
    after, ours = crossover.state.value[moved], ours[order[moved]]
    inside = np.clip(value[ours] + (after - before[moved]), whole.lower[ours], whole.upper[ours])
    on_upper = np.where(after == part.upper[moved], whole.upper[ours], inside)
    value[ours] = np.where(after == part.lower[moved], whole.lower[ours], on_upper)
