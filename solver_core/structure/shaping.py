"""From an order of the rows to blocks: linking rows above, whole leaves below, and only cuts that pay."""

import numpy as np

from solver_core.kernels.arrays import Flags, Ints, Longs
from solver_core.kernels.jit import inner, kernel
from solver_core.model.tree import Tree
from solver_core.structure.elimination import elimination_forest, find, measure_subtrees
from solver_core.structure.forest import block_sizes, has_children, subtree_levels
from solver_core.structure.pattern import Pattern, ShouldStop, ints, never
from solver_core.structure.peeling import join, stable_order
from solver_core.structure.thresholds import (
    CUT_GAIN,
    CUT_PIECES,
    FRAGMENTS_GAIN,
    LARGE_CUT_GAIN,
    LARGEST_LEAF,
    LEAST_CUT_ROWS,
    LINKING_WEIGHT,
    TINY_ROWS,
    UNEVEN_CHILDREN,
)


def shape(pattern: Pattern, order: Ints, stages: Longs | None = None, should_stop: ShouldStop = never) -> Tree:
    """The admissible tree that `order` leads to. `stages` holds rows back: a higher stage comes later in any case."""
    if stages is not None:
        order, _ = _sink_stragglers(pattern, order, stages)
    tree = _cut(pattern, order)
    if tree.parent.max(initial=-1) >= 0 and not should_stop():
        order, sunk = _sink_stragglers(pattern, order, subtree_levels(tree.parent)[tree.block_of_row])
        if sunk and not should_stop():
            tree = _cut(pattern, order)
    return _merge_tiny_leaves(tree)


def _cut(pattern: Pattern, order: Ints) -> Tree:
    count, parent = len(order), elimination_forest(pattern, order)
    sizes, _ = measure_subtrees(parent, np.ones(count, np.int64))
    heir, runner_up, block_of_place = (np.full(count, -1, np.int32) for _ in range(3))
    block_parent, is_leaf = np.empty(count, np.int32), np.zeros(count, np.bool_)
    blocks = _group(parent, sizes, heir, runner_up, block_of_place, block_parent, is_leaf)
    block_of_row = np.empty(count, np.int32)
    block_of_row[order] = block_of_place
    tree = Tree(block_of_row, block_parent[:blocks])
    rows, target = block_sizes(tree), np.arange(blocks, dtype=np.int32)
    _collapse(tree.parent, rows, np.zeros((4, blocks), np.int64), target)
    return _merged(tree, target)


@inner
def _linking_length(sizes: Longs, heir: Ints, runner_up: Ints, top: int) -> int:
    """How many rows, going down from `top` through the largest children, make the best block; 0 for a leaf."""
    best, best_cost, shed, length, place = 0, UNEVEN_CHILDREN * sizes[top], 0, 0, top
    while heir[place] >= 0 and LINKING_WEIGHT * length + UNEVEN_CHILDREN * shed < best_cost:
        length += 1
        shed = max(shed, runner_up[place])
        place = heir[place]
        cost = LINKING_WEIGHT * length + max(UNEVEN_CHILDREN * shed, sizes[place])
        if cost < best_cost and LINKING_WEIGHT * length + sizes[place] < sizes[top]:
            best, best_cost = length, cost
    return best


@kernel
def _group(
    parent: Ints, sizes: Longs, heir: Ints, runner_up: Ints, block_of_place: Ints, block_parent: Ints, is_leaf: Flags
) -> int:
    """Group an elimination forest into blocks, parents first, and return their number."""
    for place in range(len(parent)):  # find each place's largest child, and the size of its second largest
        above = parent[place]
        if above >= 0:
            lesser = place
            if heir[above] < 0 or sizes[place] > sizes[heir[above]]:
                lesser, heir[above] = heir[above], place
            if lesser >= 0:
                runner_up[above] = max(runner_up[above], sizes[lesser])
    count = 0
    for place in range(len(parent) - 1, -1, -1):
        if block_of_place[place] >= 0:
            continue
        block = block_of_place[parent[place]] if parent[place] >= 0 else -1
        if block >= 0 and is_leaf[block]:
            block_of_place[place] = block
            continue
        length = _linking_length(sizes, heir, runner_up, place) if sizes[place] >= LEAST_CUT_ROWS else 0
        block_parent[count], is_leaf[count], member = block, length == 0, place
        for _ in range(max(length, 1)):
            block_of_place[member] = count
            member = heir[member]
        count += 1
    return count


@kernel
def _collapse(parent: Ints, rows: Longs, below: Longs, target: Ints) -> None:
    """Set the `target` of every block under a cut that does not pay to the block at the top of that cut."""
    sizes, heights, leaves, children = below[0], below[1], below[2], below[3]
    for block in range(len(parent) - 1, -1, -1):
        size, height, leaf, above = (
            sizes[block] + rows[block],
            heights[block] + rows[block],
            leaves[block],
            parent[block],
        )
        # Nearly every sparse block has a few rows that hold tiny pieces together, and that is no structure.
        is_fragmented = above >= 0 and size < TINY_ROWS * children[block] and size < FRAGMENTS_GAIN * height
        is_many = size >= CUT_PIECES * leaf and not is_fragmented
        if size < (LARGE_CUT_GAIN if size > LARGEST_LEAF else CUT_GAIN if is_many else np.inf) * height:
            height = leaf = size
            children[block] = 0
        if above >= 0:
            sizes[above] += size
            heights[above] = max(heights[above], height)
            leaves[above] = max(leaves[above], leaf)
            children[above] += 1
    for block in range(len(parent)):
        if parent[block] >= 0 and children[target[parent[block]]] == 0:
            target[block] = target[parent[block]]


def _merged(tree: Tree, target: Ints) -> Tree:
    """The tree in which each block has joined its `target`."""
    stays = target == np.arange(len(target))
    number = ints(np.append((np.cumsum(stays) - 1)[target], -1))
    return Tree(number[tree.block_of_row], number[tree.parent[stays]])


def _merge_tiny_leaves(tree: Tree) -> Tree:
    rows = block_sizes(tree)
    tiny = np.flatnonzero((rows < TINY_ROWS) & ~has_children(tree.parent))
    tiny = tiny[np.argsort(tree.parent[tiny], kind="stable")]
    before, is_first = np.cumsum(rows[tiny]) - rows[tiny], np.diff(tree.parent[tiny], prepend=-2) != 0
    batch = (before - np.maximum.accumulate(before * is_first)) // TINY_ROWS
    is_first |= np.diff(batch, prepend=-1) != 0
    target = np.arange(tree.block_count, dtype=np.int32)
    target[tiny] = tiny[is_first][np.cumsum(is_first) - 1]
    return _merged(tree, target)


def _sink_stragglers(pattern: Pattern, order: Ints, stages: Longs) -> tuple[Ints, int]:
    """Sort by stage, and within each put first the rows that link no two parts of lower stages; count those."""
    order, leader = order[stable_order(stages[order])], np.arange(pattern.column_count, dtype=np.int32)
    born = np.full(pattern.column_count, np.iinfo(np.int64).max)
    return order, _sink(pattern.starts, pattern.columns, order, stages, leader, born, np.empty_like(order))


@inner
def _lower_part(starts: Ints, columns: Ints, leader: Ints, born: Longs, row: int, stage: int) -> int:
    """The one part of a lower stage that a row touches; -1 for none, and -2 for several."""
    found = -1
    for entry in range(starts[row], starts[row + 1]):
        part = find(leader, columns[entry])
        if born[part] < stage and part != found:
            if found >= 0:
                return -2
            found = part
    return found


@kernel
def _sink(starts: Ints, columns: Ints, order: Ints, stages: Longs, leader: Ints, born: Longs, late: Ints) -> int:
    lowest = stages[order[0]] if len(order) else 0
    sunk = done = waiting = 0
    for place in range(len(order)):
        row = order[place]
        stage = stages[row]
        is_last = place + 1 == len(order) or stages[order[place + 1]] != stage
        lower = _lower_part(starts, columns, leader, born, row, stage) if stage > lowest else -1
        if lower == -2:
            late[waiting] = row
            waiting += 1
        else:
            part = join(starts, columns, leader, row)
            if part >= 0:
                born[part] = lowest if lower >= 0 else stage
            order[done] = row
            done += 1
            sunk += stage > lowest
        if is_last:
            for index in range(waiting):
                order[done + index] = late[index]
                part = join(starts, columns, leader, late[index])
                born[part] = lowest
            done, waiting = done + waiting, 0
    return sunk
