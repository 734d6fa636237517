"""Iterative refinement of a Newton direction, by generalised conjugate residuals.

The factor is regularised, so it is wrong in a few directions. Plain refinement would crawl along those.
"""

import math

import numpy as np

from solver_core.cholesky.system import Solve, System, column_times, new_solve, row_times, solve
from solver_core.control.team import Team
from solver_core.kernels.arrays import Floats
from solver_core.kernels.jit import Pass
from solver_core.kernels.record import Record, tail
from solver_core.kernels.vectors import add_multiple, dot, largest

MOST_REFINEMENTS = 6


class _State(Record):
    """A defect or an image is by node: primal at a row, dual at a kept column, and in units of the allowed error.

    An eliminated column's equation holds by construction.
    """

    system: System
    primal_allowed: float
    dual_allowed: float
    defect: Floats
    shifted: Floats  # the source's, by node
    sums: Floats  # one for each part
    other_sums: Floats

    # A pass measures `source`, or adds `scale` times it to `target`; and the same with their images.
    source: Solve
    target: Solve
    source_image: Floats
    target_image: Floats
    scale: float
    partner: Floats


class Refiner:
    def __init__(self, system: System, team: Team) -> None:
        self.system, self.team, nodes = system, team, system.factor.node_count
        sums, other_sums = np.zeros((2, system.part_count))
        self.state = _State(system=system, defect=np.empty(nodes), sums=sums, other_sums=other_sums)
        self.state.shifted, self.no_side = np.zeros(nodes), np.zeros(system.ties.count)
        self.corrections: list[tuple[Solve, Floats]] = []  # with their images, which are orthogonal
        self.first_defect = 0.0  # the largest entry, before the last refinement

    def allow(self, primal: float, dual: float) -> None:
        self.state.primal_allowed, self.state.dual_allowed = primal, dual

    def refine(self, solution: Solve, most: int = MOST_REFINEMENTS) -> bool:
        """Improve a solution of the system without δ. False if it was good enough, and is unchanged."""
        state, squares = self.state, list[float]()
        state.source, state.source_image, state.scale = solution, state.defect, 1.0
        self._find_image()
        left = self.first_defect = float(state.sums.max())
        while left > 1.0 and len(squares) < most:
            correction, image = self._correction(len(squares))
            for (earlier, its_image), square in zip(self.corrections, squares, strict=False):
                self._add(correction, image, -self._products(its_image, image)[1] / square, earlier, its_image)
            square, product = self._products(image, state.defect)
            if not 0.0 < square < math.inf:
                break
            squares.append(square)
            left = self._add(solution, state.defect, -product / square, correction, image)
        return bool(squares)

    def _run(self, work: Pass) -> None:
        self.team.run(work, self.state, self.system.part_count)

    def _find_image(self) -> None:
        if (ties := self.system.ties).count:
            self.state.shifted[ties.node_of_slot] = 0.0
            np.add.at(self.state.shifted, ties.node_of_slot, self.state.source.shifted)
        self._run(_image)

    def _correction(self, number: int) -> tuple[Solve, Floats]:
        """The solution for the defect, and its image."""
        system, state = self.system, self.state
        if number == len(self.corrections):
            correction = new_solve(
                system, np.empty_like(state.defect), self.no_side, system.column_count + system.ties.count
            )
            self.corrections.append((correction, np.empty_like(state.defect)))
        state.source, state.source_image = self.corrections[number]
        self._run(_set_sides)
        solve(state.source, self.team)
        state.scale = 0.0
        self._find_image()
        return self.corrections[number]

    def _products(self, image: Floats, partner: Floats) -> tuple[float, float]:
        """Of the image with itself, and with the partner."""
        self.state.source_image, self.state.partner = image, partner
        self._run(_multiply)
        return float(self.state.sums.sum()), float(self.state.other_sums.sum())

    def _add(self, target: Solve, target_image: Floats, scale: float, source: Solve, source_image: Floats) -> float:
        """Returns the largest entry of the new image."""
        state = self.state
        state.target, state.target_image, state.scale = target, target_image, scale
        state.source, state.source_image = source, source_image
        self._run(_add_source)
        return float(state.sums.max())


@Pass
def _image(state: _State, part: int) -> None:
    """Less `scale` times the sides."""
    system, source, found = state.system, state.source, 0.0
    primal_weight, share = 1.0 / state.primal_allowed, state.scale
    for node in range(system.first_node[part], system.first_node[part + 1]):
        column = system.kept_column[node]
        if column < 0:
            value = primal_weight * (row_times(system, node, source.dx) - share * source.primal_side[node])
        else:
            reached = column_times(system, column, source.dy) - system.diagonal[column] * source.dy[node]
            value = (reached - state.shifted[node] - share * source.kept_side[node]) / state.dual_allowed
        state.source_image[node], found = value, max(found, abs(value))
    state.sums[part] = found


@Pass
def _set_sides(state: _State, part: int) -> None:
    system = state.system
    for node in range(system.first_node[part], system.first_node[part + 1]):
        state.source.primal_side[node] = state.defect[node] * state.primal_allowed
    for column in range(system.first_column[part], system.first_column[part + 1]):
        node = system.own_node[column]
        state.source.dx[column] = state.defect[node] * state.dual_allowed if node >= 0 else 0.0


@Pass
def _multiply(state: _State, part: int) -> None:
    first = state.system.first_node[part]
    count, image = state.system.first_node[part + 1] - first, tail(state.source_image, first)
    state.sums[part], state.other_sums[part] = dot(image, image, count), dot(image, tail(state.partner, first), count)


@Pass
def _add_source(state: _State, part: int) -> None:
    system, source, target, scale = state.system, state.source, state.target, state.scale
    first = system.first_column[part]
    add_multiple(tail(target.dx, first), scale, tail(source.dx, first), system.first_column[part + 1] - first)
    first = system.ties.first[part]
    add_multiple(tail(target.ds, first), scale, tail(source.ds, first), system.ties.first[part + 1] - first)
    for slot in range(system.ties.first_slot[part], system.ties.first_slot[part + 1]):
        target.shifted[slot] += scale * source.shifted[slot]
    first = system.first_node[part]
    count, image = system.first_node[part + 1] - first, tail(state.target_image, first)
    add_multiple(tail(target.dy, first), scale, tail(source.dy, first), count)
    add_multiple(image, scale, tail(state.source_image, first), count)
    state.sums[part] = largest(image, count)
