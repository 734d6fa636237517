"""A tree as its user sees it."""

from typing import Literal, TypeAlias

import numpy as np

from solver_core.kernels.arrays import Ints
from solver_core.model.solution import Structure, StructureBlock
from solver_core.model.tree import Tree
from solver_core.structure.forest import chain_rows, levels, rows_by_block
from solver_core.structure.pattern import ints

Source: TypeAlias = Literal["declared", "detected", "none"]
Orientation: TypeAlias = Literal["primal", "dual"]


def describe_tree(
    tree: Tree, source: Source, orientation: Orientation = "primal", user_index: Ints | None = None
) -> Structure:
    """`user_index` is the user's row (under the dual, column) for each row of the tree, where the two differ."""
    if tree.block_count == 1:  # a small solve would notice the general way
        rows = ints(np.arange(len(tree.block_of_row)) if user_index is None else user_index.copy())
        return Structure(source, orientation, 1, len(rows), [StructureBlock(tree.name(0), None, rows)])
    order, starts = rows_by_block(tree)
    rows = ints(order if user_index is None else user_index[order])
    names = [*(tree.names or map(str, range(tree.block_count)))]
    blocks = [
        StructureBlock(name, None if parent < 0 else names[parent], rows[start:end])
        for name, parent, start, end in zip(names, tree.parent.tolist(), starts[:-1], starts[1:], strict=True)
    ]
    return Structure(source, orientation, int(levels(tree.parent).max(initial=0)), chain_rows(tree), blocks)
