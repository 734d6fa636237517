"""Iterative refinement of a Newton direction, by generalised conjugate residuals.

The factor is regularised, so it is wrong in a few directions. Plain refinement would crawl along those.
"""

import numpy as np

from solver_core.interior.system import System, add_column, column_times, solve
from solver_core.interior.vectors import add_multiple, dot, largest
from solver_core.kernels.arrays import Floats
from solver_core.kernels.jit import inner
from solver_core.kernels.record import Record, tail

MOST_REFINEMENTS = 6


class Refiner(Record):
    """A defect or an image is by node: primal at a row, dual at a kept column, and in units of the allowed error.

    An eliminated column's equation holds by construction.
    """

    system: System
    primal_allowed: float
    dual_allowed: float
    defect: Floats
    primal_side: Floats
    dual_side: Floats
    corrections: Floats  # each has dx, then dy
    images: Floats
    squares: Floats  # of the images, which are orthogonal
    first_defect: float  # the largest entry, before the last refinement


def new_refiner(system: System) -> Refiner:
    nodes, columns = system.factor.node_count, system.column_count
    return Refiner(
        system=system,
        defect=np.empty(nodes),
        primal_side=np.empty(nodes),
        dual_side=np.zeros(columns),
        corrections=np.empty(MOST_REFINEMENTS * (columns + nodes)),
        images=np.empty(MOST_REFINEMENTS * nodes),
        squares=np.empty(MOST_REFINEMENTS),
    )


@inner
def _image(refiner: Refiner, dx: Floats, dy: Floats, image: Floats) -> None:
    system, primal_weight = refiner.system, 1.0 / refiner.primal_allowed
    for node in range(system.factor.node_count):
        image[node] = 0.0
    for column in range(system.column_count):
        add_column(system, column, primal_weight * dx[column], image)
        if system.own_node[column] >= 0:
            reached = column_times(system, column, dy) - system.diagonal[column] * dx[column]
            image[system.own_node[column]] = reached / refiner.dual_allowed


@inner
def refine(refiner: Refiner, dual_side: Floats, primal_side: Floats, dx: Floats, dy: Floats) -> float:
    """Improve a solution of the system without δ. Returns the largest defect that is left: above 1 it is too large."""
    system, defect, nodes = refiner.system, refiner.defect, refiner.system.factor.node_count
    columns, own_node = system.column_count, system.own_node
    _image(refiner, dx, dy, defect)
    add_multiple(defect, -1.0 / refiner.primal_allowed, primal_side, nodes)
    for column in range(columns):
        if own_node[column] >= 0:
            defect[own_node[column]] -= dual_side[column] / refiner.dual_allowed
    left = refiner.first_defect = largest(defect, nodes)
    for number in range(MOST_REFINEMENTS):
        if not left > 1.0:
            break
        for node in range(nodes):
            refiner.primal_side[node] = defect[node] * refiner.primal_allowed
        for column in range(columns):
            if own_node[column] >= 0:
                refiner.dual_side[column] = defect[own_node[column]] * refiner.dual_allowed
        correction, image = tail(refiner.corrections, number * (columns + nodes)), tail(refiner.images, number * nodes)
        solve(system, refiner.dual_side, refiner.primal_side, correction, tail(correction, columns))
        _image(refiner, correction, tail(correction, columns), image)
        for earlier in range(number):
            share = dot(image, tail(refiner.images, earlier * nodes), nodes) / refiner.squares[earlier]
            add_multiple(image, -share, tail(refiner.images, earlier * nodes), nodes)
            add_multiple(correction, -share, tail(refiner.corrections, earlier * (columns + nodes)), columns + nodes)
        square = refiner.squares[number] = dot(image, image, nodes)
        if not 0.0 < square < np.inf:
            break
        length = -dot(image, defect, nodes) / square
        add_multiple(defect, length, image, nodes)
        add_multiple(dx, length, correction, columns)
        add_multiple(dy, length, tail(correction, columns), nodes)
        left = largest(defect, nodes)
    return left
