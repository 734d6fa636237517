"""A problem with some of its costs and bounds changed. The matrix stays, so a basis carries over."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from solver_core.errors import ProblemError
from solver_core.kernels.arrays import Floats
from solver_core.model import fields
from solver_core.model.options import options_from
from solver_core.model.problem import Problem

# What null stands for. `rhs` comes first, so that it sees each row's old sense.
_ROW_FIELDS = {"rhs": math.nan, "row_lower": -math.inf, "row_upper": math.inf}
_COLUMN_FIELDS = {"costs": None, "lower": -math.inf, "upper": math.inf}
_AMBIGUOUS = -1


def revise(problem: Problem, changes: Mapping[str, Any]) -> Problem:
    """Apply the body of a revision, such as {"costs": {"3": 2.5}, "row_upper": {"steel": 90}}."""
    nulls = {**_ROW_FIELDS, **_COLUMN_FIELDS}
    changes = fields.known_fields(changes, [*nulls, "options"], "revision")
    vectors = {field: getattr(problem, field).copy() for field in nulls if field != "rhs"}
    for field, null in nulls.items():
        if changes.get(field) is None:
            continue
        for index, place, given in _entries(problem, field, changes[field]):
            value = fields.finite_number(given, place) if null is None else fields.number(given, place, null)
            if field == "rhs":
                _move_side(vectors["row_lower"], vectors["row_upper"], index, value, place)
            else:
                vectors[field][index] = value
    return dataclasses.replace(problem, **vectors, options=options_from(changes.get("options"), problem.options))


def _entries(problem: Problem, field: str, change: Any) -> Iterator[tuple[int, str, object]]:
    """Index, place and value of each change: an object changes its keys, and a list changes everything."""
    of_rows = field in _ROW_FIELDS
    kind, names = ("row", problem.row_names) if of_rows else ("column", problem.column_names)
    count = problem.matrix.shape[0 if of_rows else 1]
    if isinstance(change, Mapping):
        index_of_name = _indices_of(set(change), names or ())
        for key, value in change.items():
            place = f"{field}[{fields.shown(key)}]"
            index = index_of_name[key] if key in index_of_name else _as_index(key, count, kind, place)
            if index == _AMBIGUOUS:
                raise ProblemError(f"{place}: several {kind}s have this name; use an index")
            yield index, place, value
    elif fields.is_list(change) and len(change) == count:
        yield from ((index, f"{field}[{index}]", value) for index, value in enumerate(change))
    else:
        raise ProblemError(f"{field}: expected an object of names or indices, or a list of {count} numbers")


def _indices_of(wanted: set[object], names: Sequence[str]) -> dict[object, int]:
    found: dict[object, int] = {}
    for index, name in enumerate(names):
        if name in wanted:
            found[name] = _AMBIGUOUS if name in found else index
    return found


def _as_index(key: object, count: int, kind: str, place: str) -> int:
    digits = str(key)
    if not (digits.isascii() and digits.isdigit()):
        raise ProblemError(f"{place}: no {kind} has this name")
    if len(digits) > 18 or int(digits) >= count:
        raise ProblemError(f"{place}: no {kind} has this name, and the index is out of range (0 to {count - 1})")
    return int(digits)


def _move_side(lower: Floats, upper: Floats, row: int, value: float, place: str) -> None:
    """Set the finite side of a row, or both sides of an equation. NaN stands for null."""
    has_lower, has_upper = np.isfinite(lower[row]), np.isfinite(upper[row])
    if has_lower == has_upper and lower[row] != upper[row]:
        sides = "two different bounds" if has_lower else "no bound"
        raise ProblemError(f"{place}: the row has {sides}, so rhs is ambiguous; use row_lower or row_upper")
    if has_lower and has_upper and not math.isfinite(value):
        raise ProblemError(f"{place}: the right side of an equation must be finite")
    if has_lower:
        lower[row] = -math.inf if math.isnan(value) else value
    if has_upper:
        upper[row] = math.inf if math.isnan(value) else value
