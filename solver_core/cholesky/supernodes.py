"""The storage of L D Lᵀ by supernodes: runs of columns that share their rows, each kept as one dense panel."""

import numpy as np

from solver_core.cholesky.elimination_tree import DENSE_SHARE, EliminationTree, places_of
from solver_core.cholesky.graph import Graph
from solver_core.cholesky.runs import run_of_each
from solver_core.kernels.arrays import Floats, Ints, Longs
from solver_core.kernels.jit import inner, kernel
from solver_core.kernels.lanes import LANES
from solver_core.kernels.record import Record, tail

WIDEST_BORDER = 384
BORDER_SOURCES, BORDER_SOURCE_SHARE = 2000, 0.1  # the least updates of a supernode that begins a border
BORDER_GAIN = 20  # the least work of those updates, for each entry of the border


class Supernodes(Record):
    """A panel is stored by columns, over all its rows; its own columns are its first rows. L has a unit diagonal."""

    node_count: int
    count: int
    first: Ints  # the first column of each
    of_node: Ints
    parent: Ints
    row_start: Longs
    rows: Ints
    value_start: Longs
    values: Floats
    pivots: Floats
    signs: Floats  # that the pivots must have

    # For each supernode, the earlier ones that change it, with the range of their rows that are its columns.
    update_start: Longs
    update_source: Ints
    update_first: Ints
    update_end: Ints
    work: Floats  # of each supernode, with its updates

    # Most supernodes change the few linking nodes at the end, and one thread would have to fetch all those updates.
    # Instead each group of subtrees adds its own up, in a square.
    border: int  # its first supernode, or `count`
    square_of: Ints  # by supernode; -1 for one whose updates are fetched


def supernodes_of(graph: Graph, tree: EliminationTree) -> Supernodes:
    """The updates are only counted: `list_updates` adds them."""
    first, of_node = tree.first, run_of_each(tree.first)
    nodes, count = graph.node_count, len(first) - 1
    widths, last = np.diff(first).astype(np.int64), first[1:] - 1
    heights = widths + tree.counts[last] - 1
    row_start, value_start = (np.concatenate([[0], np.cumsum(sizes)]) for sizes in (heights, heights * widths))
    own_work = heights * widths * (4.0 + DENSE_SHARE * widths / 2)
    factor = Supernodes(
        node_count=nodes,
        count=count,
        first=first,
        of_node=of_node,
        parent=of_node[tree.parent[last]],
        row_start=row_start,
        rows=np.empty(row_start[-1], np.int32),
        value_start=value_start,
        values=np.zeros(value_start[-1] + LANES),
        pivots=np.empty(nodes),
        work=own_work.copy(),
        border=count,
        square_of=np.zeros(count, np.int32),
        update_start=np.zeros(count + 2, np.int64),
    )
    _list_rows(factor, *graph, tree.order, places_of(tree.order), row_start[:-1].copy())
    _walk_updates(factor, np.arange(count, dtype=np.int32), False)
    is_busy = factor.update_start[2:] >= max(BORDER_SOURCES, BORDER_SOURCE_SHARE * count)
    for border in np.flatnonzero(is_busy & (first[:-1] >= nodes - WIDEST_BORDER))[:1].tolist():
        if factor.work[border:].sum() >= BORDER_GAIN * int(nodes - first[border]) ** 2:
            factor.border, factor.work[:] = border, own_work
            _walk_updates(factor, np.arange(count, dtype=np.int32), False)
    return factor


def list_updates(factor: Supernodes, sequence: Ints, group_starts: Ints) -> None:
    """Each supernode takes its updates in the order of `sequence`, so its sums round alike on any number of threads."""
    factor.square_of[:] = -1
    if factor.border < factor.count:
        groups = np.repeat(np.arange(len(group_starts) - 1), np.diff(group_starts))
        factor.square_of[sequence[: group_starts[-1]]], factor.square_of[factor.border :] = groups, -1
        work, factor.work, factor.update_start[:] = factor.work, factor.work.copy(), 0
        _walk_updates(factor, sequence, False)
        factor.work = work
    np.cumsum(factor.update_start, out=factor.update_start)
    factor.update_source, factor.update_first, factor.update_end = np.empty((3, factor.update_start[-1]), np.int32)
    _walk_updates(factor, sequence, True)


@kernel
def _list_rows(factor: Supernodes, starts: Ints, links: Ints, order: Ints, places: Ints, ends: Longs) -> None:
    """A row reaches each supernode from its earlier neighbours up to its own. So every list comes out ascending."""
    for row in range(factor.node_count):
        own = factor.of_node[row]
        factor.rows[ends[own]] = row
        ends[own] += 1
        for entry in range(starts[order[row]], starts[order[row] + 1]):
            supernode = factor.of_node[places[links[entry]]]
            while supernode < own and factor.rows[ends[supernode] - 1] != row:
                factor.rows[ends[supernode]] = row
                ends[supernode] += 1
                supernode = factor.parent[supernode]


@kernel
def _walk_updates(factor: Supernodes, sequence: Ints, stores: bool) -> None:
    """Count the updates of each supernode, two places on; or store them, which moves the starts into place."""
    for source in sequence:
        rows, height = tail(factor.rows, factor.row_start[source]), height_of(factor, source)
        end = width = width_of(factor, source)
        while end < height:
            first, target = end, factor.of_node[rows[end]]
            while end < height and rows[end] < factor.first[target + 1]:
                end += 1
            work = (end - first) * (height - first) * (1.0 + DENSE_SHARE * width)
            if source < factor.border <= target and factor.square_of[source] >= 0:
                factor.work[source] += 0.0 if stores else work
            elif stores:
                at = factor.update_start[target + 1]
                factor.update_source[at], factor.update_first[at], factor.update_end[at] = source, first, end
                factor.update_start[target + 1] += 1
            else:
                factor.work[target] += 10 + work
                factor.update_start[target + 2] += 1


@inner
def width_of(factor: Supernodes, supernode: int) -> int:
    return int(factor.first[supernode + 1] - factor.first[supernode])


@inner
def height_of(factor: Supernodes, supernode: int) -> int:
    return int(factor.row_start[supernode + 1] - factor.row_start[supernode])
