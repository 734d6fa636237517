"""The search for lines that are multiples of each other, by hashing."""

import numpy as np

from solver_core.kernels.arrays import Bytes, Floats, Ints
from solver_core.kernels.jit import inner, kernel
from solver_core.presolve.arithmetic import subtract
from solver_core.presolve.lines import REMOVED, Lines, end_of
from solver_core.presolve.model import Model
from solver_core.presolve.parallel_column import reduce_parallel_columns
from solver_core.presolve.parallel_row import merge_rows
from solver_core.presolve.thresholds import MOST_PROBES

_LOW_BITS = 2**31 - 1


@inner
def _signature(lines: Lines, line: int) -> int:
    """A number of 31 bits that the multiples of a line share, unless round-off parts them."""
    total = size = 0.0
    for place in range(lines.start[line], end_of(lines, line)):
        weight = (int(lines.index[place]) + 1) * 1_640_531_527 & _LOW_BITS
        total += lines.value[place] * ((weight ^ weight >> 15) * 739_982_445 & _LOW_BITS)
        size += abs(lines.value[place])
    return int(abs(total) / size * 7.3 + 0.37) & _LOW_BITS


@inner
def _ratio(lines: Lines, line: int, kept: int, scratch: Floats) -> float:
    """The line divided by the kept one of equal length, or 0 if it is no multiple. `scratch` stays zero."""
    for place in range(lines.start[kept], end_of(lines, kept)):
        scratch[lines.index[place]] = lines.value[place]
    divisor = scratch[lines.index[lines.start[line]]]
    ratio = lines.value[lines.start[line]] / divisor if divisor != 0 else 0.0
    for place in range(lines.start[line], end_of(lines, line)):
        if subtract(lines.value[place], ratio * scratch[lines.index[place]]) != 0:
            ratio = 0.0
    for place in range(lines.start[kept], end_of(lines, kept)):
        scratch[lines.index[place]] = 0.0
    return float(ratio)


@kernel
def sign_lines(lines: Lines, signatures: Ints, marks: Bytes) -> int:
    """Compute the signatures, with -1 for a line whose signature is surely its own. Returns how many are left.

    `marks` is zero, and a power of two long: pairs of bytes whose bits say that a value came once, and twice.
    It is far smaller than a hash table of all the lines, and stays in the cache.
    """
    mask, left = len(marks) - 2, 0
    for line in range(lines.size):
        signatures[line] = signature = _signature(lines, line) if lines.count[line] > 0 else -1
        if signature >= 0:
            byte, bit = signature >> 2 & mask, 1 << (signature & 7)
            marks[byte + 1] |= marks[byte] & bit
            marks[byte] |= bit
    for line in range(lines.size):
        signature = int(signatures[line])
        if signature >= 0 and marks[(signature >> 2 & mask) + 1] >> (signature & 7) & 1:
            left += 1
        else:
            signatures[line] = -1
    return left


@kernel
def reduce_parallel(model: Model, by_rows: bool, signatures: Ints, table: Ints, scratch: Floats) -> None:
    """`table` is full of -1, and a power of two long."""
    lines, mask = model.rows if by_rows else model.columns, len(table) - 1
    for line in range(lines.size):
        for probe in range(MOST_PROBES if signatures[line] >= 0 else 0):
            slot = (signatures[line] + probe) & mask
            kept = table[slot]
            if kept >= 0 and signatures[kept] == signatures[line] and lines.count[kept] == lines.count[line]:
                ratio = _ratio(lines, line, kept, scratch)
                if ratio != 0 and by_rows:
                    merge_rows(model, line, kept, ratio)
                elif ratio != 0:
                    reduce_parallel_columns(model, line, kept, ratio)
            if lines.count[line] == REMOVED:
                break
            if kept < 0 or lines.count[kept] == REMOVED:
                table[slot] = line
                break


def seek_parallel_lines(model: Model) -> None:
    for lines, crossing in ((model.rows, model.columns), (model.columns, model.rows)):
        signatures = np.empty(lines.size, np.int32)
        if left := sign_lines(lines, signatures, np.zeros(4 << lines.size.bit_length(), np.uint8)):
            table = np.full(2 << left.bit_length(), -1, np.int32)
            reduce_parallel(model, lines is model.rows, signatures, table, np.zeros(crossing.size))
