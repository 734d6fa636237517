"""An order on blocks of rows."""

from dataclasses import dataclass

import numpy as np

from solver_core.kernels.arrays import Ints


@dataclass(frozen=True, eq=False)
class Tree:
    """A forest of blocks, numbered in any order. A block may be empty.

    It is admissible for a matrix when the nonzeros of each column lie on one chain.
    """

    block_of_row: Ints
    parent: Ints  # -1 for a root
    names: tuple[str, ...] | None = None  # None: a block is named by its number

    @property
    def block_count(self) -> int:
        return len(self.parent)

    def name(self, block: int) -> str:
        return str(block) if self.names is None else self.names[block]


def one_block(row_count: int) -> Tree:
    """The tree on which the method is the ordinary revised simplex."""
    return Tree(np.zeros(row_count, np.int32), np.full(1, -1, np.int32))
