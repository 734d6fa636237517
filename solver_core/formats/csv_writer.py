"""A solution as one table: a line for each column, then a line for each row."""

import csv
import io
from collections.abc import Iterator, Sequence
from itertools import chain, islice, repeat

from solver_core.kernels.arrays import Codes, Floats
from solver_core.model.lp import STATUS_NAMES
from solver_core.model.solution import Solution

HEADER = ("kind", "index", "name", "value", "dual", "status")
_LINES_PER_PIECE = 4096
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def solution_csv(solution: Solution) -> Iterator[str]:
    """The table in pieces. A column's dual is its reduced cost, and a row's value is its activity."""
    lines = chain(
        [HEADER],
        _lines("column", solution.column_names, solution.x, solution.reduced_costs, solution.basis.columns),
        _lines("row", solution.row_names, solution.row_activity, solution.duals, solution.basis.rows),
    )
    while batch := list(islice(lines, _LINES_PER_PIECE)):
        piece = io.StringIO()
        csv.writer(piece).writerows(batch)
        yield piece.getvalue()


def _lines(
    kind: str, names: Sequence[str] | None, values: Floats, duals: Floats, statuses: Codes
) -> Iterator[tuple[object, ...]]:
    return zip(
        repeat(kind),
        range(len(values)),
        repeat("") if names is None else map(_as_plain_text, names),
        (values + 0.0).tolist(),
        (duals + 0.0).tolist(),
        map(STATUS_NAMES.__getitem__, statuses.tolist()),
    )


def _as_plain_text(name: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return "'" + name if name.startswith(_FORMULA_STARTS) or name.lstrip().startswith(_FORMULA_STARTS) else name
