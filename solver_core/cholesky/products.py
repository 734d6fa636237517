"""Subtracts the product of a panel with itself from scattered places.

Most panels are so narrow that a call of BLAS would cost more than the product. Theirs is made in tiles of eight rows
by four columns, which go to their places straight from the registers.
"""

import numpy as np

from solver_core.cholesky.blas import subtract_product
from solver_core.kernels.arrays import Floats, Ints, Longs
from solver_core.kernels.jit import inlined, inner
from solver_core.kernels.lanes import LANES, lanes_at, put_lanes, spread
from solver_core.kernels.record import Record, tail

BLAS_WIDTH, BLAS_COUNT = 24, 16  # a product with fewer columns on either side is made by tiles


class Products(Record):
    """One thread's work space."""

    blas: int  # the address of its product
    places: Ints  # of the rows, in a column of the target
    offsets: Longs  # of those columns
    row_terms: Floats
    scaled: Floats
    product: Floats
    tile: Floats


def new_products(blas: int, height: int, width: int, count: int, entries: int) -> Products:
    """For panels up to this height and width, and products with so many columns and entries."""
    return Products(
        blas=blas,
        places=np.zeros(height + LANES, np.int32),
        offsets=np.empty(count, np.int64),
        row_terms=np.zeros(count + LANES),
        scaled=np.zeros(width * (count + LANES)),
        product=np.zeros(entries + LANES),
        tile=np.zeros(4 * LANES),
    )


@inner
def scale_rows(space: Products, panel: Floats, height: int, pivots: Floats, width: int, count: int) -> int:
    """scaled = the panel's first `count` rows, times the pivots. `row_terms` gets the sizes of their products.

    Returns the step from one column of `scaled` to the next.
    """
    step = (count + LANES - 1) & -LANES
    for row in range(0, count, LANES):
        terms = spread(0.0)
        for column in range(width):
            entries = lanes_at(panel, column * height + row)
            scaled = entries * spread(pivots[column])
            put_lanes(space.scaled, column * step + row, scaled)
            terms = terms + abs(entries * scaled)
        put_lanes(space.row_terms, row, terms)
    return step


@inlined
def _column_of(space: Products, target: Floats, column: int, count: int) -> Floats:
    """A tile's columns beyond the last go where they do no harm."""
    return tail(target, space.offsets[column]) if column < count else space.product


@inlined
def _are_adjacent(places: Ints, row: int, length: int) -> bool:
    """The places of a full set of lanes, from this row on."""
    return row + LANES <= length and bool(places[row + LANES - 1] - places[row] == LANES - 1)


@inner
def _subtract_tiles(
    space: Products, target: Floats, panel: Floats, height: int, width: int, count: int, length: int, step: int
) -> None:
    places, tile = space.places, space.tile
    for column in range(0, count, 4):
        first, second = _column_of(space, target, column, count), _column_of(space, target, column + 1, count)
        third, fourth = _column_of(space, target, column + 2, count), _column_of(space, target, column + 3, count)
        for row in range(column, length, LANES):
            one = two = three = four = spread(0.0)
            for inside in range(width):
                entries, scaled = lanes_at(panel, inside * height + row), tail(space.scaled, inside * step + column)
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
def subtract(
    space: Products, target: Floats, panel: Floats, height: int, pivots: Floats, width: int, count: int, length: int
) -> None:
    """The panel's first `length` rows, times the pivots, times its first `count` rows, at the `places` and `offsets`.

    Only the lower triangle is needed, but some entries above it are written too.
    """
    step, places, product = scale_rows(space, panel, height, pivots, width, count), space.places, space.product
    if width < BLAS_WIDTH or count < BLAS_COUNT:
        _subtract_tiles(space, target, panel, height, width, count, length, step)
        return
    address, scaled = space.blas, space.scaled
    if places[length - 1] - places[0] == length - 1:
        corner, apart = tail(target, space.offsets[0] + places[0]), space.offsets[1] - space.offsets[0]
        subtract_product(address, length, count, width, panel, height, scaled, step, 1.0, corner, apart)
        return
    subtract_product(address, length, count, width, panel, height, scaled, step, 0.0, product, length)
    for column in range(count):
        line = tail(target, space.offsets[column])
        found = tail(product, column * length)
        for row in range(column, length, LANES):
            if _are_adjacent(places, row, length):
                put_lanes(line, places[row], lanes_at(line, places[row]) + lanes_at(found, row))
                continue
            for lane in range(row, min(row + LANES, length)):
                line[places[lane]] += found[lane]
