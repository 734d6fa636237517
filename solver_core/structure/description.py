"""A tree as its user sees it."""

from typing import Literal, TypeAlias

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
    order, starts = rows_by_block(tree)
    rows = ints(order if user_index is None else user_index[order])
    names = [*(tree.names or map(str, range(tree.block_count)))]
    blocks = [
        StructureBlock(name, None if parent < 0 else names[parent], rows[start:end])
        for name, parent, start, end in zip(names, tree.parent.tolist(), starts[:-1], starts[1:], strict=True)
    ]
    return Structure(source, orientation, int(levels(tree.parent).max(initial=0)), chain_rows(tree), blocks)
