"""The vector work of a step: residuals, Newton directions, their targets and their lengths."""

from typing import NamedTuple

import numpy as np

from solver_core.cholesky.system import column_times, recover, row_times, solve_weighed, weigh
from solver_core.cholesky.ties import absorb, deliver, is_first
from solver_core.control.team import Team
from solver_core.interior.iterate import (
    BOXES,
    FIRST_BOUNDS,
    SUMS,
    TIES,
    Direction,
    Iterate,
    changes_of,
    first_tie,
    pairs_of,
)
from solver_core.interior.refinement import MOST_REFINEMENTS, Refiner
from solver_core.kernels.arrays import Floats
from solver_core.kernels.jit import Pass, inner
from solver_core.kernels.record import tail
from solver_core.kernels.vectors import dot, largest, rank_of, total_size, value_of


class Measures(NamedTuple):
    primal_error: float
    dual_error: float
    objective: float
    dual_objective: float
    complementarity: float  # summed over the pairs
    value_size: float  # the mean
    price_size: float


class Newton:
    def __init__(self, point: Iterate, team: Team) -> None:
        self.point, self.team, self.ties, self.refiner = point, team, point.system.ties, Refiner(point.system, team)
        self.parts, self.sums = point.system.part_count, point.sums.reshape(-1, SUMS)

    def _run(self, work: Pass) -> Floats:
        self.team.run(work, self.point, self.parts)
        return self.sums

    def measure(self) -> Measures:
        """This also sets the residuals."""
        if (ties := self.ties).count:
            self._run(_load_ties)
            self.point.load[ties.leader_of_slot] = self.point.cost[ties.leader_of_slot]
            deliver(ties, ties.leader_of_slot, self.point.load)
        sums, columns, nodes = self._run(_measure), len(self.point.cost), len(self.point.y)
        primal_error, dual_error = sums[:, :2].max(axis=0).tolist()
        objective, dual_objective, products, values, prices = sums[:, 2:7].sum(axis=0).tolist()
        sizes = values / max(columns, 1), prices / max(nodes, 1)
        return Measures(primal_error, dual_error, objective, dual_objective, products, *sizes)

    def set_diagonal(self, regularisation: float, free_regularisation: float) -> None:
        self.point.regularisation, self.point.free_regularisation = regularisation, free_regularisation
        self._run(_set_diagonal)
        deliver(self.ties, self.ties.leader_of_slot, self.point.system.diagonal)

    def aim(self, direction: Direction, centre: float, predictor: Direction, most: float) -> None:
        """Aim all products at `centre`, allowing for the predictor's second-order terms, each up to `most`."""
        self.point.most = most
        self._find(_aim, direction, centre, predictor)

    def aim_at_outliers(self, new: Direction, old: Direction, centre: float, primal: float, dual: float) -> None:
        """Gondzio's corrector: bring back the products that steps of these lengths would leave far from the centre."""
        self.point.primal, self.point.dual = primal, dual
        self._find(_aim_at_outliers, new, centre, old)

    def _find(self, aiming: Pass, direction: Direction, centre: float, earlier: Direction) -> None:
        self.point.direction, self.point.centre, self.point.earlier = direction, centre, earlier
        self._run(aiming)
        deliver(self.ties, self.ties.node_of_slot, direction.solve.kept_side)
        solve_weighed(direction.solve, self.team)
        self._complete(_recover_and_complete, direction)

    def refine(self, direction: Direction, most: int = MOST_REFINEMENTS) -> None:
        if self.refiner.refine(direction.solve, most):
            self._complete(_complete_again, direction)

    def _complete(self, work: Pass, direction: Direction) -> None:
        self.point.direction = direction
        sums = self._run(work)
        primal, dual = direction.primal_part, direction.dual_part = sums[:, :2].argmax(axis=0).tolist()
        direction.primal_step, direction.dual_step = 1.0 / sums[primal, 0], 1.0 / sums[dual, 1]
        direction.primal_slope, direction.dual_slope, direction.curvature = sums[:, 2:5].sum(axis=0).tolist()

    def blocking_products(self, direction: Direction, primal: float, dual: float) -> list[float]:
        """For the pair that blocks each step: its blocking member now, times its other one after these steps."""
        self.point.direction, self.point.primal, self.point.dual = direction, primal, dual
        parts = direction.primal_part, direction.dual_part
        for part in set(parts):
            self.team.run(_find_blocking, self.point, part + 1, part)
        return [float(self.sums[part, side]) for side, part in enumerate(parts)]

    def reach_of_most(self, direction: Direction, share: float) -> list[float]:
        """The primal and the dual length, up to 1, at which this share of the pairs has met its bounds."""
        self.point.direction, count = direction, self.point.sample_count
        self.team.run(_sample_falls, self.point, 1)
        place = count - 1 - int(share * count)
        falls = np.partition(self.point.falls.reshape(2, count), place)[:, place]
        return [1.0 / max(float(fall), 1.0) for fall in falls]

    def take_step(self, direction: Direction, lengths: list[float], floors: list[float]) -> None:
        self.point.direction, (self.point.primal, self.point.dual) = direction, lengths
        self.point.primal_floor, self.point.dual_floor = floors
        self._run(_take_step)


@Pass
def _load_ties(point: Iterate, part: int) -> None:
    ties, z = point.system.ties, tail(point.z, first_tie(point))
    for tie in range(ties.first[part], ties.first[part + 1]):
        column, load = ties.column[tie], ties.own[tie] * z[tie]
        point.load[column] = load + (point.cost[column] if is_first(ties, tie) else point.load[column])
        ties.owed[ties.slot[tie]] += load * ties.ratio[tie]


@Pass
def _measure(point: Iterate, part: int) -> None:
    system, sums, x, z = point.system, tail(point.sums, SUMS * part), point.x, point.z
    first, end = system.first_column[part], system.first_column[part + 1]
    for column in range(first, end):
        point.dual_residual[column] = point.load[column] - column_times(system, column, point.y) - z[column]
    primal_error = dual_objective = products = 0.0
    for pair in range(*pairs_of(point, part, BOXES)):
        box, column = pair - system.column_count, pair - point.box_count
        point.box_residual[box] = point.widths[box] - x[column] - x[pair]
        point.dual_residual[column] += z[pair]
        primal_error = max(primal_error, abs(point.box_residual[box]) / (1.0 + point.widths[box]))
        dual_objective, products = dual_objective - point.widths[box] * z[pair], products + x[pair] * z[pair]
    ties = system.ties
    for tie in range(ties.first[part], ties.first[part + 1]):
        box, pair, lead = point.box_count + tie, first_tie(point) + tie, x[ties.leader_of_slot[ties.slot[tie]]]
        residual = point.widths[box] - x[pair] - ties.own[tie] * (x[ties.column[tie]] + ties.ratio[tie] * lead)
        point.box_residual[box], primal_error = residual, max(primal_error, abs(residual))
        dual_objective, products = dual_objective - point.widths[box] * z[pair], products + x[pair] * z[pair]
    values, count = tail(x, first), end - first
    sums[1], sums[2] = largest(tail(point.dual_residual, first), count), dot(tail(point.cost, first), values, count)
    sums[4], sums[5] = products + dot(values, tail(z, first), count), total_size(values, count)
    first, end = system.first_node[part], system.first_node[part + 1]
    for node in range(first, end):
        point.primal_residual[node] = point.sides[node] - row_times(system, node, x)
    prices, count = tail(point.y, first), end - first
    sums[0] = max(primal_error, largest(tail(point.primal_residual, first), count))
    sums[3], sums[6] = dual_objective + dot(tail(point.sides, first), prices, count), total_size(prices, count)


@Pass
def _set_diagonal(point: Iterate, part: int) -> None:
    system, diagonal = point.system, point.system.diagonal
    first, end, free_count = system.first_column[part], system.first_column[part + 1], point.free_count
    regularisation, free_regularisation = point.regularisation, point.free_regularisation
    for column in range(first, end):
        diagonal[column] = free_regularisation if column < free_count else regularisation
    for kind in range(TIES):
        shift = kind * point.box_count
        for pair in range(*pairs_of(point, part, kind)):
            diagonal[pair - shift] += point.z[pair] / point.x[pair]
    absorb(system.ties, part, diagonal, tail(point.z, first_tie(point)), tail(point.x, first_tie(point)))
    for column in range(first, end):
        system.weights[column] = 0.0 if system.own_node[column] >= 0 else 1.0 / diagonal[column]


@inner
def _set_dual_side(point: Iterate, part: int) -> None:
    system, target, side = point.system, point.direction.target, point.direction.solve.dx
    columns, boxes = system.column_count, point.box_count
    for column in range(system.first_column[part], min(system.first_column[part + 1], point.free_count)):
        side[column] = point.dual_residual[column]
    for column in range(*pairs_of(point, part, FIRST_BOUNDS)):
        side[column] = point.dual_residual[column] - target[column] / point.x[column]
    for pair in range(*pairs_of(point, part, BOXES)):
        lacking = target[pair] - point.z[pair] * point.box_residual[pair - columns]
        side[pair - boxes] += lacking / point.x[pair]
    ties = system.ties
    for tie in range(ties.first[part], ties.first[part + 1]):
        column, pair = ties.column[tie], first_tie(point) + tie
        pull = ties.own[tie] * (target[pair] - point.z[pair] * point.box_residual[pair - columns]) / point.x[pair]
        shifted = ties.shift[column] * side[column] if is_first(ties, tie) else 0.0
        ties.owed[ties.slot[tie]] += pull * ties.excess[tie] - shifted
        side[column] += pull
    weigh(point.direction.solve, part)


@Pass
def _aim(point: Iterate, part: int) -> None:
    target, predictor, centre, most = point.direction.target, point.earlier, point.centre, point.most
    for kind in range(3):
        first, end = pairs_of(point, part, kind)
        for pair in range(first, first if most else end):
            target[pair] = centre - point.x[pair] * point.z[pair]
        for pair in range(first, end if most else first):
            dx, dz = changes_of(point, predictor, kind, pair)
            target[pair] = centre - point.x[pair] * point.z[pair] - min(max(dx * dz, -most), most)
    _set_dual_side(point, part)


@Pass
def _aim_at_outliers(point: Iterate, part: int) -> None:
    target, old, primal, dual = point.direction.target, point.earlier, point.primal, point.dual
    low, high = 0.1 * point.centre, 10.0 * point.centre
    for kind in range(3):
        for pair in range(*pairs_of(point, part, kind)):
            dx, dz = changes_of(point, old, kind, pair)
            product = (point.x[pair] + primal * dx) * (point.z[pair] + dual * dz)
            target[pair] = old.target[pair] + max(min(max(product, low), high) - product, -high)
    _set_dual_side(point, part)


@inner
def _complete(point: Iterate, part: int) -> None:
    """The sums are the reciprocals of the steps to the boundary, the slopes and the curvature."""
    direction, sums = point.direction, tail(point.sums, SUMS * part)
    primal, dual, primal_slope, dual_slope, curvature = rank_of(1e-10), rank_of(1e-10), 0.0, 0.0, 0.0
    for kind in range(3):
        for pair in range(*pairs_of(point, part, kind)):
            x, z, dx = point.x[pair], point.z[pair], changes_of(point, direction, kind, pair)[0]
            by_primal, reciprocal = z * dx, -1.0 / (x * z)
            by_dual = direction.target[pair] - by_primal
            primal, dual = max(primal, rank_of(by_primal * reciprocal)), max(dual, rank_of(by_dual * reciprocal))
            primal_slope, dual_slope = primal_slope + by_primal, dual_slope + by_dual
            curvature -= by_primal * reciprocal * by_dual
    sums[0], sums[1], sums[2], sums[3], sums[4] = value_of(primal), value_of(dual), primal_slope, dual_slope, curvature


@Pass
def _recover_and_complete(point: Iterate, part: int) -> None:
    recover(point.direction.solve, part)
    _complete(point, part)


@Pass
def _complete_again(point: Iterate, part: int) -> None:
    _complete(point, part)


@Pass
def _find_blocking(point: Iterate, part: int) -> None:
    direction, primal, dual, sums = point.direction, point.primal, point.dual, tail(point.sums, SUMS * part)
    primal_step, dual_step = direction.primal_step, direction.dual_step
    by_primal = by_dual = rank_of(np.inf)
    for kind in range(3):
        for pair in range(*pairs_of(point, part, kind)):
            x, z, (dx, dz) = point.x[pair], point.z[pair], changes_of(point, direction, kind, pair)
            partner = x * (z + dual * dz) if x + primal_step * dx <= 1e-9 * x else np.inf
            by_primal = min(by_primal, rank_of(partner))
            partner = z * (x + primal * dx) if z + dual_step * dz <= 1e-9 * z else np.inf
            by_dual = min(by_dual, rank_of(partner))
    sums[0], sums[1] = value_of(by_primal), value_of(by_dual)


@Pass
def _sample_falls(point: Iterate, _part: int) -> None:
    count = point.sample_count
    for place in range(count):
        pair = point.sample[place]
        kind = FIRST_BOUNDS if pair < point.system.column_count else BOXES if pair < first_tie(point) else TIES
        dx, dz = changes_of(point, point.direction, kind, pair)
        point.falls[place], point.falls[count + place] = -dx / point.x[pair], -dz / point.z[pair]


@Pass
def _take_step(point: Iterate, part: int) -> None:
    system, direction, primal, dual = point.system, point.direction, point.primal, point.dual
    primal_floor, dual_floor = point.primal_floor, point.dual_floor
    for column in range(system.first_column[part], min(system.first_column[part + 1], point.free_count)):
        point.x[column] += primal * direction.solve.dx[column]
    for kind in range(3):
        for pair in range(*pairs_of(point, part, kind)):
            x, z, (dx, dz) = point.x[pair], point.z[pair], changes_of(point, direction, kind, pair)
            point.x[pair], point.z[pair] = max(x + primal * dx, primal_floor * x), max(z + dual * dz, dual_floor * z)
    for node in range(system.first_node[part], system.first_node[part + 1]):
        point.y[node] += dual * direction.solve.dy[node] if system.kept_column[node] < 0 else 0.0
