"""A row that no point within the columns' bounds satisfies is a proof of infeasibility, with no pivot."""

from dataclasses import replace

import numpy as np

from solver_core.model.lp import Lp, Result, Termination, slack_result


def contradiction(lp: Lp) -> Result | None:
    """The claim of the row that is farthest out of reach, if any is."""
    matrix, rows = lp.matrix, lp.row_count
    ends = [matrix.data * np.repeat(bounds, np.diff(matrix.indptr)) for bounds in (lp.lower, lp.upper)]
    least, most = (np.bincount(matrix.indices, end(*ends), rows) for end in (np.minimum, np.maximum))
    with np.errstate(invalid="ignore"):
        shortfalls = np.nan_to_num(np.append(lp.row_lower - most, least - lp.row_upper))
    if not (shortfalls > 0).any():
        return None
    is_above, row = divmod(int(shortfalls.argmax()), rows)
    farkas = np.zeros(rows)
    farkas[row] = -1.0 if is_above else 1.0
    return replace(slack_result(lp, Termination.INFEASIBLE), farkas=farkas)
