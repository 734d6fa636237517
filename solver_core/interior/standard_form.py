"""An engine's problem as the interior method sees it: minimise cost.x with matrix x = sides and 0 <= x <= width.

Fixed variables are gone. The others are measured from their nearer bound, and are ordered: free, then with
one bound, then with two.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from solver_core.kernels.arrays import Floats, Longs


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Variable `variables[k]` of the engine is `origin + signs[k] * x[k]`."""

    matrix: "sp.csc_array[np.float64]"
    sides: Floats
    cost: Floats
    widths: Floats  # of the last variables
    free_count: int
    variables: Longs
    signs: Floats
    origin: Floats
    constant: float  # of the objective

    def values(self, x: Floats) -> Floats:
        values = self.origin.copy()
        values[self.variables] += self.signs * x
        return values


def standard_form(matrix: "sp.csc_array[np.float64]", cost: Floats, lower: Floats, upper: Floats) -> StandardForm:
    """Of the problem with `matrix z = 0`."""
    bounds = np.isfinite(lower).astype(np.int8) + np.isfinite(upper)
    from_above = np.abs(upper) < np.abs(lower)
    origin = np.where(bounds == 0, 0.0, np.where(from_above, upper, lower))
    # Columns of one length stand together, so that the processor foresees where each pass over them ends.
    keys = np.where(lower < upper, 16 * bounds + np.minimum(np.diff(matrix.indptr), 15), 48).astype(np.uint8)
    free_count, unboxed_count, count = (np.count_nonzero(keys < end) for end in (16, 32, 48))
    variables = np.argsort(keys, kind="stable")[:count]
    boxed = variables[unboxed_count:]
    signs, chosen = np.where(from_above[variables], -1.0, 1.0), matrix[:, variables]
    chosen.data *= np.repeat(signs, np.diff(chosen.indptr))
    sides, widths, constant = -(matrix @ origin), upper[boxed] - lower[boxed], float((cost * origin).sum())
    return StandardForm(
        chosen, sides, signs * cost[variables], widths, int(free_count), variables, signs, origin, constant
    )
