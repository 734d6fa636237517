"""An admissible order of small height on given blocks."""

import functools
from collections.abc import Iterator

import numpy as np

from solver_core.kernels.arrays import Ints, Longs
from solver_core.structure.bisection import bisection_order
from solver_core.structure.elimination import height_under, parents_under
from solver_core.structure.partitioner import partitioner_order
from solver_core.structure.pattern import Pattern, ShouldStop, never
from solver_core.structure.peeling import degree_order, peeling_order
from solver_core.structure.thresholds import EXACT_BLOCKS, NEAR_LEAST_HEIGHT, PARTITIONER_ROWS


def order_blocks(by_column: Pattern, block_of_row: Ints, block_count: int, should_stop: ShouldStop = never) -> Ints:
    """The parent of each block."""
    weights = np.bincount(block_of_row, minlength=block_count)
    by_column = by_column.relabel_columns(block_of_row, block_count)
    by_column = by_column.select(np.flatnonzero(by_column.degrees > 1))
    blocks = by_column.transposed
    if block_count <= EXACT_BLOCKS:
        return parents_under(blocks, _exact_order(by_column, weights.tolist()))
    # The blocks that share one column lie on one chain.
    least = max(weights.max(), np.asarray(by_column.as_sparse() @ weights).max(initial=0))
    best, best_height = degree_order(blocks), np.inf
    for order in _orders(blocks, weights, should_stop):
        if (height := height_under(blocks, order, weights)) < best_height:
            best, best_height = order, height
        if best_height <= NEAR_LEAST_HEIGHT * least or should_stop():
            break
    return parents_under(blocks, best)


def _orders(blocks: Pattern, weights: Longs, should_stop: ShouldStop) -> Iterator[Ints]:
    yield degree_order(blocks)
    yield peeling_order(blocks, should_stop)
    yield bisection_order(blocks, weights, should_stop)
    if blocks.row_count <= PARTITIONER_ROWS:
        yield partitioner_order(blocks, weights)


def _exact_order(by_column: Pattern, weights: list[int]) -> Ints:
    """Try every root for every connected set of blocks. A set is the bits of an integer."""
    blocks = range(len(weights))
    sharers = np.unique(by_column.reduce(np.bitwise_or, 1 << np.arange(len(weights), dtype=np.int32), 0))
    neighbours = [int(np.bitwise_or.reduce(sharers[sharers >> block & 1 == 1], initial=0)) for block in blocks]

    @functools.cache
    def best(members: int) -> tuple[int, tuple[int, ...]]:
        if not members:
            return 0, ()
        part, grown = 0, members & -members
        while grown != part:
            part = grown
            for block in blocks:
                if part >> block & 1:
                    grown |= neighbours[block] & members
        if part != members:
            (height, order), (other_height, other_order) = best(part), best(members ^ part)
            return max(height, other_height), order + other_order
        # Among equals the block with most neighbours is the root, and then the first.
        height, _, root = min(
            (weights[block] + best(members ^ 1 << block)[0], -(neighbours[block] & members).bit_count(), block)
            for block in blocks
            if members >> block & 1
        )
        return height, (*best(members ^ 1 << root)[1], root)

    return np.array(best((1 << len(weights)) - 1)[1], np.int32)
