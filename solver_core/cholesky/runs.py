"""Runs of columns of the factor that share nearly all their rows. Each becomes a supernode."""

import numpy as np

from solver_core.kernels.arrays import Ints
from solver_core.kernels.jit import kernel

WIDEST = 128
LEAST_MERGED_COUNT = 8  # a shorter column stays alone: a panel would cost more than it saves
ZERO_SHARE = 0.2  # of a panel's entries, which merging may add


def runs_of(parent: Ints, counts: Ints) -> Ints:
    """The first column of each, and then the number of columns."""
    first = np.empty(len(parent) + 1, np.int32)
    return first[: _merge_columns(parent, counts, first) + 1].copy()


def run_of_each(first: Ints) -> Ints:
    """By column, with -1 for the column -1."""
    return np.repeat(np.append(np.arange(len(first) - 1, dtype=np.int32), np.int32(-1)), np.append(np.diff(first), 1))


@kernel
def _merge_columns(parent: Ints, counts: Ints, first: Ints) -> int:
    count, width, entries = 0, 0, 0
    for node in range(len(parent)):
        stored = (width + 1) * counts[node] + width * (width + 1) // 2
        is_chained = 0 < width < WIDEST and parent[node - 1] == node
        is_dense = entries + counts[node] >= (1.0 - ZERO_SHARE) * stored
        if not (is_chained and is_dense and counts[node] + width >= LEAST_MERGED_COUNT):
            first[count], count, width, entries = node, count + 1, 0, 0
        width, entries = width + 1, entries + counts[node]
    first[count] = len(parent)
    return count
