"""A problem with changes. Its old rows and columns keep their places, so a basis carries over."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from solver_core.errors import ProblemError
from solver_core.kernels.arrays import Floats
from solver_core.model import fields
from solver_core.model.growth import GROWTH_FIELDS, grow
from solver_core.model.lp import BASIC, Basis, first_finite, nonbasic_status
from solver_core.model.options import options_from
from solver_core.model.problem import Problem
from solver_core.model.solution import Solution, WarmStart, warm_start_of

# What null stands for. `rhs` comes first, so that it sees each row's old sense.
_ROW_FIELDS = {"rhs": math.nan, "row_lower": -math.inf, "row_upper": math.inf}
_COLUMN_FIELDS = {"costs": None, "lower": -math.inf, "upper": math.inf}


def revise(problem: Problem, changes: Mapping[str, Any]) -> Problem:
    """Apply the body of a revision, such as {"costs": {"3": 2.5}, "row_upper": {"steel": 90}}."""
    nulls = {**_ROW_FIELDS, **_COLUMN_FIELDS}
    changes = fields.known_fields(changes, [*nulls, *GROWTH_FIELDS, "options"], "revision")
    problem = grow(problem, changes)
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


def start_for(revised: Problem, solution: Solution) -> WarmStart:
    """From the solution before the revision. An added row is basic, and an added column is on a bound."""
    start = warm_start_of(solution)
    added, rows = slice(len(solution.x), None), len(revised.row_lower) - len(solution.duals)
    bounds = revised.lower[added], revised.upper[added]
    columns = np.append(start.basis.columns, nonbasic_status(*bounds))
    return dataclasses.replace(
        start,
        basis=Basis(columns, np.append(start.basis.rows, np.full(rows, BASIC, np.int8))),
        x=None if start.x is None else np.append(start.x, first_finite(*bounds)),
        duals=None if start.duals is None else np.append(start.duals, np.zeros(rows)),
    )


def _entries(problem: Problem, field: str, change: Any) -> Iterator[tuple[int, str, object]]:
    """Index, place and value of each change: an object changes its keys, and a list changes everything."""
    keys = problem.row_keys if field in _ROW_FIELDS else problem.column_keys
    count = keys.count
    if isinstance(change, Mapping):
        for key, value in change.items():
            place = f"{field}[{fields.shown(key)}]"
            yield keys.index(key, place), place, value
    elif fields.is_list(change) and len(change) == count:
        yield from ((index, f"{field}[{index}]", value) for index, value in enumerate(change))
    else:
        raise ProblemError(f"{field}: expected an object of names or indices, or a list of {count} numbers")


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
