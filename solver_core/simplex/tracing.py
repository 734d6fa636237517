"""Turning the kernels' pivot log into trace records in the user's terms."""

from dataclasses import dataclass

import numpy as np

from solver_core.control.observer import TraceRecord
from solver_core.control.watch import NO_LIMIT, Watch
from solver_core.factor.layout import Layout
from solver_core.kernels.arrays import Floats, Ints
from solver_core.model.tree import Tree
from solver_core.simplex.log import PivotLog, new_log

LOG_CAPACITY = 4096
SUMMARY_THINNING = 0.01  # about 230 records for each tenfold of pivots


@dataclass(frozen=True, eq=False)
class UserView:
    """How the variables (columns, then slacks), blocks and objective of a derived problem look to the user."""

    variables: Ints
    units: Floats
    tree: Tree
    objective_unit: float = 1.0
    objective_offset: float = 0.0
    swapped: bool = False  # the problem is the dual, where entering and leaving trade places
    auxiliary: bool = False  # the problem only leads to a first basis

    def objective(self, scaled: float) -> float:
        return scaled * self.objective_unit + self.objective_offset


def plain_view(variable_count: int, tree: Tree) -> UserView:
    return UserView(np.arange(variable_count, dtype=np.int32), np.ones(variable_count), tree)


def log_for(watch: Watch) -> PivotLog:
    log = new_log(LOG_CAPACITY)
    if watch.options.trace == "none" or not watch.is_observed:
        log.next_iteration = NO_LIMIT
    log.thinning = SUMMARY_THINNING if watch.options.trace == "summary" else 0.0
    return log


def _chain(layout: Layout, view: UserView, block: int, last: int) -> tuple[str, ...]:
    names, parent, given = [], layout.parent, layout.given_block
    while 0 <= block <= last:
        names.append(view.tree.name(int(given[block])))
        block = parent[block]
    return tuple(names)


def _user_variables(view: UserView, given: Ints) -> Ints:
    """-1 for an elastic column."""
    return np.where(given < len(view.variables), view.variables.take(given, mode="clip"), -1)


def drain(log: PivotLog, layout: Layout, view: UserView, phase: int, seconds: tuple[float, float]) -> list[TraceRecord]:
    """Empty the log. Kernels have no clock, so the records are spread evenly over the batch's `seconds`."""
    length, log.length = log.length, 0
    entering, leaving = layout.given_variable[log.entering[:length]], log.leaving[:length]
    steps = log.step[:length] * view.units.take(entering, mode="clip")
    entering, moved = _user_variables(view, entering), leaving >= 0
    leaving = np.where(moved, _user_variables(view, layout.given_variable[leaving]), -1)
    if view.swapped:
        entering, leaving = np.where(moved, leaving, entering), np.where(moved, entering, -1)
    ends = list(
        zip(log.first_block[:length].tolist(), np.where(moved, log.last_block[:length], -1).tolist(), strict=True)
    )
    chains = {pair: _chain(layout, view, *pair) for pair in set(ends)}
    fields = (
        (log.iteration[:length] + log.iterations_before).tolist(),
        [1 if view.auxiliary else phase] * length,
        (log.objective[:length] * view.objective_unit + view.objective_offset).tolist(),
        np.maximum(log.infeasibility[:length], 0.0).tolist(),
        [None if variable < 0 else variable for variable in entering.tolist()],
        [None if variable < 0 else variable for variable in leaving.tolist()],
        steps.tolist(),
        [chains[pair] for pair in ends],
        (log.swaps[:length] * moved).tolist(),
        np.linspace(*seconds, length + 1)[1:].tolist(),
    )
    return list(map(TraceRecord._make, zip(*fields, strict=True)))
