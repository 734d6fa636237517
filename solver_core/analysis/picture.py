"""A matrix as a small grid of counts, as given or in the order of its tree."""

from dataclasses import dataclass

import numpy as np

from solver_core.kernels.arrays import Ints, Longs
from solver_core.model.problem import Problem
from solver_core.model.solution import Structure
from solver_core.structure.forest import levels, preorder
from solver_core.structure.hint import hint_from
from solver_core.structure.pattern import columns_of, ints


@dataclass(frozen=True)
class Extent:
    """Where a block lies in the reordered matrix, as half-open ranges of rows and of columns.

    A block spans its own rows and the columns of its whole subtree; under the dual, the other way round.
    """

    name: str
    level: int  # 1 for a root
    rows: tuple[int, int]
    columns: tuple[int, int]


@dataclass(frozen=True, eq=False)
class Picture:
    """`counts[i, j]` is the number of nonzeros in one cell of an even grid over a matrix of `shape`."""

    counts: Longs
    shape: tuple[int, int]
    blocks: list[Extent]  # in the order of the structure's blocks


def bin_matrix(problem: Problem, structure: Structure | None, size: int) -> Picture:
    """At most `size` cells each way. With a structure, each block precedes its subtree, and what is in none is last."""
    matrix = problem.matrix
    row_count, column_count = matrix.shape
    row_places, column_places, blocks = np.arange(row_count), np.arange(column_count), list[Extent]()
    if structure is not None:
        row_places, column_places, blocks = _arrange(problem, structure)
    height, width = (max(1, min(size, count)) for count in matrix.shape)
    cells = (row_places * height // max(row_count, 1) * width)[matrix.indices]
    cells += np.repeat(column_places * width // max(column_count, 1), np.diff(matrix.indptr))
    return Picture(np.bincount(cells, minlength=height * width).reshape(height, width), matrix.shape, blocks)


def _arrange(problem: Problem, structure: Structure) -> tuple[Longs, Longs, list[Extent]]:
    """The new place of each row and of each column, and the extents."""
    hint, by_column = hint_from(structure, *problem.matrix.shape), columns_of(problem.matrix)
    tree, is_dual = hint.on_rows or hint.on_columns, structure.orientation == "dual"
    assert tree is not None
    enter, leave = preorder(tree.parent)
    numbers = ints(np.append(enter, -1))[tree.block_of_row]
    homes = (by_column.transposed if is_dual else by_column).reduce(np.maximum, numbers, -1)
    (places, starts), (other_places, other_starts) = (_sorted(keys, tree.block_count) for keys in (numbers, homes))
    own = zip(starts[enter].tolist(), starts[enter + 1].tolist(), strict=True)
    below = zip(other_starts[enter].tolist(), other_starts[leave].tolist(), strict=True)
    spans = zip(levels(tree.parent).tolist(), *((below, own) if is_dual else (own, below)), strict=True)
    extents = [Extent(block.name, *span) for block, span in zip(structure.blocks, spans, strict=False)]
    return (other_places, places, extents) if is_dual else (places, other_places, extents)


def _sorted(numbers: Ints, count: int) -> tuple[Longs, Longs]:
    """The place of each item when sorted by number, with -1 last, and the first place of each number."""
    keys = np.where(numbers < 0, count, numbers)
    places = np.empty(len(keys), np.int64)
    places[np.argsort(keys, kind="stable")] = np.arange(len(keys))
    return places, np.append(0, np.cumsum(np.bincount(keys, minlength=count + 1)))
