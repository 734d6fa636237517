"""The sizes of a problem's numbers, which decide how hard it is to prove an answer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from solver_core.kernels.arrays import Floats
from solver_core.model.problem import Problem

EXTREME_SPAN = 1e10  # of the entries, or of the costs
EXTREME_BOUND, EXTREME_BOUND_SPAN = 1e9, 1e6


class Extreme(NamedTuple):
    size: float
    place: str


class Range(NamedTuple):
    """Of the finite nonzeros, without their signs."""

    least: Extreme
    greatest: Extreme

    @property
    def span(self) -> float:
        return self.greatest.size / self.least.size

    def __str__(self) -> str:
        return f"{self.least.size:.3g} ({self.least.place}) to {self.greatest.size:.3g} ({self.greatest.place})"


@dataclass(frozen=True)
class Ranges:
    """Each is None if there is no such number."""

    entries: Range | None
    costs: Range | None
    bounds: Range | None

    def described(self, only_extreme: bool = False) -> str:
        """Such as "the costs range from 0.002 (column 0) to 1e+09 (column 2)"; empty if there is nothing to say."""
        found = {name: of for name, of in vars(self).items() if of and (_is_extreme(name, of) or not only_extreme)}
        return "; ".join(f"the {name} range from {of}" for name, of in found.items())


def _is_extreme(name: str, of: Range) -> bool:
    if name == "bounds":
        return of.greatest.size >= EXTREME_BOUND and of.span >= EXTREME_BOUND_SPAN
    return of.span >= EXTREME_SPAN


def named(problem: Problem, kind: Literal["row", "column"], index: int) -> str:
    names = problem.column_names if kind == "column" else problem.row_names
    return f"{kind} {index}" + (f" ({names[index]})" if names else "")


def ranges_of(problem: Problem) -> Ranges:
    matrix, (rows, columns) = problem.matrix, problem.matrix.shape

    def line(kind: Literal["row", "column"], index: int) -> str:
        names = problem.column_names if kind == "column" else problem.row_names
        return f"{kind} {names[index] if names else index}"

    def entry(at: int) -> str:
        column = int(matrix.indptr.searchsorted(at, "right")) - 1
        return f"{line('row', int(matrix.indices[at]))}, {line('column', column)}"

    def bound(at: int) -> str:
        at %= columns + rows
        return line("column", at) if at < columns else line("row", at - columns)

    bounds = np.concatenate([problem.lower, problem.row_lower, problem.upper, problem.row_upper])
    return Ranges(_range(matrix.data, entry), _range(problem.costs, bound), _range(bounds, bound))


def _range(values: Floats, place_of: Callable[[int], str]) -> Range | None:
    sizes = np.abs(values)
    sizes[sizes == np.inf] = 0.0
    if not sizes.any():
        return None
    ends = int(np.where(sizes > 0, sizes, np.inf).argmin()), int(sizes.argmax())
    return Range(*(Extreme(float(sizes[at]), place_of(at)) for at in ends))
