"""The cost model: what a tree is worth against one block."""

from dataclasses import dataclass

import numpy as np

from solver_core.model.tree import Tree
from solver_core.structure import thresholds
from solver_core.structure.forest import block_sizes, chain_rows, chain_sums, has_children


@dataclass(frozen=True, eq=False)
class Appraisal:
    """A tree with the figures that it is judged by."""

    tree: Tree
    chain_rows: int
    linking_rows: int  # the most on one chain
    largest_leaf: int
    rows: int  # without those that have no nonzeros

    @property
    def leaves(self) -> float:
        """As many as there would be if all were as large as the largest, so that tiny pieces do not count."""
        return self.rows / max(self.largest_leaf, 1)

    @property
    def gain(self) -> float:
        return self.rows / max(self.chain_rows, 1)

    @property
    def is_worthwhile(self) -> bool:
        if not self.linking_rows:
            return self.gain >= thresholds.FOREST_GAIN
        allowed = max(thresholds.FEW_LINKING_ROWS, thresholds.LINKING_PER_LEAF * self.leaves)
        allowed = min(allowed, thresholds.MOST_LINKING_ROWS)
        if self.leaves >= thresholds.MANY_LEAVES:
            by_size = thresholds.LINKING_PER_LEAF_ROW * self.largest_leaf
            allowed = max(allowed, min(by_size, thresholds.MOST_LINKING_ROWS_OF_LARGE_LEAVES))
        return self.gain >= thresholds.TREE_GAIN and self.linking_rows <= allowed

    @property
    def cost(self) -> int:
        """In rows of a leaf; comparable between trees, and between the two orientations."""
        return self.chain_rows + (thresholds.LINKING_WEIGHT - 1) * self.linking_rows

    @property
    def is_settled(self) -> bool:
        """So good that a further search would cost more than it could save."""
        few = min(thresholds.FEW_LINKING_ROWS, self.leaves / thresholds.SETTLED_LEAVES)
        return self.is_worthwhile and self.largest_leaf <= thresholds.SETTLED_LEAF and self.linking_rows <= few


def appraise(tree: Tree, empty_rows: int = 0) -> Appraisal:
    """Measure a tree."""
    rows, is_linking = block_sizes(tree), has_children(tree.parent)
    linking_rows = int(chain_sums(tree.parent, np.where(is_linking, rows, 0)).max(initial=0))
    largest_leaf = int(rows[~is_linking].max(initial=0))
    return Appraisal(tree, chain_rows(tree), linking_rows, largest_leaf, len(tree.block_of_row) - empty_rows)
