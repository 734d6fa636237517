"""An engine's problem as the interior method sees it: minimise cost.x with matrix x = sides and 0 <= x <= width.

Fixed variables are gone. The others are measured from their nearer bound, and are ordered: free, then with
one bound, then with two. A row that only bounds a column by a long one is a tie, and no row of the matrix.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from solver_core.cholesky.analysis import Analysis
from solver_core.cholesky.elimination_tree import places_of
from solver_core.cholesky.ties import NO_TIES, Ties
from solver_core.factor.arrangement import gathered, matrix_of, places_among
from solver_core.factor.layout import Layout
from solver_core.interior.thresholds import LEAST_TIE_SHARE, LEAST_TIES
from solver_core.kernels.arrays import Codes, Flags, Floats, Ints
from solver_core.kernels.jit import kernel

LEADER_LENGTH = 24  # a leader has at least so many entries, and a tied column fewer
MOST_TIES = 4  # of one column


class Translation(NamedTuple):
    """Variable `variables[k]` of the engine is `origin + signs[k] * x[k]`. The ties' slacks come last."""

    variables: Ints
    signs: Codes
    origin: Floats
    rows: Ints  # of the engine: those of the matrix, and then the ties
    tie_costs: Floats  # of their slacks, which `cost` has taken over
    constant: float  # of the objective
    elastic: range = range(0)  # columns of the form that the engine lacks

    def to_engine(self, x: Floats, y: Floats, tie_duals: Floats) -> tuple[Floats, Floats]:
        x = np.delete(x, self.elastic) if self.elastic else x
        values, prices = self.origin.copy(), np.empty(len(self.rows))
        values[self.variables] += self.signs * x
        prices[self.rows] = np.append(y, self.signs[len(x) - len(tie_duals) :] * (self.tie_costs - tie_duals))
        return values, prices

    def values_from_engine(self, values: Floats | float) -> Floats:
        x = (values - self.origin)[self.variables]
        x *= self.signs
        return np.insert(x, self.elastic.start, np.zeros(len(self.elastic))) if self.elastic else x

    def from_engine(self, values: Floats, prices: Floats) -> tuple[Floats, Floats, Floats]:
        ties = len(self.tie_costs)
        y, tie_prices = np.split(prices[self.rows], [len(self.rows) - ties])
        return self.values_from_engine(values), y, self.tie_costs - self.signs[len(self.signs) - ties :] * tie_prices


@dataclass(frozen=True, eq=False)
class StandardForm:
    matrix: "sp.csc_array[np.float64]"
    sides: Floats
    cost: Floats
    widths: Floats  # of the last variables
    free_count: int
    ties: Ties
    tie_sides: Floats
    translation: Translation


def standard_form(layout: Layout, cost: Floats, lower: Floats, upper: Floats) -> StandardForm:
    bounds = np.where(lower < upper, np.isfinite(lower).astype(np.int8) + np.isfinite(upper), np.int8(3))
    from_above = np.abs(upper) < np.abs(lower)
    origin, signs = np.where(bounds == 0, 0.0, np.where(from_above, upper, lower)), 1 - 2 * from_above.astype(np.int8)
    sides, constant = -(matrix_of(layout) @ origin), float(np.einsum("i,i", cost, origin))
    tie_rows, found = _ties_of(layout, bounds)
    bounds[layout.slack_of_row[tie_rows]] = 3
    free_count, unboxed_count, count = (np.count_nonzero(bounds < end) for end in (1, 2, 3))
    variables = np.argsort(bounds, kind="stable")[:count].astype(np.int32)
    place, is_row = places_among(variables, len(cost)), np.ones(layout.row_count, np.bool_)
    is_row[tie_rows] = False
    rows, by_column = (
        np.flatnonzero(is_row).astype(np.int32),
        (layout.column_start, layout.entry_row, layout.entry_value),
    )
    starts, indices, entries = gathered(by_column, variables, places_among(rows, layout.row_count))
    entries *= np.repeat(signs[variables], np.diff(starts))

    order = np.argsort(place[found.column], kind="stable")
    tie_rows, (column, leader, own, ratio) = tie_rows[order], (part[order] for part in found)
    slacks = layout.slack_of_row[tie_rows]
    ties = Ties(
        place[column], place[leader], own * signs[slacks] * signs[column], ratio * signs[column] * signs[leader]
    )
    own_cost, tie_costs = signs[variables] * cost[variables], signs[slacks] * cost[slacks]
    tie_sides, boxed = signs[slacks] * sides[tie_rows], variables[unboxed_count:]
    if tie_costs.any():
        own_cost -= np.bincount(ties.column, tie_costs * ties.own, count)
        own_cost -= np.bincount(ties.leader, tie_costs * ties.own * ties.ratio, count)
        constant += float((tie_costs * tie_sides).sum())
    variables = np.append(variables, slacks)
    return StandardForm(
        sp.csc_array((entries, indices, starts), shape=(len(rows), count)),
        sides[rows],
        own_cost,
        upper[boxed] - lower[boxed],
        int(free_count),
        ties,
        tie_sides,
        Translation(variables, signs[variables], origin, np.append(rows, tie_rows), tie_costs, constant),
    )


def in_order_of(analysis: Analysis, form: StandardForm) -> tuple[StandardForm, Analysis]:
    """The columns in the order in which the factor needs them, so that a pass reads its vectors from end to end.

    Those of one length stand together, so that the processor foresees where each loop over one ends.
    """
    matrix, translation, (rows, count) = form.matrix, form.translation, form.matrix.shape
    first_box, elastic = count - len(form.widths), slice(translation.elastic.start, translation.elastic.stop)
    keys = np.minimum(np.diff(matrix.indptr), 14).astype(np.int64)
    keys[analysis.kept] = 15
    keys[form.free_count : first_box] += 32
    keys[first_box:] += 48
    keys = keys << 24 | (analysis.first_nodes(matrix).astype(np.int64) << 24) // (len(analysis.tree.order) + 1)
    keys[elastic] = 16 << 24
    order = np.sort(keys << 32 | np.arange(count)).astype(np.int32)
    place = places_of(order)
    ties = np.argsort(place[form.ties.column], kind="stable")
    column, leader = place[form.ties.column[ties]], place[form.ties.leader[ties]]
    of_engine = np.delete(np.append(order, count + ties), elastic)
    of_engine[form.free_count :] -= len(translation.elastic)
    translation = translation._replace(
        variables=translation.variables[of_engine],
        signs=translation.signs[of_engine],
        rows=np.append(translation.rows[:rows], translation.rows[rows:][ties]),
        tie_costs=translation.tie_costs[ties],
    )
    ordered = replace(
        form,
        matrix=matrix[:, order],
        cost=form.cost[order],
        widths=form.widths[order[first_box:] - first_box],
        ties=Ties(column, leader, form.ties.own[ties], form.ties.ratio[ties]),
        tie_sides=form.tie_sides[ties],
        translation=translation,
    )
    return ordered, replace(analysis, kept=place[analysis.kept])


def with_elastic_rows(form: StandardForm, penalty: float) -> StandardForm:
    """Each row may be missed on either side, at this cost."""
    (rows, _), first = form.matrix.shape, form.free_count
    unit = sp.eye_array(rows, format="csc")
    column, leader = (np.where(part < first, part, part + 2 * rows).astype(np.int32) for part in form.ties[:2])
    return replace(
        form,
        matrix=sp.hstack([form.matrix[:, :first], unit, -unit, form.matrix[:, first:]], format="csc"),
        cost=np.insert(form.cost, first, np.full(2 * rows, penalty)),
        ties=form.ties._replace(column=column, leader=leader),
        translation=form.translation._replace(elastic=range(first, first + 2 * rows)),
    )


def _ties_of(layout: Layout, bounds: Codes) -> tuple[Ints, Ties]:
    """Their rows, and the ties in the engine's numbers and signs. None unless there are enough to matter."""
    rows, variables = layout.row_count, layout.variable_count
    found, is_tie = Ties(*np.empty((2, rows), np.int32), *np.empty((2, rows))), np.zeros(rows, np.bool_)
    _find_ties(layout, bounds, np.empty(variables, np.int32), np.zeros(variables, np.int8), tuple(found), is_tie)
    tie_rows = np.flatnonzero(is_tie).astype(np.int32)
    tie_rows = tie_rows[np.bincount(leaders := found.leader[tie_rows])[leaders] >= LEAST_TIES]
    if len(tie_rows) < LEAST_TIE_SHARE * rows:
        return tie_rows[:0], NO_TIES
    return tie_rows, Ties(found.column[tie_rows], found.leader[tie_rows], found.own[tie_rows], found.ratio[tie_rows])


@kernel
def _find_ties(
    layout: Layout, bounds: Codes, leader_of: Ints, counts: Codes, found: tuple[Any, ...], is_tie: Flags
) -> None:
    """`bounds` counts each variable's, and is 3 for a fixed one."""
    columns, leaders, owns, ratios = found
    for row in range(layout.row_count):
        slack, live, column, leader, own, lead = layout.slack_of_row[row], 0, 0, 0, 0.0, 0.0
        for entry in range(layout.row_entry_start[row], layout.row_entry_start[row + 1] if bounds[slack] == 1 else 0):
            variable = layout.row_variable[entry]
            if variable == slack or bounds[variable] == 3:
                continue
            live += 1
            if layout.column_start[variable + 1] - layout.column_start[variable] < LEADER_LENGTH:
                column, own = int(variable), layout.row_value[entry]
            else:
                leader, lead = int(variable), layout.row_value[entry]
        is_open = counts[column] == 0 or (counts[column] < MOST_TIES and leader_of[column] == leader)
        if live == 2 and own != 0.0 and lead != 0.0 and is_open:
            is_tie[row], leader_of[column], counts[column] = True, leader, counts[column] + 1
            columns[row], leaders[row], owns[row], ratios[row] = column, leader, own, lead / own
