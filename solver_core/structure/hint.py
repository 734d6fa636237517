"""Blocks to start from: the user's, or those of an earlier solve."""

from dataclasses import dataclass, replace

import numpy as np

from solver_core.kernels.arrays import Ints, Longs
from solver_core.model.problem import Problem
from solver_core.model.solution import Structure
from solver_core.model.tree import Tree, one_block
from solver_core.structure.declared import declared_blocks, has_parents, is_scenario_tree
from solver_core.structure.description import Source
from solver_core.structure.forest import common_ancestors, subtree_levels
from solver_core.structure.ordering import order_blocks
from solver_core.structure.pattern import Pattern, ShouldStop, columns_of, ints, never


@dataclass(frozen=True, eq=False)
class Hint:
    """A tree on the rows, or one on the columns for the dual, or both. A row or column in no block has block -1."""

    source: Source
    on_rows: Tree | None = None
    on_columns: Tree | None = None
    is_stored: bool = False  # it was chosen before, and is not judged again

    @property
    def tree(self) -> Tree | None:
        """The order that presolve should keep admissible, if there is one."""
        return None if self.is_stored or self.on_columns is not None else self.on_rows

    def restrict(self, rows: Ints, columns: Ints) -> "Hint":
        """The hint for the rows and columns that presolve kept."""
        return replace(self, on_rows=restricted(self.on_rows, rows), on_columns=restricted(self.on_columns, columns))


def restricted(tree: Tree | None, kept: Ints) -> Tree | None:
    """The same blocks with only the `kept` rows."""
    return None if tree is None else replace(tree, block_of_row=tree.block_of_row[kept])


def declared_hint(problem: Problem, should_stop: ShouldStop = never) -> Hint | None:
    """The problem's blocks, checked; None if it has none."""
    if not problem.blocks:
        return None
    tree, by_column = declared_blocks(problem), columns_of(problem.matrix)
    if has_parents(problem):
        if is_scenario_tree(problem, tree):
            return Hint("declared", on_columns=_on_columns(tree, by_column))
        return Hint("declared", tree)
    ordered = replace(tree, parent=order_blocks(by_column, tree.block_of_row, tree.block_count, should_stop))
    # A column that scenarios share puts them in a line, so an order that branches at every level has none.
    if not (np.bincount(ordered.parent + 1)[1:] == 1).any():
        return Hint("declared", ordered)
    name = "linking"
    while name in (tree.names or ()):
        name += "'"
    count = tree.block_count
    flat = Tree(tree.block_of_row, ints(np.append(np.full(count, count), -1)), (*(tree.names or ()), name))
    return Hint("declared", ordered, _on_columns(flat, by_column))


def _on_columns(tree: Tree, by_column: Pattern) -> Tree:
    """Each column goes to the lowest block above all its rows, and so each row's columns lie on its block's chain."""
    blocks = common_ancestors(tree, by_column)
    return replace(tree, block_of_row=ints(np.where(blocks < 0, tree.parent.argmin(), blocks)))


def hint_from(structure: Structure, row_count: int, column_count: int) -> Hint:
    """The tree of an earlier solve. What presolve removed then, or a revision has added, is in no block."""
    if structure.source == "none" and structure.orientation == "primal":
        return Hint("none", one_block(row_count), is_stored=True)
    is_dual = structure.orientation == "dual"
    numbers = {block.name: number for number, block in enumerate(structure.blocks)}
    block_of_row = np.full(column_count if is_dual else row_count, -1, np.int32)
    for number, block in enumerate(structure.blocks):
        block_of_row[block.rows] = number
    parent = np.array([-1 if block.parent is None else numbers[block.parent] for block in structure.blocks], np.int32)
    tree = Tree(block_of_row, parent, tuple(numbers))
    return Hint(structure.source, None if is_dual else tree, tree if is_dual else None, is_stored=True)


def stages_of(tree: Tree, pattern: Pattern) -> Longs:
    """How late each row belongs in an order. One in no block counts as local if it is no longer than local rows are."""
    stages = np.append(subtree_levels(tree.parent), 0)[tree.block_of_row]
    unplaced = stages == 0
    is_local = pattern.degrees[unplaced] <= pattern.degrees[stages == 1].max(initial=0)
    stages[unplaced] = np.where(is_local, 1, stages.max(initial=1))
    return stages


def named_after(tree: Tree, model: Tree) -> Tree:
    """`tree`, with each block named after the highest block of `model` that it has rows of; repeats get a number."""
    placed = model.block_of_row >= 0
    rising = np.argsort(subtree_levels(model.parent), kind="stable")
    rank = np.full(tree.block_count, -1)
    np.maximum.at(rank, tree.block_of_row[placed], np.argsort(rising)[model.block_of_row[placed]])
    taken = {model.name(block) for block in range(model.block_count)}
    names, uses = [], dict[str, int]()
    for origin in np.append(rising, -1)[rank].tolist():
        name = stem = model.name(origin) if origin >= 0 else "other"
        uses[stem] = uses.get(stem, 0) + 1
        while name in taken and (uses[stem] > 1 or origin < 0):
            name = f"{stem}.{uses[stem]}" if name == stem else f"{name}'"
        taken.add(name)
        names.append(name)
    return replace(tree, names=tuple(names))
