"""An equation of two columns: the shorter is substituted, and the other takes over its entries and bounds."""

from solver_core.kernels.jit import inner
from solver_core.presolve.model import Model
from solver_core.presolve.substitution import substitute
from solver_core.presolve.thresholds import PIVOT_RATIO


@inner
def reduce_doubleton(model: Model, row: int) -> bool:
    rows, columns = model.rows, model.columns
    place = int(rows.start[row])
    gone, kept = rows.index[place], rows.index[place + 1]
    if columns.count[gone] > columns.count[kept]:
        place, gone, kept = place + 1, kept, gone
    if columns.lower[gone] == columns.upper[gone] or columns.lower[kept] == columns.upper[kept]:
        return False
    if abs(rows.value[place]) < PIVOT_RATIO * model.largest[row]:
        return False
    return substitute(model, row, place, 0, columns.lower[gone], columns.upper[gone], 0)
