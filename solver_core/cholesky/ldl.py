"""The left-looking L D Lᵀ factorisation of a quasi-definite matrix.

Each supernode is assembled, gathers its updates and is then factorised. A single column is a plain sparse column,
with no work beside its entries; products of wide panels go to BLAS.
"""

import numpy as np

from solver_core.cholesky.blas import subtract_product
from solver_core.cholesky.elimination_tree import DENSE_SHARE
from solver_core.cholesky.supernodes import WIDEST, Supernodes, height_of, width_of
from solver_core.cholesky.system import System, assemble
from solver_core.kernels.arrays import Floats, Ints, Longs
from solver_core.kernels.instructions import read_cell, relax, write_cell
from solver_core.kernels.jit import Pass, inlined, inner
from solver_core.kernels.lanes import LANES, lanes_at, put_lanes, put_some_lanes, spread
from solver_core.kernels.record import Record, tail
from solver_core.kernels.vectors import add_multiple

BLAS_WIDTH, BLAS_COUNT = 24, 16  # a product with fewer columns on either side is made by tiles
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
    product_address: int
    place_of_row: Ints  # in the supernode that is being updated
    places: Ints  # the same, for the rows of one update
    terms: Floats  # the sizes of all that went into each of its pivots
    row_terms: Floats
    scaled: Floats
    product: Floats
    bundle: Floats  # columns over all rows of the supernode
    bundle_pivots: Floats
    bundled: int
    offsets: Longs
    tile: Floats


def new_worker(system: System, tasks: Tasks, product_address: int) -> Worker:
    factor = system.factor
    height, width = int(np.diff(factor.row_start).max(initial=0)), int(np.diff(factor.first).max(initial=0))
    border = int(factor.node_count - factor.first[factor.border])
    return Worker(
        system=system,
        tasks=tasks,
        product_address=product_address,
        place_of_row=np.empty(factor.node_count, np.int32),
        places=np.zeros(height + LANES, np.int32),
        offsets=np.empty(max(WIDEST, border), np.int64),
        tile=np.zeros(4 * LANES),
        terms=np.empty(WIDEST),
        row_terms=np.zeros(max(WIDEST, border) + LANES),
        scaled=np.zeros(max(width, BUNDLE) * (max(width, border) + LANES)),
        product=np.zeros(max(height * width, border**2) + LANES),
        bundle=np.zeros(height * BUNDLE + LANES),
        bundle_pivots=np.empty(BUNDLE),
    )


@inner
def _scale_rows(worker: Worker, panel: Floats, height: int, pivots: Floats, width: int, count: int) -> int:
    """scaled = the panel's first `count` rows, times the pivots. `row_terms` gets the sizes of their products.

    Returns the step from one column of `scaled` to the next.
    """
    step = (count + LANES - 1) & -LANES
    for row in range(0, count, LANES):
        terms = spread(0.0)
        for column in range(width):
            entries = lanes_at(panel, column * height + row)
            scaled = entries * spread(pivots[column])
            put_lanes(worker.scaled, column * step + row, scaled)
            terms = terms + abs(entries * scaled)
        put_lanes(worker.row_terms, row, terms)
    return step


@inlined
def _column_of(worker: Worker, target: Floats, column: int, count: int) -> Floats:
    return tail(target, worker.offsets[column]) if column < count else worker.product


@inlined
def _are_adjacent(places: Ints, row: int, length: int) -> bool:
    """The places of a full set of lanes, from this row on."""
    return row + LANES <= length and bool(places[row + LANES - 1] - places[row] == LANES - 1)


@inner
def _subtract_tiles(
    worker: Worker, target: Floats, panel: Floats, height: int, width: int, count: int, length: int, step: int
) -> None:
    places, tile = worker.places, worker.tile
    for column in range(0, count, 4):
        first, second = _column_of(worker, target, column, count), _column_of(worker, target, column + 1, count)
        third, fourth = _column_of(worker, target, column + 2, count), _column_of(worker, target, column + 3, count)
        for row in range(column, length, LANES):
            one = two = three = four = spread(0.0)
            for inside in range(width):
                entries, scaled = lanes_at(panel, inside * height + row), tail(worker.scaled, inside * step + column)
                one, two = one + entries * spread(scaled[0]), two + entries * spread(scaled[1])
                three, four = three + entries * spread(scaled[2]), four + entries * spread(scaled[3])
            place = places[row]
            if _are_adjacent(places, row, length):
                put_lanes(first, place, lanes_at(first, place) - one)
                put_lanes(second, place, lanes_at(second, place) - two)
                put_lanes(third, place, lanes_at(third, place) - three)
                put_lanes(fourth, place, lanes_at(fourth, place) - four)
                continue
            put_lanes(tile, 0, one)
            put_lanes(tile, LANES, two)
            put_lanes(tile, 2 * LANES, three)
            put_lanes(tile, 3 * LANES, four)
            for lane in range(min(LANES, length - row)):
                place = places[row + lane]
                first[place] -= tile[lane]
                second[place] -= tile[LANES + lane]
                third[place] -= tile[2 * LANES + lane]
                fourth[place] -= tile[3 * LANES + lane]


@inner
def _subtract(
    worker: Worker, target: Floats, panel: Floats, height: int, pivots: Floats, width: int, count: int, length: int
) -> None:
    """The panel's first `length` rows, times the pivots, times its first `count` rows."""
    step, places, product = _scale_rows(worker, panel, height, pivots, width, count), worker.places, worker.product
    if width < BLAS_WIDTH or count < BLAS_COUNT:
        _subtract_tiles(worker, target, panel, height, width, count, length, step)
        return
    address, scaled = worker.product_address, worker.scaled
    if places[length - 1] - places[0] == length - 1:
        corner, apart = tail(target, worker.offsets[0] + places[0]), worker.offsets[1] - worker.offsets[0]
        subtract_product(address, length, count, width, panel, height, scaled, step, 1.0, corner, apart)
        return
    subtract_product(address, length, count, width, panel, height, scaled, step, 0.0, product, length)
    for column in range(count):
        line = tail(target, worker.offsets[column])
        found = tail(product, column * length)
        for row in range(column, length, LANES):
            if _are_adjacent(places, row, length):
                put_lanes(line, places[row], lanes_at(line, places[row]) + lanes_at(found, row))
                continue
            for lane in range(row, min(row + LANES, length)):
                line[places[lane]] += found[lane]


@inner
def _update_by_panel(factor: Supernodes, worker: Worker, supernode: int, update: int) -> None:
    source, first = factor.update_source[update], factor.update_first[update]
    count, width, step = factor.update_end[update] - first, width_of(factor, source), height_of(factor, source)
    rows, panel = (
        tail(factor.rows, factor.row_start[source] + first),
        tail(factor.values, factor.value_start[source] + first),
    )
    length, height, own = step - first, height_of(factor, supernode), tail(factor.values, factor.value_start[supernode])
    pivots, places, place_of_row = tail(factor.pivots, factor.first[source]), worker.places, worker.place_of_row
    if count == 1 or width == 1 or (width == 2 and count == 2):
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
        worker.offsets[column] = places[column] * height
    _subtract(worker, own, panel, step, pivots, width, count, length)
    for column in range(count):
        worker.terms[places[column]] += worker.row_terms[column]


@inner
def _apply_bundle(factor: Supernodes, worker: Worker, supernode: int) -> None:
    width, height, depth = width_of(factor, supernode), height_of(factor, supernode), worker.bundled
    own, address = tail(factor.values, factor.value_start[supernode]), worker.product_address
    step = _scale_rows(worker, worker.bundle, height, worker.bundle_pivots, depth, width)
    add_multiple(worker.terms, 1.0, worker.row_terms, width)
    subtract_product(address, height, width, depth, worker.bundle, height, worker.scaled, step, 1.0, own, height)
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
    panel, places = tail(factor.values, factor.value_start[supernode] + first), worker.places
    for row in range(length):
        places[row] = rows[first + row] - base
        worker.offsets[row] = places[row] * size
    _subtract(worker, square, panel, height, tail(factor.pivots, factor.first[supernode]), width, length, length)
    for row in range(length):
        square[size * size + places[row]] += worker.row_terms[row]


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
    panel, pivots, scaled = tail(factor.values, factor.value_start[supernode]), tail(factor.pivots, base), worker.tile
    for strip in range(0, width, STRIP):
        count, done = min(STRIP, width - strip), tail(panel, strip)
        if strip > 0:
            step = _scale_rows(worker, done, height, pivots, strip, count)
            target, address = tail(done, strip * height), worker.product_address
            subtract_product(
                address, height - strip, count, strip, done, height, worker.scaled, step, 1.0, target, height
            )
            add_multiple(tail(worker.terms, strip), 1.0, worker.row_terms, count)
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
        _factorise_panel(factor, worker, supernode)
        if factor.square_of[supernode] >= 0:
            _add_to_square(factor, worker, supernode)
    write_cell(tasks.ended, task, tasks.round)
