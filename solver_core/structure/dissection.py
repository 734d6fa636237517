"""Nested dissection, for rows that peeling cannot separate."""

from collections.abc import Iterator

import numpy as np

from solver_core.kernels.arrays import Flags, Ints
from solver_core.model.tree import Tree, one_block
from solver_core.structure.bisection import bisection_order, inward_order
from solver_core.structure.elimination import elimination_forest, height_under, measure_subtrees
from solver_core.structure.partitioner import partitioner_order
from solver_core.structure.pattern import Matrix, Pattern, ShouldStop, columns_of, ints, never
from solver_core.structure.peeling import degree_order
from solver_core.structure.thresholds import PARTITIONER_ROWS, TREE_LIKE_GAIN


def dissection_orders(pattern: Pattern, should_stop: ShouldStop) -> Iterator[Ints]:
    """Orders for a pattern that branches like a tree, the cheapest first. One search shows whether it does."""
    ones, order = np.ones(pattern.row_count, np.int64), inward_order(pattern, degree_order(pattern))
    parent = elimination_forest(pattern, order)
    sizes, heights = measure_subtrees(parent, ones)
    if heights.max() * TREE_LIKE_GAIN <= pattern.row_count:
        # Seen from its centre, the lowest row with half of its part below it, a tree has its own levels.
        order = inward_order(pattern, order[2 * sizes > sizes[_tops(parent, parent < 0)]])
        yield order
        yield _partition_subtrees(pattern, order, should_stop)


def dissect(matrix: Matrix, leaf_rows: int) -> Tree:
    """An admissible tree in which every subtree of more than `leaf_rows` rows is cut if it can be, paying or not."""
    pattern = columns_of(matrix).transposed
    if not pattern.row_count:
        return one_block(0)
    ones = np.ones(pattern.row_count, np.int64)
    bisected = bisection_order(pattern, ones)
    orders = bisected, _partition_subtrees(pattern, bisected, never)
    order = min(orders, key=lambda order: height_under(pattern, order, ones))
    parent = elimination_forest(pattern, order)
    sizes, _ = measure_subtrees(parent, ones)
    # A cut that sheds less than a quarter of a leaf ends no block, or a separator would be a ladder of them.
    is_sizeable = 4 * sizes > leaf_rows
    branches = np.bincount(parent[is_sizeable] + 1, minlength=len(parent) + 1)[parent + 1]
    is_top = (parent < 0) | ((sizes[parent] > leaf_rows) & is_sizeable & (branches > 1))
    number = ints(np.append((np.cumsum(is_top) - 1)[_tops(parent, is_top)], -1))
    return Tree(number[:-1][np.argsort(order)], number[parent[is_top]])


def _tops(parent: Ints, is_top: Flags) -> Ints:
    """For each place, the lowest top at or above it."""
    tops = ints(np.where(is_top, np.arange(len(parent)), parent))
    while not is_top[tops].all():
        tops = tops[tops]
    return tops


def _partition_subtrees(pattern: Pattern, order: Ints, should_stop: ShouldStop) -> Ints:
    """Reorder with the partitioner the subtrees that it can take at once; the rows above them stay as they are."""
    parent = elimination_forest(pattern, order)
    sizes, _ = measure_subtrees(parent, np.ones(len(order), np.int64))
    fits = sizes <= PARTITIONER_ROWS
    is_top = (parent < 0) | ~fits[parent]
    tops = _tops(parent, is_top)[fits]
    batches = (np.cumsum(sizes * (is_top & fits)) - 1)[tops] // PARTITIONER_ROWS
    pieces = []
    for batch in np.unique(batches):
        rows = order[fits][batches == batch]
        if not should_stop():
            rows = rows[partitioner_order(pattern.select(rows), np.ones(len(rows), np.int64))]
        pieces.append(rows)
    return np.concatenate([*pieces, order[~fits]])
