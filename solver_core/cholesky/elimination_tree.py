"""What an order costs, known before anything is allocated: its elimination tree and the factor's column counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver_core.cholesky.graph import Graph
from solver_core.cholesky.runs import run_of_each, runs_of
from solver_core.cholesky.subtrees import sum_subtrees
from solver_core.kernels.arrays import Ints
from solver_core.kernels.jit import kernel

# Work is counted in the simplex's unit, about one sparse multiply-add.
NODE_WORK = 40
ENTRY_WORK = 8  # an entry of the factor is formed once and read by about six solves
DENSE_FROM, DENSE_SHARE = 24, 0.05  # a longer column's products are made by BLAS, at this share of the work


@dataclass(frozen=True, eq=False)
class EliminationTree:
    """Nodes are numbered by their place in `order`. A count includes the diagonal.

    The nodes come in runs, and each subtree of runs is a range.
    """

    order: Ints
    parent: Ints
    counts: Ints
    first: Ints  # of each run, and then the number of nodes

    @cached_property
    def entries(self) -> int:
        return int(self.counts.sum(dtype=np.int64))

    @cached_property
    def factor_work(self) -> float:
        counts = self.counts.astype(np.float64)
        return float((counts * (np.minimum(counts, DENSE_FROM) + DENSE_SHARE * counts)).sum() / 2)

    @property
    def step_work(self) -> float:
        """Of one factorisation and its solves."""
        return self.factor_work + ENTRY_WORK * self.entries + NODE_WORK * len(self.order)


def places_of(order: Ints) -> Ints:
    places = np.empty_like(order)
    places[order] = np.arange(len(order), dtype=np.int32)
    return places


def elimination_tree(graph: Graph, order: Ints) -> EliminationTree:
    """For an order with the same fill. A run goes on from a node's child of the longest column."""
    count = graph.node_count
    parent, counts = np.full(count, -1, np.int32), np.zeros(count, np.int32)
    _find_parents(*graph, order, places_of(order), parent, np.full(count, -1, np.int32))
    order, parent, _ = _in_postorder(order, parent, np.arange(count, dtype=np.int32))
    _count_columns(*graph, order, places_of(order), parent, counts, *np.full((4, count), -1, np.int32))
    order, parent, moved = _in_postorder(
        order, parent, np.argsort(np.minimum(counts, 2**15 - 1).astype(np.int16), kind="stable").astype(np.int32)
    )
    counts = counts[moved]
    return _with_small_subtrees_last(EliminationTree(order, parent, counts, runs_of(parent, counts)))


def _with_small_subtrees_last(tree: EliminationTree) -> EliminationTree:
    """The same runs. What hangs from a long path is then still in the cache when the path needs it."""
    widths, parent = np.diff(tree.first), run_of_each(tree.first)[tree.parent[tree.first[1:] - 1]]
    sum_subtrees(parent, sizes := widths.astype(np.float64))
    siblings = np.argsort(-np.log2(sizes).astype(np.int8), kind="stable").astype(np.int32)
    old_first, _, moved = _in_postorder(tree.first[:-1], parent, siblings)
    first = np.cumsum(np.append(0, widths[moved]), dtype=np.int32)
    nodes = np.repeat(old_first - first[:-1], widths[moved]) + np.arange(len(tree.order), dtype=np.int32)
    parent = np.append(places_of(nodes), np.int32(-1))[tree.parent[nodes]]
    return EliminationTree(tree.order[nodes], parent, tree.counts[nodes], first)


def _in_postorder(order: Ints, parent: Ints, siblings: Ints) -> tuple[Ints, Ints, Ints]:
    """Children follow each other as they do in `siblings`. Returns the new order and parents, and the old numbers."""
    places = np.full(len(order) + 1, -1, np.int32)
    _place_subtrees(parent, siblings, np.ones(len(order), np.int32), places)
    moved = places_of(places[:-1])
    return order[moved], places[parent[moved]], moved


@kernel
def _find_parents(starts: Ints, links: Ints, order: Ints, places: Ints, parent: Ints, ancestor: Ints) -> None:
    """Liu's method: each earlier neighbour's subtree is hung below the node."""
    for place in range(len(order)):
        for entry in range(starts[order[place]], starts[order[place] + 1]):
            below = places[links[entry]]
            while 0 <= below < place:
                above, ancestor[below] = ancestor[below], place
                if above < 0:
                    parent[below] = place
                below = above


@kernel
def _place_subtrees(parent: Ints, siblings: Ints, sizes: Ints, places: Ints) -> None:
    count = len(parent)
    for node in range(count):
        if parent[node] >= 0:
            sizes[parent[node]] += sizes[node]
    # `sizes` becomes the distance of each node from its parent, and `places` counts the room that siblings took.
    for node in range(count + 1):
        places[node] = 0
    for at in range(count - 1, -1, -1):
        node = siblings[at]
        above = parent[node] if parent[node] >= 0 else count
        size, sizes[node] = sizes[node], places[above] + 1
        places[above] += size
    for node in range(count - 1, -1, -1):
        places[node] = (places[parent[node]] if parent[node] >= 0 else count) - sizes[node]
    places[count] = -1


@kernel
def _count_columns(
    starts: Ints,
    links: Ints,
    order: Ints,
    places: Ints,
    parent: Ints,
    counts: Ints,
    first_below: Ints,
    last_neighbour: Ints,
    last_leaf: Ints,
    ancestor: Ints,
) -> None:
    """Gilbert, Ng and Peyton's method: a row of the factor is a subtree, counted at its leaves and where they meet."""
    for node in range(len(order)):
        if first_below[node] < 0:
            first_below[node] = node
            counts[node] += 1
        for entry in range(starts[order[node]], starts[order[node] + 1]):
            row = places[links[entry]]
            if row < node:
                continue
            if last_neighbour[row] < first_below[node]:
                counts[node] += 1
                meeting = leaf = last_leaf[row]
                if leaf >= 0:
                    while ancestor[meeting] >= 0:
                        meeting = ancestor[meeting]
                    counts[meeting] -= 1
                    while leaf != meeting:
                        above, ancestor[leaf] = ancestor[leaf], meeting
                        leaf = above
                last_leaf[row] = node
            last_neighbour[row] = node
        ancestor[node] = parent[node]
        if parent[node] >= 0 and first_below[parent[node]] < 0:
            first_below[parent[node]] = first_below[node]
    for node in range(len(order)):
        if parent[node] >= 0:
            counts[parent[node]] += counts[node] - 1
