"""The left-looking L D Lᵀ factorisation of a quasi-definite matrix.

Each supernode is assembled, gathers its updates and is then factorised. A single column is a plain sparse column,
with no work beside its entries.
"""

import numpy as np

from solver_core.cholesky.blas import subtract_product
from solver_core.cholesky.elimination_tree import DENSE_SHARE
from solver_core.cholesky.products import Products, new_products, scale_rows, subtract
from solver_core.cholesky.runs import WIDEST
from solver_core.cholesky.supernodes import Supernodes, height_of, width_of
from solver_core.cholesky.system import System, assemble
from solver_core.kernels.arrays import Floats, Ints, Longs
from solver_core.kernels.instructions import read_cell, relax, write_cell
from solver_core.kernels.jit import Pass, inlined, inner
from solver_core.kernels.lanes import LANES, lanes_at, put_some_lanes, spread
from solver_core.kernels.record import Record, tail
from solver_core.kernels.vectors import add_multiple

BUNDLE = 32  # columns of thin updates that are made dense, for one product
STRIP = 12  # columns of a panel that are factorised between two products
ROUND_OFF = 1e-15  # each pivot is moved from zero by this share of its terms, which keeps the factors bounded
REPLACEMENT = 1e-4  # one that still has the wrong sign becomes this share


class Tasks(Record):
    """A task is a stretch of the sequence. It needs supernodes of earlier tasks only."""

    sequence: Ints
    starts: Longs
    task_of: Ints
    ended: Longs  # the last round in which each has
    round: int

    # Each group's share of the border: its lower triangle by columns, and then the sizes of its pivots' terms.
    squares: Floats
    square_count: int
    last_of_group: Ints


class Worker(Record):
    """One thread's work space."""

    system: System
    tasks: Tasks
    products: Products
    place_of_row: Ints  # in the supernode that is being updated
    terms: Floats  # the sizes of all that went into each of its pivots
    bundle: Floats  # columns over all rows of the supernode
    bundle_pivots: Floats
    bundled: int


def new_worker(system: System, tasks: Tasks, product_address: int) -> Worker:
    factor = system.factor
    height, width = int(np.diff(factor.row_start).max(initial=0)), int(np.diff(factor.first).max(initial=0))
    border = int(factor.node_count - factor.first[factor.border])
    entries = max(height * width, border**2)
    return Worker(
        system=system,
        tasks=tasks,
        products=new_products(product_address, height, max(width, BUNDLE), max(width, border), entries),
        place_of_row=np.empty(factor.node_count, np.int32),
        terms=np.empty(WIDEST),
        bundle=np.zeros(height * BUNDLE + LANES),
        bundle_pivots=np.empty(BUNDLE),
    )


@inner
def _update_by_panel(factor: Supernodes, worker: Worker, supernode: int, update: int) -> None:
    source, first = factor.update_source[update], factor.update_first[update]
    count, width, step = factor.update_end[update] - first, width_of(factor, source), height_of(factor, source)
    rows, panel = (
        tail(factor.rows, factor.row_start[source] + first),
        tail(factor.values, factor.value_start[source] + first),
    )
    length, height, own = step - first, height_of(factor, supernode), tail(factor.values, factor.value_start[supernode])
    pivots, places, place_of_row = (
        tail(factor.pivots, factor.first[source]),
        worker.products.places,
        worker.place_of_row,
    )
    if count == 1 or width == count == 2:  # too little for a tile
        for column in range(count):
            inside = place_of_row[rows[column]]
            target, terms = tail(own, inside * height), 0.0
            for begin in range(0, width, 2):
                other = min(begin + 1, width - 1)
                left, right = tail(panel, begin * step), tail(panel, other * step)
                one, two = left[column] * pivots[begin], right[column] * pivots[other] * (other - begin)
                terms += abs(one * left[column]) + abs(two * right[column])
                for row in range(column, length):
                    target[place_of_row[rows[row]]] -= one * left[row] + two * right[row]
            worker.terms[inside] += terms
        return
    for row in range(length):
        places[row] = place_of_row[rows[row]]
    for column in range(count):
        worker.products.offsets[column] = places[column] * height
    subtract(worker.products, own, panel, step, pivots, width, count, length)
    for column in range(count):
        worker.terms[places[column]] += worker.products.row_terms[column]


@inner
def _apply_bundle(factor: Supernodes, worker: Worker, supernode: int) -> None:
    width, height, depth = width_of(factor, supernode), height_of(factor, supernode), worker.bundled
    own, address = tail(factor.values, factor.value_start[supernode]), worker.products.blas
    step = scale_rows(worker.products, worker.bundle, height, worker.bundle_pivots, depth, width)
    add_multiple(worker.terms, 1.0, worker.products.row_terms, width)
    subtract_product(
        address, height, width, depth, worker.bundle, height, worker.products.scaled, step, 1.0, own, height
    )
    worker.bundled = 0


@inner
def _add_to_bundle(factor: Supernodes, worker: Worker, supernode: int, update: int) -> None:
    source, height = factor.update_source[update], height_of(factor, supernode)
    rows, step = tail(factor.rows, factor.row_start[source]), height_of(factor, source)
    for column in range(width_of(factor, source)):
        entries = tail(factor.values, factor.value_start[source] + column * step)
        dense = tail(worker.bundle, worker.bundled * height)
        for row in range(height):
            dense[row] = 0.0
        for row in range(factor.update_first[update], step):
            dense[worker.place_of_row[rows[row]]] = entries[row]
        worker.bundle_pivots[worker.bundled] = factor.pivots[factor.first[source] + column]
        worker.bundled += 1
        if worker.bundled == BUNDLE:
            _apply_bundle(factor, worker, supernode)


@inner
def _add_to_square(factor: Supernodes, worker: Worker, supernode: int) -> None:
    """What a supernode that has just been factorised subtracts from the border."""
    base, width, height = factor.first[factor.border], width_of(factor, supernode), height_of(factor, supernode)
    size, rows, first = factor.node_count - base, tail(factor.rows, factor.row_start[supernode]), height
    while rows[first - 1] >= base:
        first -= 1
    square, length = tail(worker.tasks.squares, factor.square_of[supernode] * size * (size + 1)), height - first
    panel, places = tail(factor.values, factor.value_start[supernode] + first), worker.products.places
    for row in range(length):
        places[row] = rows[first + row] - base
        worker.products.offsets[row] = places[row] * size
    subtract(
        worker.products, square, panel, height, tail(factor.pivots, factor.first[supernode]), width, length, length
    )
    for row in range(length):
        square[size * size + places[row]] += worker.products.row_terms[row]


@inner
def _take_squares(factor: Supernodes, worker: Worker, supernode: int, task: int) -> None:
    """For a supernode of the border. It leaves their entries zero."""
    tasks, base, height = worker.tasks, factor.first[factor.border], height_of(factor, supernode)
    size, rows = factor.node_count - base, tail(factor.rows, factor.row_start[supernode])
    for group in range(tasks.square_count):
        _wait_for(tasks, tasks.last_of_group[group], task)
        square = tail(tasks.squares, group * size * (size + 1))
        for column in range(width_of(factor, supernode)):
            target = tail(factor.values, factor.value_start[supernode] + column * height)
            line, at = tail(square, (rows[column] - base) * size), size * size + rows[column] - base
            for row in range(column, height):
                target[row] += line[rows[row] - base]
                line[rows[row] - base] = 0.0
            worker.terms[column] += square[at]
            square[at] = 0.0


@inlined
def _wait_for(tasks: Tasks, supernode: int, task: int) -> None:
    while tasks.task_of[supernode] != task and read_cell(tasks.ended, tasks.task_of[supernode]) != tasks.round:
        relax()


@inlined
def _settled_pivot(sign: float, value: float, terms: float) -> float:
    pivot = value + sign * ROUND_OFF * terms
    return pivot if sign * pivot > 0.1 * ROUND_OFF * terms else sign * REPLACEMENT * terms


@inner
def _factorise_panel(factor: Supernodes, worker: Worker, supernode: int) -> None:
    width, height, base = width_of(factor, supernode), height_of(factor, supernode), factor.first[supernode]
    panel, pivots, scaled = (
        tail(factor.values, factor.value_start[supernode]),
        tail(factor.pivots, base),
        worker.products.tile,
    )
    for strip in range(0, width, STRIP):
        count, done = min(STRIP, width - strip), tail(panel, strip)
        if strip > 0:
            step = scale_rows(worker.products, done, height, pivots, strip, count)
            target, address = tail(done, strip * height), worker.products.blas
            subtract_product(
                address, height - strip, count, strip, done, height, worker.products.scaled, step, 1.0, target, height
            )
            add_multiple(tail(worker.terms, strip), 1.0, worker.products.row_terms, count)
        own = tail(panel, strip * height)
        for column in range(strip, strip + count):
            entries, terms = tail(panel, column * height), worker.terms[column]
            value = entries[column]
            for earlier in range(column - strip):
                entry = own[earlier * height + column]
                scaled[earlier] = entry * pivots[strip + earlier]
                value, terms = value - entry * scaled[earlier], terms + abs(entry * scaled[earlier])
            pivots[column] = _settled_pivot(factor.signs[base + column], value, terms)
            reciprocal = spread(1.0 / pivots[column])
            for row in range(column + 1, height, LANES):
                left = lanes_at(entries, row)
                for earlier in range(column - strip):
                    left = left - lanes_at(own, earlier * height + row) * spread(scaled[earlier])
                put_some_lanes(entries, row, left * reciprocal, height - row)


@Pass
def factorise_task(worker: Worker, task: int) -> None:
    factor, tasks, place_of_row, terms = worker.system.factor, worker.tasks, worker.place_of_row, worker.terms
    for at in range(tasks.starts[task], tasks.starts[task + 1]):
        supernode = tasks.sequence[at]
        own, rows = tail(factor.values, factor.value_start[supernode]), tail(factor.rows, factor.row_start[supernode])
        width, height, base = width_of(factor, supernode), height_of(factor, supernode), factor.first[supernode]
        for row in range(height):
            place_of_row[rows[row]] = row
        assemble(worker.system, supernode, place_of_row)
        for column in range(width):
            terms[column] = abs(own[column * (height + 1)])
        if supernode >= factor.border:
            _take_squares(factor, worker, supernode, task)
        bundled_work = height * (2.0 + 2.0 * DENSE_SHARE * width) + 30.0  # of one column
        for update in range(factor.update_start[supernode], factor.update_start[supernode + 1]):
            source = factor.update_source[update]
            _wait_for(tasks, source, task)
            depth, length, first = width_of(factor, source), height_of(factor, source), factor.update_first[update]
            touched = (factor.update_end[update] - first) * (length - first)
            if depth < STRIP and touched * (1.0 + DENSE_SHARE * depth) > depth * bundled_work:
                _add_to_bundle(factor, worker, supernode, update)
                continue
            if depth > 1:
                _update_by_panel(factor, worker, supernode, update)
                continue
            rows, entries = tail(factor.rows, factor.row_start[source]), tail(factor.values, factor.value_start[source])
            pivot = factor.pivots[factor.first[source]]
            for column in range(first, factor.update_end[update]):
                scale, target = entries[column] * pivot, tail(own, (rows[column] - base) * height)
                terms[rows[column] - base] += abs(scale * entries[column])
                for row in range(column, length):
                    target[place_of_row[rows[row]]] -= scale * entries[row]
        if worker.bundled > 0:
            _apply_bundle(factor, worker, supernode)
        if width == 1:  # the next column reads it at once, and would wait for a store of lanes
            pivot = factor.pivots[base] = _settled_pivot(factor.signs[base], own[0], terms[0])
            for row in range(1, height):
                own[row] *= 1.0 / pivot
        else:
            _factorise_panel(factor, worker, supernode)
        if factor.square_of[supernode] >= 0:
            _add_to_square(factor, worker, supernode)
    write_cell(tasks.ended, task, tasks.round)
