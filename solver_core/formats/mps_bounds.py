"""The BOUNDS section of MPS."""

from typing import NamedTuple

import numpy as np

from solver_core.formats.cards import ABSENT, Cards
from solver_core.formats.model import not_linear
from solver_core.formats.mps_fields import Notes, carry_forward, first_set
from solver_core.kernels.arrays import Flags, Floats, Ints

_KINDS = ("UP", "LO", "FX", "UI", "LI", "FR", "MI", "PL", "BV", "SC", "SI")
UP, LO, FX, UI, LI, FR, MI, PL, BV, SC, SI = range(len(_KINDS))


class Bounds(NamedTuple):
    lower: Floats
    upper: Floats
    integer: Flags
    integer_line: int
    late_words: Ints  # the columns that only this section names, which come last


def read_bounds(lines: Cards, column_of_word: Ints, marked: Flags, notes: Notes) -> Bounds:
    """Apply the first set of bounds in file order. `marked` are the columns between integer markers."""
    lines, kinds, words, values = _entries(lines, column_of_word, notes)
    is_late = np.zeros(len(words), np.bool_)
    unknown = np.flatnonzero(column_of_word[words] < 0)
    is_late[unknown[np.unique(words[unknown], return_index=True)[1]]] = True
    notes.add(lines, is_late, "the column {} is not in COLUMNS, so it has no entries; it may be mistyped", words)
    late_words = words[is_late]
    columns = np.maximum(column_of_word, lines.table(late_words, len(marked) + np.arange(len(late_words))))[words]
    marked = np.pad(marked, (0, len(late_words)))
    new_lower = np.select(
        [np.isin(kinds, (LO, LI, FX)), np.isin(kinds, (FR, MI)), kinds == BV], [values, -np.inf, 0], np.nan
    )
    new_upper = np.select(
        [np.isin(kinds, (UP, UI, FX)), np.isin(kinds, (FR, PL)), kinds == BV], [values, np.inf, 1], np.nan
    )
    lines.require((new_lower != np.inf) & (new_upper != -np.inf), "no value of {} can meet this infinite bound", words)
    lower, upper = _last_values(len(marked), columns, new_lower), _last_values(len(marked), columns, new_upper)

    freed = np.isnan(lower) & (upper < 0)
    notes.add(
        lines,
        freed[columns],
        "the column {} has a negative upper bound and no lower bound, so its lower bound is -inf",
        words,
    )
    binary = marked & np.isnan(lower) & np.isnan(upper)
    if binary.any():
        notes.warnings.append(f"{lines.source.name}: integer columns without bounds ({binary.sum():,}) lie in [0, 1]")
    lower = np.where(np.isnan(lower), np.where(freed, -np.inf, 0.0), lower)
    upper = np.where(np.isnan(upper), np.where(binary, 1.0, np.inf), upper)

    declares_integer = np.isin(kinds, (UI, LI, BV))
    integer = marked.copy()
    integer[columns[declares_integer]] = True
    return Bounds(lower, upper, integer, int(np.append(lines.line[declares_integer], 0)[0]), late_words)


def _last_values(count: int, columns: Ints, values: Floats) -> Floats:
    """For each column the last of its values that is not NaN, or else NaN."""
    result, given = np.full(count, np.nan), ~np.isnan(values)
    result[columns[given]] = values[given]
    return result


def _entries(lines: Cards, column_of_word: Ints, notes: Notes) -> tuple[Cards, Ints, Ints, Floats]:
    """Split lines of the form `kind [set] column [value]`, and keep the first set."""
    kinds = lines.keywords(lines.field(0), _KINDS)
    lines.require(kinds >= 0, f"unknown kind of bound {{}}; expected one of {', '.join(_KINDS[:SC])}", lines.field(0))
    for line in lines.line[kinds >= SC][:1]:
        raise not_linear(lines.source, line, "semi-continuous columns (SC and SI bounds)")
    lines.require((lines.count >= 2) & (lines.count <= 4), "expected a kind of bound, a set, a column and a number")
    needs_value = kinds < FR
    second_is_column, third_is_column = (column_of_word[lines.field(position)] >= 0 for position in (1, 2))
    of_three = np.where(needs_value, third_is_column & ~second_is_column, third_is_column | ~second_is_column)
    has_set = (lines.count == 4) | ((lines.count == 3) & of_three)
    position = 1 + has_set.astype(np.int64)
    words, value_words = lines.field(position), lines.field(position + 1)
    lines.require(~needs_value | (value_words != ABSENT), "this bound on {} needs a value", words)
    values = np.zeros(len(lines))
    given = value_words != ABSENT
    values[given] = lines[given].numbers(value_words[given])
    chosen = first_set(lines, carry_forward(np.where(has_set, lines.field(1), np.int32(ABSENT))), "BOUNDS", notes)
    return lines[chosen], kinds[chosen], words[chosen], values[chosen]
