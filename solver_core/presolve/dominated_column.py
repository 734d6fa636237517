"""A column whose reduced cost has one sign for all feasible duals stays at a bound."""

import math

from solver_core.kernels.jit import inner
from solver_core.presolve.fixed_column import fix_column, resting_value
from solver_core.presolve.forcing_column import drop_yielding_rows
from solver_core.presolve.model import Model
from solver_core.presolve.ranges import reduced_cost_range
from solver_core.presolve.thresholds import HUGE_BOUND, LARGEST_SHIFT


@inner
def reduce_dominated_column(model: Model, column: int) -> None:
    """Fix the column if it is fixed, empty or dominated. One that may be a ray is left for the simplex."""
    lower, upper, count = model.columns.lower[column], model.columns.upper[column], model.columns.count[column]
    value, limit = lower, LARGEST_SHIFT
    if lower < upper:
        least, most = reduced_cost_range(model, column, -1, False)
        if least < 0 < most:
            return
        plain_least, plain_most = reduced_cost_range(model, column, -1, True)
        # A singleton may itself be what bounds the dual, and then its reduced cost ends at zero.
        falls = least > 0 or plain_least >= 0 or (least == 0 and count > 1)
        rises = most < 0 or plain_most <= 0 or (most == 0 and count > 1)
        if (plain_least == 0 and math.isinf(lower)) or (plain_most == 0 and math.isinf(upper)):
            drop_yielding_rows(model, column)
            value = resting_value(lower, upper)
        elif falls or rises:
            value = upper if rises and (not falls or abs(upper) < abs(lower)) else lower
            limit = HUGE_BOUND
        else:
            return
    if abs(value) < (limit if model.columns.count[column] else math.inf):
        fix_column(model, column, value)
