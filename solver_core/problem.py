"""A linear program as its user states it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import scipy.sparse as sp

from solver_core.arrays import Floats, Ints
from solver_core.lp import Lp
from solver_core.options import Options


@dataclass(frozen=True, eq=False)
class Block:
    """A declared block: `rows` is M_k, and `columns` is N_k, or None to take it from the matrix."""

    name: str
    rows: Ints
    columns: Ints | None = None
    parent: str | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """Optimise costs.x + offset, with row_lower <= matrix x <= row_upper and lower <= x <= upper."""

    costs: Floats
    matrix: "sp.csc_array[np.float64]"
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    sense: Literal["minimize", "maximize"] = "minimize"
    offset: float = 0.0
    name: str | None = None
    row_names: Sequence[str] | None = None
    column_names: Sequence[str] | None = None
    blocks: Sequence[Block] | None = None
    options: Options = field(default_factory=Options)
    warnings: Sequence[str] = ()

    def as_lp(self, sign: float = 1.0) -> Lp:
        """The minimisation of `sign` times the objective."""
        bounds = self.lower, self.upper, self.row_lower, self.row_upper
        return Lp(self.matrix, sign * self.costs, *bounds, sign * self.offset)
