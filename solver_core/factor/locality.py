"""An order in which neighbours lie together: a shuffled wide block would miss the cache at every entry."""

import numpy as np
import scipy.sparse as sp

from solver_core.kernels.arrays import Flags, Ints
from solver_core.kernels.jit import kernel

CACHED_ROWS = 4000  # a block up to this size fits the cache in any order
LONG_LINE = 8  # times the mean length: such a row or column is near everything, so the search does not follow it


@kernel
def _breadth_first(starts: Ints, links: Ints, is_long: Flags, seen: Flags, order: Ints) -> None:
    end = 0
    for source in range(len(order)):
        if seen[source] or is_long[source]:
            continue
        at, order[end], seen[source] = end, source, True
        end += 1
        while at < end:
            node = order[at]
            at += 1
            for entry in range(starts[node], starts[node] if is_long[node] else starts[node + 1]):
                if not seen[links[entry]]:
                    order[end], seen[links[entry]] = links[entry], True
                    end += 1
    for node in range(len(order)):
        if not seen[node]:
            order[end] = node
            end += 1


def neighbours_together(matrix: "sp.csc_array[np.float64]", widest_block: int) -> tuple[Ints, Ints]:
    """Orders for the rows and for the columns."""
    rows, columns = matrix.shape
    if widest_block < CACHED_ROWS or not matrix.nnz:
        return np.arange(rows, dtype=np.int32), np.arange(columns, dtype=np.int32)
    by_row = matrix.tocsr()
    starts = np.concatenate([by_row.indptr, matrix.nnz + matrix.indptr[1:]], dtype=np.int32)
    links = np.concatenate([rows + by_row.indices, matrix.indices], dtype=np.int32)
    is_long = np.diff(starts) > LONG_LINE * matrix.nnz / np.repeat([rows, columns], [rows, columns])
    order = np.empty(rows + columns, np.int32)
    _breadth_first(starts, links, is_long, np.zeros(rows + columns, np.bool_), order)
    return order[order < rows], order[order >= rows] - rows
