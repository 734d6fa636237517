"""From any order of the rows to an admissible forest.

Take the rows one at a time. Each becomes the parent of the trees so far that share a column with it. This is the
elimination forest of A Aᵀ, found by union-find without forming that product.
"""

import numpy as np

from solver_core.kernels.arrays import Ints, Longs
from solver_core.kernels.jit import inner, kernel
from solver_core.structure.pattern import Pattern, ints


@inner
def find(leader: Ints, member: int) -> int:
    """The representative of a set, with path halving."""
    while leader[member] != member:
        leader[member] = leader[leader[member]]
        member = leader[member]
    return member


@kernel
def _eliminate(starts: Ints, columns: Ints, order: Ints, last_user: Ints, leader: Ints, parent: Ints) -> None:
    for place in range(len(order)):
        row = order[place]
        for entry in range(starts[row], starts[row + 1]):
            column = columns[entry]
            if last_user[column] >= 0:
                top = find(leader, int(last_user[column]))
                if top != place:
                    parent[top] = leader[top] = place
            last_user[column] = place


def elimination_forest(pattern: Pattern, order: Ints) -> Ints:
    """The parent of each place in `order`: a later place, or -1."""
    parent, leader = np.full(len(order), -1, np.int32), np.arange(len(order), dtype=np.int32)
    _eliminate(pattern.starts, pattern.columns, order, np.full(pattern.column_count, -1, np.int32), leader, parent)
    return parent


@kernel
def _measure(parent: Ints, weights: Longs, sizes: Longs, heights: Longs) -> None:
    for place in range(len(parent)):
        sizes[place] += weights[place]
        heights[place] += weights[place]
        above = parent[place]
        if above >= 0:
            sizes[above] += sizes[place]
            heights[above] = max(heights[above], heights[place])


def measure_subtrees(parent: Ints, weights: Longs) -> tuple[Longs, Longs]:
    """The weight of each subtree, and of its heaviest chain. Children must precede their parents."""
    sizes, heights = np.zeros(len(parent), np.int64), np.zeros(len(parent), np.int64)
    _measure(parent, weights, sizes, heights)
    return sizes, heights


def height_under(pattern: Pattern, order: Ints, weights: Longs) -> int:
    """The weight of the heaviest chain that `order` leads to."""
    return int(measure_subtrees(elimination_forest(pattern, order), weights[order])[1].max(initial=0))


def parents_under(pattern: Pattern, order: Ints) -> Ints:
    """The elimination forest in the numbers of the rows."""
    parent = np.empty(len(order), np.int32)
    parent[order] = ints(np.append(order, -1))[elimination_forest(pattern, order)]
    return parent
