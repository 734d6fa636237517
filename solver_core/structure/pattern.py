"""The sparsity pattern that an order is sought for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from solver_core.kernels.arrays import Ints
from solver_core.kernels.jit import kernel

Matrix: TypeAlias = "sp.csc_array[np.float64]"
ShouldStop: TypeAlias = Callable[[], bool]


def never() -> bool:
    """The `should_stop` of a caller who will wait."""
    return False


def ints(values: NDArray[Any]) -> Ints:
    """The one array type that the kernels are compiled for."""
    return np.require(values, np.int32, ["C", "W"])


@dataclass(frozen=True, eq=False)
class Pattern:
    """Row `i` has the columns `columns[starts[i]:starts[i + 1]]`, each once."""

    starts: Ints
    columns: Ints
    column_count: int

    @property
    def row_count(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def degrees(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def transposed(self) -> "Pattern":
        by_column = self.as_sparse().tocsc()
        return Pattern(ints(by_column.indptr), ints(by_column.indices), self.row_count)

    def as_sparse(self) -> "sp.csr_array[np.bool_]":
        ones = np.ones(len(self.columns), np.bool_)
        return sp.csr_array((ones, self.columns, self.starts), shape=(self.row_count, self.column_count))

    def select(self, rows: NDArray[np.integer]) -> "Pattern":
        """The given rows, renumbered from 0."""
        part = self.as_sparse()[rows]
        return Pattern(ints(part.indptr), ints(part.indices), self.column_count)

    def gathered(self, rows: NDArray[np.integer]) -> "Pattern":
        """Like `select`, with the columns renumbered as they first appear, so that neighbours are close in memory."""
        part = self.select(rows)
        _number_as_seen(part.columns, np.full(self.column_count, -1, np.int32))
        return part

    def relabel_columns(self, labels: Ints, count: int) -> "Pattern":
        """The pattern in which columns of one label are one column."""
        merged = Pattern(self.starts.copy(), labels[self.columns], count).as_sparse()
        merged.sum_duplicates()
        return Pattern(ints(merged.indptr), ints(merged.indices), count)

    def reduce(self, operation: np.ufunc, column_values: Ints, empty: int) -> Ints:
        """For each row, `operation` over the values of its columns."""
        result, filled = np.full(self.row_count, empty, np.int32), self.degrees > 0
        result[filled] = operation.reduceat(column_values[self.columns], self.starts[:-1][filled])
        return result


@kernel
def _number_as_seen(columns: Ints, number: Ints) -> None:
    count = 0
    for entry in range(len(columns)):
        if number[columns[entry]] < 0:
            number[columns[entry]] = count
            count += 1
        columns[entry] = number[columns[entry]]


def columns_of(matrix: Matrix) -> Pattern:
    """The pattern of the transpose, which a matrix stored by columns already holds."""
    return Pattern(ints(matrix.indptr), ints(matrix.indices), matrix.shape[0])
