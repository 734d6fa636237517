"""What the adapters share: collecting rows, restarting, and solving here or on a server."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import chainlp
from solver_core.errors import ProblemError
from solver_core.model import AT_LOWER, STATUS_NAMES, Basis, Problem, Solution


class Rows:
    """Constraints, added one at a time. None stands for no bound."""

    def __init__(self) -> None:
        self._starts = [0]
        self._columns: list[int] = []
        self._values: list[float] = []
        self._lower: list[float | None] = []
        self._upper: list[float | None] = []
        self._names: list[str] = []

    def add(self, name: str, terms: Iterable[tuple[int, float]], lower: float | None, upper: float | None) -> None:
        for column, value in terms:
            self._columns.append(column)
            self._values.append(float(value))
        self._starts.append(len(self._columns))
        self._lower.append(lower)
        self._upper.append(upper)
        self._names.append(name)

    def fields(self, column_count: int) -> dict[str, Any]:
        """The rows as arguments of `Problem`."""
        matrix = sp.csr_array((self._values, self._columns, self._starts), (len(self._names), column_count), float)
        return {"matrix": matrix, "row_lower": self._lower, "row_upper": self._upper, "row_names": self._names}


class Solved(NamedTuple):
    problem: Problem
    solution: Solution

    def start_for(self, problem: Problem) -> Solution | None:
        """This solution, if the matrix is the same; else its basis, if all its rows and columns are found by name."""
        old, basis = self.problem, self.solution.basis
        if old.matrix.shape == problem.matrix.shape and not (old.matrix - problem.matrix).count_nonzero():
            return self.solution
        columns = _carried(basis.columns, old.column_names, problem.column_names, AT_LOWER)
        rows = _carried(basis.rows, old.row_names, problem.row_names, STATUS_NAMES.index("basic"))
        if columns is None or rows is None:
            return None
        no_point: dict[str, Any] = {"x": np.zeros(len(columns)), "duals": np.zeros(len(rows)), "method": ()}
        return dataclasses.replace(self.solution, basis=Basis(columns, rows), structure=None, **no_point)


def _carried(statuses: Any, old: Sequence[str] | None, new: Sequence[str] | None, status_of_added: int) -> Any:
    if old is None or new is None:
        return None
    position = {name: index for index, name in enumerate(new)}
    if len(position.keys() & set(old)) < len(old):
        return None
    carried = np.full(len(new), status_of_added, statuses.dtype)
    carried[[position[name] for name in old]] = statuses
    return carried


def refuse_integer(name: str) -> ProblemError:
    return ProblemError(f"the variable {name!r} is integer, but chainlp solves only LPs; relax_integers drops that")


def run(problem: Problem, settings: Mapping[str, Any], start: Solution | None = None) -> Solution:
    """`settings` are the options, and for a server `url` and `api_key`. A server makes no use of `start`."""
    options = {name: value for name, value in settings.items() if value is not None}
    url, api_key = options.pop("url", None), options.pop("api_key", None)
    if url is None:
        return chainlp.solve(problem, start=start, **options)
    with chainlp.Client(url, api_key=api_key) as client:
        return client.solve(problem, **options)


def log_line(solution: Solution) -> str:
    objective = "" if solution.objective is None else f", objective {solution.objective:.12g}"
    return f"chainlp: {solution.termination}{objective}, {solution.iterations} iterations, {solution.seconds:.3f} s"
