"""Takes bounds out of a Farkas vector until only one of them belongs to a basic variable.

A vector that uses k basic variables lies in the span of their k rows of the tableau. Each step moves it within that
span, keeping its margin, until a weight is zero. The dual simplex has no such aim, and on a large conflict it wanders.
Nothing here is trusted: it only proposes the next set to solve.
"""

import numpy as np

from solver_core.analysis.factorised import engine_at
from solver_core.control.watch import Watch
from solver_core.kernels.arrays import Codes, Floats, Longs
from solver_core.model.lp import AT_LOWER, AT_UPPER, BASIC, Basis, Lp
from solver_core.simplex.boundary import snapshot

MOST_ENTRIES, MOST_WORK = 3e7, 1e10  # of the k rows together, and k times that
LEAST_PIVOT, TIE = 1e-9, 1e-13  # against a vector's largest entry


def narrowed(lp: Lp, farkas: Floats, basis: Basis, watch: Watch) -> tuple[Longs, Codes] | None:
    """Which bounds to drop, and a status to start from, over the rows and then the columns. None if it is too dear.

    `lp` has only the bounds that `farkas` uses.
    """
    engine, scaling = engine_at(lp, basis, None, watch)
    lower, upper = np.append(lp.row_lower, lp.lower), np.append(lp.row_upper, lp.upper)
    is_used, basis = np.isfinite(lower) | np.isfinite(upper), snapshot(engine).basis
    status = np.append(basis.rows, basis.columns)
    basics = np.flatnonzero(is_used & (status == BASIC))
    if not 0 < len(basics) * len(status) <= min(MOST_ENTRIES, MOST_WORK / max(len(basics), 1)):
        return None

    def weights(duals: Floats) -> Floats:
        return np.append(duals, -np.asarray(lp.matrix.T @ duals))

    span, by_row = np.empty((len(basics), len(status))), np.argsort(engine.layout.given_row)
    for at, member in enumerate(basics.tolist()):
        watch.check()
        unit = 1.0 * (engine.layout.given_variable == (member + lp.column_count) % len(status))
        span[at] = weights(scaling.rows * engine.refined_prices(unit)[by_row])
    span[:, ~is_used & (status == BASIC)] = 0.0
    bounds = np.where(is_used, np.where(np.isfinite(lower), lower, upper), 0.0)
    vector, dropped = is_used * weights(farkas), []
    while len(span) > 1:
        watch.check()
        member, span = _step(vector, span, bounds)
        dropped.append(member)
    status[basics] = np.where(np.isfinite(lower), AT_LOWER, AT_UPPER)[basics]
    status[[*dropped, basics[np.abs(vector[basics]).argmax()]]] = BASIC
    return np.array(dropped, np.int64), status


@np.errstate(all="ignore")
def _step(vector: Floats, span: Floats, bounds: Floats) -> tuple[int, Floats]:
    """Move `vector` just until a weight is zero. Returns that place, and the span that is zero there."""
    margins = np.einsum("ij,j", span, bounds)
    lead = int(np.abs(margins).argmax())
    direction = span[lead - 1] - margins[lead - 1] / margins[lead] * span[lead]
    sizes = np.abs(direction)
    reach = (np.abs(vector) + TIE * np.abs(vector).max()) / np.where(sizes > LEAST_PIVOT * sizes.max(), sizes, 0.0)
    member = int(reach.argmin())
    vector -= vector[member] / direction[member] * direction
    pivot = int(np.abs(span[:, member]).argmax())
    rest = np.delete(span, pivot, axis=0)
    rest -= np.outer(rest[:, member] / span[pivot, member], span[pivot])
    vector[member] = rest[:, member] = 0.0
    return member, rest
