"""Measures and checks of a forest given by its parents."""

import numpy as np

from solver_core.kernels.arrays import Flags, Ints, Longs
from solver_core.kernels.jit import kernel
from solver_core.model.tree import Tree
from solver_core.structure.elimination import measure_subtrees
from solver_core.structure.pattern import Pattern, ints


def chain_sums(parent: Ints, weights: Longs) -> Longs:
    """For each block, the weight of its chain; -1 for a block on a cycle of parents or below one."""
    sums, above = weights.copy(), parent.copy()
    active = np.flatnonzero(above >= 0)
    for _ in range(len(parent).bit_length() + 1):  # each step doubles the length that is summed
        sums[active] += sums[above[active]]
        above[active] = above[above[active]]
        active = active[above[active] >= 0]
    sums[active] = -1
    return sums


def levels(parent: Ints) -> Longs:
    """1 for a root, 2 for its children, and so on."""
    return chain_sums(parent, np.ones(len(parent), np.int64))


def block_sizes(tree: Tree) -> Longs:
    """The number of rows in each block."""
    return np.bincount(tree.block_of_row, minlength=tree.block_count)


def chain_rows(tree: Tree) -> int:
    """The most rows on one chain."""
    return int(chain_sums(tree.parent, block_sizes(tree)).max(initial=0))


def has_children(parent: Ints) -> Flags:
    """False for the leaves."""
    return np.bincount(parent + 1, minlength=len(parent) + 1)[1:] > 0


@kernel
def _number(parent: Ints, downward: Ints, enter: Ints, leave: Ints) -> None:
    for place in range(len(parent) - 1, -1, -1):  # `leave` holds the sizes of the subtrees at first
        block = downward[place]
        if parent[block] >= 0:
            leave[parent[block]] += leave[block]
    free = 0
    for block in downward:  # and then the next free number in each
        size = leave[block]
        if parent[block] < 0:
            enter[block] = free
            free += size
        else:
            enter[block] = leave[parent[block]]
            leave[parent[block]] += size
        leave[block] = enter[block] + 1


def preorder(parent: Ints) -> tuple[Ints, Ints]:
    """Depth-first numbers: the subtree of block `k` has those from `enter[k]` up to, but not including, `leave[k]`."""
    enter, leave = np.zeros(len(parent), np.int32), np.ones(len(parent), np.int32)
    _number(ints(parent), ints(np.argsort(levels(parent), kind="stable")), enter, leave)
    return enter, leave


def split_columns(tree: Tree, by_column: Pattern) -> Longs:
    """The columns whose nonzeros do not lie on one chain. The tree is admissible if there are none."""
    enter, leave = preorder(tree.parent)
    last_entered = by_column.reduce(np.maximum, enter[tree.block_of_row], 0)
    return np.flatnonzero(last_entered >= by_column.reduce(np.minimum, leave[tree.block_of_row], 1))


def common_ancestors(tree: Tree, by_column: Pattern) -> Ints:
    """For each column, the lowest block whose subtree holds all its nonzeros; -1 if none does, or if it is empty."""
    enter, leave = preorder(tree.parent)
    numbers = enter[tree.block_of_row]
    first, last = by_column.reduce(np.minimum, numbers, -1), by_column.reduce(np.maximum, numbers, -1)
    ancestor = ints(np.append(np.argsort(enter), -1)[first])
    active = np.flatnonzero(ancestor >= 0)
    while len(active := active[leave[ancestor[active]] <= last[active]]):
        ancestor[active] = tree.parent[ancestor[active]]
        active = active[ancestor[active] >= 0]
    return ancestor


def rows_by_block(tree: Tree) -> tuple[Longs, list[int]]:
    """The rows sorted by block, and where each block starts among them; the last entry is the end."""
    return np.argsort(tree.block_of_row, kind="stable"), [0, *np.cumsum(block_sizes(tree)).tolist()]


def subtree_levels(parent: Ints) -> Longs:
    """1 for a leaf, and for any other block one more than for its highest child."""
    upward = np.argsort(-levels(parent), kind="stable")
    place = ints(np.append(np.argsort(upward), -1))
    return measure_subtrees(place[parent[upward]], np.ones(len(parent), np.int64))[1][place[:-1]]
