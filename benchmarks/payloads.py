"""The families' problems as the service takes them, and their optima by another solver."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


def _bounds(values):
    return np.where(np.isinf(values), None, values).tolist()


def as_json(lp):
    matrix = {name: getattr(lp.matrix, name).tolist() for name in ("indptr", "indices", "data")}
    return {
        "costs": lp.cost.tolist(),
        "matrix": {"format": "csc", "shape": lp.matrix.shape, **matrix},
        "row_lower": _bounds(lp.row_lower),
        "row_upper": _bounds(lp.row_upper),
        "upper": _bounds(lp.upper),
    }


def optimum(lp):
    """By HiGHS. `milp` takes ranged rows as they are, and without integers it solves the LP."""
    rows = LinearConstraint(lp.matrix, lp.row_lower, lp.row_upper)
    return milp(lp.cost, constraints=rows, bounds=Bounds(0, lp.upper)).fun
