"""The choice of a linear system and of its order, by the symbolic count of operations.

Short columns are eliminated beforehand, which gives the normal equations; the others stay as nodes beside the rows. If
only single entries are eliminated, that is the augmented system.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from solver_core.cholesky import thresholds
from solver_core.cholesky.dissection import dissection_order
from solver_core.cholesky.elimination_tree import ENTRY_WORK, NODE_WORK, EliminationTree, elimination_tree, places_of
from solver_core.cholesky.graph import Graph
from solver_core.cholesky.minimum_degree import minimum_degree_order
from solver_core.cholesky.ties import Ties
from solver_core.kernels.arrays import Flags, Ints, Longs
from solver_core.kernels.jit import kernel
from solver_core.structure.partitioner import has_metis

COLUMN_WORK, MATRIX_ENTRY_WORK = 60, 10  # of a step's passes over the vectors and the matrix
TIE_WORK = 40
DISSECTING_WORK = 300  # for each link
LINK_WORK = 12  # of making the graph and its elimination tree
BYTES_PER_ENTRY, BYTES_PER_WORK = 11, 2  # of the factor; and of the vectors and the matrix, by the work of their passes


@dataclass(frozen=True, eq=False)
class Analysis:
    """The nodes of the graph are the rows, and then the columns that are kept."""

    kept: Ints
    graph: Graph
    tree: EliminationTree
    other_work: float  # of a step, outside the factor
    penalty: float

    @property
    def step_work(self) -> float:
        return self.tree.step_work + self.other_work

    @property
    def cost(self) -> float:
        return self.penalty * self.step_work

    @property
    def memory(self) -> float:
        """The bytes that the system and the vectors of a solve take."""
        return BYTES_PER_ENTRY * self.tree.entries + BYTES_PER_WORK * self.other_work

    def first_nodes(self, matrix: "sp.csc_array[np.float64]") -> Ints:
        """For each column, the place in the order at which a factorisation or a solve first needs it."""
        places, starts = places_of(self.tree.order), matrix.indptr[:-1]
        nodes = np.minimum.reduceat(np.append(places[matrix.indices], np.int32(0)), starts) if len(starts) else starts
        nodes[self.kept] = places[matrix.shape[0] :]
        return np.asarray(nodes, np.int32)


def least_step_work(rows: int, columns: int, entries: int) -> float:
    return (COLUMN_WORK * columns + MATRIX_ENTRY_WORK * entries) + (NODE_WORK + 2 * ENTRY_WORK) * rows


def analyse(matrix: "sp.csc_array[np.float64]", ties: Ties) -> Generator[int, None, Analysis]:
    """By minimum degree. It yields the work of each batch.

    The augmented system is tried only if the first factor is dear, and for no longer than a few of its steps take.
    """
    pattern, is_leader = _with_followers(matrix, ties), np.zeros(matrix.shape[1], np.bool_)
    is_leader[ties.leader] = True
    lengths = np.diff(matrix.indptr).astype(np.int64)
    passes = COLUMN_WORK * len(lengths) + MATRIX_ENTRY_WORK * matrix.nnz + TIE_WORK * len(ties.column)
    best = yield from _by_minimum_degree(pattern, is_leader | (lengths > _longest_eliminated(lengths)), passes, 1.0)
    is_kept, allowed = is_leader | (lengths > 2), thresholds.REORDERING_STEPS * best.step_work
    without_fill = passes + NODE_WORK * (matrix.shape[0] + is_kept.sum()) + ENTRY_WORK * matrix.nnz
    if best.step_work > thresholds.REORDERING_FILL * without_fill and not np.array_equal(
        best.kept, np.flatnonzero(is_kept)
    ):
        batches = _by_minimum_degree(pattern, is_kept, passes, thresholds.AUGMENTED_PENALTY)
        try:
            while allowed > 0:
                yield (work := next(batches))
                allowed -= work
        except StopIteration as end:
            best = min(best, end.value, key=lambda analysis: analysis.cost)
    return best


def _with_followers(matrix: "sp.csc_array[np.float64]", ties: Ties) -> "sp.csc_array[np.bool_]":
    """The pattern in which a leader reaches the rows of the columns that are tied to it."""
    pattern = sp.csc_array((np.ones(matrix.nnz, np.bool_), matrix.indices, matrix.indptr), shape=matrix.shape)
    if not len(ties.column):
        return pattern
    following = sp.csc_array((np.ones(len(ties.column), np.bool_), ties[:2]), shape=(matrix.shape[1],) * 2)
    return sp.csc_array(pattern + pattern @ following)


def dissection_work(analysis: Analysis) -> float:
    """About what a nested dissection takes; 0 if a step is too cheap to repay that."""
    size = len(analysis.graph.links) + 10 * analysis.graph.node_count
    return (
        DISSECTING_WORK * size if analysis.tree.step_work > thresholds.DISSECTION_WORK * size and has_metis() else 0.0
    )


def dissected(analysis: Analysis, poll: Callable[[], None]) -> Analysis:
    """The same system in an order by nested dissection, if that turns out better."""
    graph = analysis.graph
    poll()
    other = replace(analysis, tree=elimination_tree(graph, dissection_order(graph, poll)))
    return min(analysis, other, key=lambda analysis: analysis.cost)


def _longest_eliminated(lengths: Longs) -> float:
    counts = np.bincount(lengths, minlength=1)
    pairs = np.cumsum(counts * np.arange(len(counts)) ** 2 / 2)
    affordable = np.searchsorted(pairs, thresholds.PAIRS_PER_ENTRY * lengths.sum(), "right") - 1
    return float(
        max(thresholds.SHORT_COLUMN, min(affordable, thresholds.LINKING_LENGTH * lengths.sum() / max(len(lengths), 1)))
    )


def _by_minimum_degree(
    pattern: "sp.csc_array[np.bool_]", is_kept: Flags, passes: float, penalty: float
) -> Generator[int, None, Analysis]:
    lengths = np.diff(pattern.indptr).astype(np.int64)
    pairs = int((lengths * (lengths - 1))[~is_kept].sum())
    graph = _graph(pattern, is_kept, pairs + 2 * int(lengths[is_kept].sum()))
    yield pairs
    tree = elimination_tree(graph, (yield from minimum_degree_order(graph)))
    yield LINK_WORK * len(graph.links)
    return Analysis(np.flatnonzero(is_kept).astype(np.int32), graph, tree, pairs + passes, penalty)


def _graph(matrix: "sp.csc_array[np.bool_]", is_kept: Flags, room: int) -> Graph:
    rowwise, rows = matrix.tocsr(), matrix.shape[0]
    node_of_column = np.where(is_kept, rows - 1 + np.cumsum(is_kept), -1).astype(np.int32)
    count = rows + int(np.count_nonzero(is_kept))
    starts, links = np.zeros(count + 1, np.int32), np.empty(min(room, count * count) + 1, np.int32)
    by_column, by_row = (
        tuple(p.astype(np.int32, copy=False) for p in (m.indptr, m.indices)) for m in (matrix, rowwise)
    )
    _link(by_column, by_row, node_of_column, np.full(rows, -1, np.int32), starts, links)
    return Graph(starts, links[: starts[-1]])


@kernel
def _link(
    by_column: tuple[Ints, ...],
    by_row: tuple[Ints, ...],
    node_of_column: Ints,
    seen_from: Ints,
    starts: Ints,
    links: Ints,
) -> None:
    (column_starts, row_of), (row_starts, column_of), end = by_column, by_row, 0
    for row in range(len(seen_from)):
        seen_from[row] = row
        for entry in range(row_starts[row], row_starts[row + 1]):
            column = column_of[entry]
            if node_of_column[column] >= 0:
                links[end], end = node_of_column[column], end + 1
                continue
            for other in range(np.uint32(column_starts[column]), np.uint32(column_starts[column + 1])):
                neighbour = np.uint32(row_of[other])
                links[np.uint32(end)], end = neighbour, end + (seen_from[neighbour] != row)
                seen_from[neighbour] = row
        starts[row + 1] = end
    for column in range(len(node_of_column)):
        if node_of_column[column] >= 0:
            for entry in range(column_starts[column], column_starts[column + 1]):
                links[end], end = row_of[entry], end + 1
            starts[node_of_column[column] + 1] = end
