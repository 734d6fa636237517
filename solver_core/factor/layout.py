"""The matrix [A | I], renumbered so that every block and every subtree is a contiguous range."""

import numpy as np
import scipy.sparse as sp

from solver_core.arrays import Floats, Ints
from solver_core.jit import inner, kernel
from solver_core.record import Record
from solver_core.tree import Tree


class Layout(Record):
    """Blocks are numbered children first. A block's variables are the columns it is home to, then its slacks.

    Block k has the rows row_start[k] to row_start[k + 1], and the slots of the same numbers.
    """

    row_count: int
    variable_count: int
    block_count: int
    parent: Ints
    depth: Ints
    first_descendant: Ints  # a leaf is its own
    row_start: Ints
    variable_start: Ints
    block_of_row: Ints
    home: Ints
    slack_of_row: Ints

    # By column, rows ascending: the entries in the home block, then from link_start those in its ancestors.
    column_start: Ints
    link_start: Ints
    entry_row: Ints
    entry_value: Floats

    # By row, variables ascending: those of lower blocks, then from row_home_start those of the row's own.
    row_entry_start: Ints
    row_home_start: Ints
    row_variable: Ints
    row_value: Floats

    # The numbers that the caller uses; variable n + i is the slack of row i.
    given_block: Ints
    given_row: Ints
    given_variable: Ints


@inner
def is_leaf(layout: Layout, block: int) -> bool:
    return bool(layout.first_descendant[block] == block)


@inner
def block_size(layout: Layout, block: int) -> int:
    return int(layout.row_start[block + 1] - layout.row_start[block])


def _children_first(parent: list[int]) -> Ints:
    children: list[list[int]] = [[] for _ in range(len(parent) + 1)]
    for block, above in enumerate(parent):
        children[above].append(block)  # the roots land in the last list
    order, waiting = [], children[-1]
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]]
    return np.array(order[::-1], np.int32)


def _starts(group: Ints, count: int) -> Ints:
    return np.concatenate([[0], np.cumsum(np.bincount(group, minlength=count))]).astype(np.int32)


@kernel
def _mark_ranges(layout: Layout) -> None:
    for block in range(layout.block_count):
        above = layout.parent[block]
        if above >= 0:
            layout.first_descendant[above] = min(layout.first_descendant[above], layout.first_descendant[block])
    for block in range(layout.block_count - 1, -1, -1):
        above = layout.parent[block]
        layout.depth[block] = layout.depth[above] + 1 if above >= 0 else 0
    for variable in range(layout.variable_count):
        entry, home_end = layout.column_start[variable + 1], layout.row_start[layout.home[variable] + 1]
        while entry > layout.column_start[variable] and layout.entry_row[entry - 1] >= home_end:
            entry -= 1
        layout.link_start[variable] = entry
    for row in range(layout.row_count):
        entry, first = layout.row_entry_start[row + 1], layout.variable_start[layout.block_of_row[row]]
        while entry > layout.row_entry_start[row] and layout.row_variable[entry - 1] >= first:
            entry -= 1
        layout.row_home_start[row] = entry


def _inverse(order: Ints) -> Ints:
    inverse = np.empty(len(order), np.int32)
    inverse[order] = np.arange(len(order), dtype=np.int32)
    return inverse


def arrange(matrix: "sp.csc_array[np.float64]", tree: Tree) -> Layout:
    """Lay out a matrix along a tree that is admissible for it."""
    (rows, columns), blocks = matrix.shape, tree.block_count
    given_block = _children_first(tree.parent.tolist())
    new_block = np.append(_inverse(given_block), np.int32(-1))
    block_of_given_row = new_block[tree.block_of_row]
    given_row = np.argsort(block_of_given_row, kind="stable").astype(np.int32)
    new_row = _inverse(given_row)

    home = np.concatenate([np.full(columns, blocks - 1, np.int32), block_of_given_row])
    filled = np.flatnonzero(np.diff(matrix.indptr))
    home[filled] = np.minimum.reduceat(block_of_given_row[matrix.indices], matrix.indptr[filled])
    given_variable = np.argsort(home, kind="stable").astype(np.int32)

    starts = np.concatenate([matrix.indptr, matrix.nnz + 1 + np.arange(rows)]).astype(np.int32)
    entries = np.concatenate([matrix.data, np.ones(rows)]), np.concatenate([new_row[matrix.indices], new_row])
    by_row = sp.csc_array((*entries, starts), shape=(rows, columns + rows))[:, given_variable].tocsr()
    by_column = by_row.tocsc()

    layout = Layout(
        row_count=rows,
        variable_count=rows + columns,
        block_count=blocks,
        parent=new_block[tree.parent[given_block]],
        depth=np.zeros(blocks, np.int32),
        first_descendant=np.arange(blocks, dtype=np.int32),
        row_start=_starts(block_of_given_row, blocks),
        variable_start=_starts(home, blocks),
        block_of_row=block_of_given_row[given_row],
        home=home[given_variable],
        slack_of_row=_inverse(given_variable)[columns + given_row],
        column_start=by_column.indptr.astype(np.int32, copy=False),
        link_start=np.empty(rows + columns, np.int32),
        entry_row=by_column.indices.astype(np.int32, copy=False),
        entry_value=by_column.data,
        row_entry_start=by_row.indptr.astype(np.int32, copy=False),
        row_home_start=np.empty(rows, np.int32),
        row_variable=by_row.indices.astype(np.int32, copy=False),
        row_value=by_row.data,
        given_block=given_block,
        given_row=given_row,
        given_variable=given_variable,
    )
    _mark_ranges(layout)
    return layout
