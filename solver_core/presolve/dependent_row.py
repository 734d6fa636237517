"""Equations of which a combination vanishes, such as the balances of a network: one of them says nothing new.

A column with entries in just two equations fixes the ratio of their weights. Only combinations that are connected
by such columns are found, which takes linear time.
"""

import math

import numpy as np

from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.jit import inner, kernel
from solver_core.presolve.arithmetic import subtract
from solver_core.presolve.lines import end_of
from solver_core.presolve.model import Model
from solver_core.presolve.redundant_row import drop_row
from solver_core.presolve.thresholds import HUGE_BOUND, ROUND_OFF, SHORT_LINE

_NONE, _SEVERAL = -1, -2


@inner
def _other_equation(model: Model, column: int, row: int) -> int:
    """The place of the column's entry in its one other equation."""
    rows, columns, found = model.rows, model.columns, _NONE
    if columns.count[column] > SHORT_LINE:
        return _SEVERAL
    for place in range(columns.start[column], end_of(columns, column)):
        other = columns.index[place]
        if other != row and rows.lower[other] == rows.upper[other]:
            found = place if found == _NONE else _SEVERAL
    return found


@inner
def _gather(model: Model, weights: Floats, members: Ints, sums: Floats) -> tuple[int, bool]:
    """Weigh and add up the equations connected to `members[0]`. Returns their number, and whether they may cancel."""
    rows, columns = model.rows, model.columns
    done, count = 0, 1
    while done < count:
        row = members[done]
        done += 1
        for place in range(rows.start[row], end_of(rows, row)):
            column, term = rows.index[place], weights[row] * rows.value[place]
            found = _other_equation(model, column, row) if sums[column] == 0 else _SEVERAL
            sums[column] = subtract(sums[column], -term)
            if found == _NONE or (found >= 0 and math.isinf(weights[columns.index[found]])):
                return count, False
            if found >= 0 and weights[columns.index[found]] == 0:
                weight = -term / columns.value[found]
                if not 1 / HUGE_BOUND < abs(weight) < HUGE_BOUND:
                    return count, False
                members[count], weights[columns.index[found]] = columns.index[found], weight
                count += 1
    return count, True


@kernel
def _drop_dependent(model: Model, weights: Floats, members: Ints, sums: Floats) -> None:
    """`weights` and `sums` start at zero. An equation that was dealt with has an infinite weight."""
    rows = model.rows
    for first in range(rows.size):
        if rows.count[first] < 1 or rows.lower[first] != rows.upper[first] or weights[first] != 0:
            continue
        members[0], weights[first] = first, 1.0
        count, cancels = _gather(model, weights, members, sums)
        total = noise = heaviest = 0.0
        dropped = first
        for member in range(count):
            row, weight = members[member], weights[members[member]]
            total += weight * rows.lower[row]
            noise += abs(weight) * (rows.noise[row] + ROUND_OFF * abs(rows.lower[row]))
            if abs(weight) > heaviest:
                dropped, heaviest = row, abs(weight)
            for place in range(rows.start[row], end_of(rows, row)):
                cancels = cancels and sums[rows.index[place]] == 0
                sums[rows.index[place]] = 0.0
            weights[row] = math.inf
        if cancels and abs(total) <= noise:
            drop_row(model, dropped)


def drop_dependent_rows(model: Model) -> None:
    count = model.rows.size
    _drop_dependent(model, np.zeros(count), np.empty(count, np.int32), np.zeros(model.columns.size))
