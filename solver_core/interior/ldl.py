"""The left-looking L D Lᵀ factorisation of a quasi-definite matrix, and its solves.

Each supernode gathers its updates and is then factorised. A single column is a plain sparse column, with no work
beside its entries; products of wide panels go to BLAS.
"""

import numpy as np

from solver_core.interior.blas import subtract_product
from solver_core.interior.supernodes import WIDEST, Supernodes, height_of, width_of
from solver_core.interior.vectors import add_multiple
from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.jit import inner, kernel
from solver_core.kernels.record import Record, tail

BLAS_FROM = 400  # multiply-adds
STRIP = 12  # columns of a panel that are factorised between two products
ROUND_OFF = 1e-15  # each pivot is moved from zero by this share of its terms, which keeps the factors bounded
REPLACEMENT = 1e-4  # one that still has the wrong sign becomes this share
BATCH_WORK = 50_000_000


class Worker(Record):
    """One thread's work space, and how far it has come."""

    product_address: int
    place_of_row: Ints  # in the supernode that is being updated
    terms: Floats  # the sizes of all that went into each of its pivots
    scaled: Floats
    product: Floats
    at: int  # in the sequence
    update: int  # the next one of that supernode; -1 before it has begun


def new_worker(factor: Supernodes, product_address: int) -> Worker:
    height, width = int(np.diff(factor.row_start).max(initial=0)), int(np.diff(factor.first).max(initial=0))
    return Worker(
        product_address=product_address,
        place_of_row=np.empty(factor.node_count, np.int32),
        terms=np.empty(WIDEST),
        scaled=np.empty(width * width),
        product=np.empty(height * width),
    )


@inner
def _scale_rows(worker: Worker, panel: Floats, height: int, pivots: Floats, width: int, count: int) -> None:
    """scaled = the panel's first `count` rows, times the pivots."""
    for column in range(width):
        entries, scaled, pivot = tail(panel, column * height), tail(worker.scaled, column * count), pivots[column]
        for row in range(count):
            scaled[row] = entries[row] * pivot


@inner
def _update_by_panel(factor: Supernodes, worker: Worker, supernode: int, update: int) -> None:
    source, first = factor.update_source[update], factor.update_first[update]
    count, width, step = factor.update_end[update] - first, width_of(factor, source), height_of(factor, source)
    rows, panel = (
        tail(factor.rows, factor.row_start[source] + first),
        tail(factor.values, factor.value_start[source] + first),
    )
    length, height, own = step - first, height_of(factor, supernode), tail(factor.values, factor.value_start[supernode])
    base, product, scaled = factor.first[supernode], worker.product, worker.scaled
    _scale_rows(worker, panel, step, tail(factor.pivots, factor.first[source]), width, count)
    for column in range(width):
        for row in range(count):
            worker.terms[rows[row] - base] += abs(scaled[column * count + row] * panel[column * step + row])
    by_blas, top = count * length * width >= BLAS_FROM, rows[0] - base
    if by_blas and worker.place_of_row[rows[length - 1]] - top == length - 1:
        target = tail(own, top * (height + 1))
        subtract_product(worker.product_address, length, count, width, panel, step, scaled, count, 1.0, target, height)
        return
    if by_blas:
        subtract_product(worker.product_address, length, count, width, panel, step, scaled, count, 0.0, product, length)
    for column in range(count):
        target = tail(own, (rows[column] - base) * height)
        if by_blas:
            for row in range(column, length):
                target[worker.place_of_row[rows[row]]] += product[column * length + row]
        else:
            for row in range(column, length):
                total = 0.0
                for inside in range(width):
                    total += panel[inside * step + row] * scaled[inside * count + column]
                target[worker.place_of_row[rows[row]]] -= total


@inner
def _settle_pivot(factor: Supernodes, worker: Worker, node: int, column: Floats, length: int, terms: float) -> None:
    """Take the column's first entry as its pivot, and divide the others by it."""
    sign = factor.signs[node]
    pivot = column[0] + sign * ROUND_OFF * terms
    if not sign * pivot > 0.1 * ROUND_OFF * terms:
        pivot = sign * REPLACEMENT * terms
    factor.pivots[node], reciprocal = pivot, 1.0 / pivot
    for row in range(1, length):
        column[row] *= reciprocal


@inner
def _factorise_panel(factor: Supernodes, worker: Worker, supernode: int) -> None:
    width, height, base = width_of(factor, supernode), height_of(factor, supernode), factor.first[supernode]
    panel, pivots = tail(factor.values, factor.value_start[supernode]), tail(factor.pivots, base)
    for strip in range(0, width, STRIP):
        count, done = min(STRIP, width - strip), tail(panel, strip)
        if strip > 0:
            _scale_rows(worker, done, height, pivots, strip, count)
            target, address = tail(done, strip * height), worker.product_address
            subtract_product(
                address, height - strip, count, strip, done, height, worker.scaled, count, 1.0, target, height
            )
        for column in range(strip, strip + count):
            entries, terms = tail(panel, column * (height + 1)), worker.terms[column]
            for earlier in range(column):
                source = tail(panel, earlier * height + column)
                terms += abs(source[0] * source[0] * pivots[earlier])
                if earlier >= strip:
                    add_multiple(entries, -source[0] * pivots[earlier], source, height - column)
            _settle_pivot(factor, worker, base + column, entries, height - column, terms)


@kernel
def factorise_some(factor: Supernodes, worker: Worker, sequence: Ints, end: int, task_of: Ints, done: int) -> bool:
    """Go on through the sequence, up to `end`, for a short while. The tasks before `done` have ended.

    False means that the next update needs a supernode of another task that has not.
    """
    work, place_of_row, terms = 0.0, worker.place_of_row, worker.terms
    while worker.at < end and work < BATCH_WORK:
        supernode = sequence[worker.at]
        own, own_rows = (
            tail(factor.values, factor.value_start[supernode]),
            tail(factor.rows, factor.row_start[supernode]),
        )
        width, height, base = width_of(factor, supernode), height_of(factor, supernode), factor.first[supernode]
        if worker.update < 0:
            worker.update = factor.update_start[supernode]
            for row in range(height):
                place_of_row[own_rows[row]] = row
            for column in range(width):
                terms[column] = abs(own[column * (height + 1)])
        for update in range(worker.update, factor.update_start[supernode + 1]):
            source = factor.update_source[update]
            if done < len(task_of) and done <= task_of[source] != task_of[supernode]:
                worker.update = update
                return False
            if width_of(factor, source) > 1:
                _update_by_panel(factor, worker, supernode, update)
                continue
            rows, entries = tail(factor.rows, factor.row_start[source]), tail(factor.values, factor.value_start[source])
            pivot, length = factor.pivots[factor.first[source]], height_of(factor, source)
            for column in range(factor.update_first[update], factor.update_end[update]):
                scale, target = entries[column] * pivot, tail(own, (rows[column] - base) * height)
                terms[rows[column] - base] += abs(scale * entries[column])
                for row in range(column, length):
                    target[place_of_row[rows[row]]] -= scale * entries[row]
        if width == 1:
            _settle_pivot(factor, worker, base, own, height, terms[0])
        else:
            _factorise_panel(factor, worker, supernode)
        work, worker.at, worker.update = work + factor.work[supernode], worker.at + 1, -1
    return True


@inner
def solve_in_place(factor: Supernodes, vector: Floats, spare: Floats) -> None:
    """L D Lᵀ new = vector. `spare` is as long as the highest panel."""
    for supernode in range(factor.count):
        rows, panel = tail(factor.rows, factor.row_start[supernode]), tail(factor.values, factor.value_start[supernode])
        width, height = width_of(factor, supernode), height_of(factor, supernode)
        if width == 1:
            value = vector[rows[0]]
            for row in range(1, height):
                vector[rows[row]] -= value * panel[row]
            continue
        for row in range(height):
            spare[row] = vector[rows[row]]
        for column in range(width):
            below = column + 1
            add_multiple(tail(spare, below), -spare[column], tail(panel, column * height + below), height - below)
        for row in range(height):
            vector[rows[row]] = spare[row]
    for node in range(factor.node_count):
        vector[node] /= factor.pivots[node]
    for supernode in range(factor.count - 1, -1, -1):
        rows, panel = tail(factor.rows, factor.row_start[supernode]), tail(factor.values, factor.value_start[supernode])
        width, height = width_of(factor, supernode), height_of(factor, supernode)
        if width == 1:
            value = vector[rows[0]]
            for row in range(1, height):
                value -= vector[rows[row]] * panel[row]
            vector[rows[0]] = value
            continue
        for row in range(height):
            spare[row] = vector[rows[row]]
        for column in range(width - 1, -1, -1):
            entries, value = tail(panel, column * height), 0.0
            for row in range(column + 1, height):
                value += entries[row] * spare[row]
            spare[column] -= value
            vector[rows[column]] = spare[column]
