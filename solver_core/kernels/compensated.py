"""Sums of products in twice the working precision, by error-free transformations (Knuth's sum, Dekker's product)."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.jit import exact_kernel

_SPLITTER = 2.0**27 + 1.0


class Sums(NamedTuple):
    """Each sum is `value + tail`, where the tail is below the value's last place. `size` adds up its terms' sizes."""

    value: Floats
    tail: Floats
    size: Floats


@exact_kernel
def _add_product(total: float, error: float, left: float, right: float) -> tuple[float, float]:
    """Add left * right to the total, and all that this rounds away to the error."""
    product, left_big, right_big = left * right, _SPLITTER * left, _SPLITTER * right
    left_high, right_high = left_big - (left_big - left), right_big - (right_big - right)
    left_low, right_low = left - left_high, right - right_high
    lost = ((left_high * right_high - product) + left_high * right_low + left_low * right_high) + left_low * right_low
    new = total + product
    added = new - total
    return new, error + (((total - (new - added)) + (product - added)) + lost)


@exact_kernel
def add_to(values: Floats, tails: Floats, amounts: Floats) -> None:
    """Add the amounts to `values + tails`, in place."""
    for at in range(len(values)):
        total, error = _add_product(values[at], tails[at], amounts[at], 1.0)
        values[at], tails[at] = _add_product(total, 0.0, error, 1.0)


@exact_kernel
def _by_rows(lines: tuple[Ints, Ints, Floats], vector: Floats, tail: Floats, out: Floats) -> None:
    starts, rows, entries = lines
    for column in range(len(vector)):
        if vector[column] != 0.0:
            for entry in range(np.uint32(starts[column]), np.uint32(starts[column + 1])):
                row, factor = np.uint32(rows[entry]), entries[entry]
                error = out[1, row] + factor * tail[column]
                out[0, row], out[1, row] = _add_product(out[0, row], error, factor, vector[column])
                out[2, row] += abs(factor * vector[column])
    for at in range(out.shape[1]):
        out[0, at], out[1, at] = _add_product(out[0, at], 0.0, out[1, at], 1.0)


@exact_kernel
def _by_columns(lines: tuple[Ints, Ints, Floats], vector: Floats, tail: Floats, out: Floats) -> None:
    starts, rows, entries = lines
    for column in range(out.shape[1]):
        total, error, size = out[0, column], 0.0, abs(out[0, column])
        for entry in range(np.uint32(starts[column]), np.uint32(starts[column + 1])):
            row, factor = np.uint32(rows[entry]), -entries[entry]
            total, error = _add_product(total, error + factor * tail[row], factor, vector[row])
            size += abs(factor * vector[row])
        out[0, column], out[1, column] = _add_product(total, 0.0, error, 1.0)
        out[2, column] = size


@exact_kernel
def dot(weights: Floats, vector: Floats, tail: Floats, constant: float) -> float:
    """constant + weights . (vector + tail)"""
    total, error = constant, 0.0
    for at in range(len(vector)):
        total, error = _add_product(total, error + weights[at] * tail[at], weights[at], vector[at])
    return total + error


def _lines(matrix: "sp.csc_array[np.float64]") -> tuple[Ints, Ints, Floats]:
    return matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False), matrix.data


def activities(matrix: "sp.csc_array[np.float64]", x: Floats, tail: Floats | None = None) -> Sums:
    """matrix (x + tail)"""
    out = np.zeros((3, matrix.shape[0]))
    _by_rows(_lines(matrix), x, np.zeros(len(x)) if tail is None else tail, out)
    return Sums(*out)


def reduced_costs(
    matrix: "sp.csc_array[np.float64]", costs: Floats | float, duals: Floats, tail: Floats | None = None
) -> Sums:
    """costs - (duals + tail) matrix"""
    out = np.empty((3, matrix.shape[1]))
    out[0] = costs
    _by_columns(_lines(matrix), duals, np.zeros(len(duals)) if tail is None else tail, out)
    return Sums(*out)


def warm_up() -> None:
    matrix, one = sp.csc_array(np.ones((1, 1))), np.ones(1)
    add_to(activities(matrix, one).value, reduced_costs(matrix, one, one).value, one)
    dot(one, one, one, 0.0)
