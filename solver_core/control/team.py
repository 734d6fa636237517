"""Threads that share the parts of a pass, for work that comes in pieces too short for a handover in Python.

The solving thread takes parts too, and never waits for a helper that has taken none. So a helper that sleeps, or has no
core, costs only its share. How a pass is cut into parts must not depend on the number of threads.
"""

import threading
from collections.abc import Callable, Sequence
from typing import Self

import numba
import numpy as np

from solver_core.kernels.arrays import Longs
from solver_core.kernels.instructions import call_pass, claim, count_up, read_cell, relax, write_cell
from solver_core.kernels.jit import Pass, inner, kernel
from solver_core.kernels.record import Record
from solver_core.machine import usable_cores

# Tickets count the parts of all passes so far. Each of these counters has a cache line of its own.
POSTED, TAKEN, ENDED = 0, 16, 32
SEATS = 1  # the threads of lower ranks take parts; none once the team is closed
ADDRESS, SHIFT, RECORDS = 48, 49, 50  # of the running pass: a part is its ticket plus the shift
IDLE_SPINS = 100_000  # a few milliseconds at most, after which a helper sleeps until the next pass


class _Board(Record):
    cells: Longs


@inner
def _take_parts(board: _Board, rank: int) -> bool:
    """Whether there were any. A pass cannot end, and so cannot be replaced, while one of its parts is taken."""
    cells, has_worked = board.cells, False
    while True:
        ticket = read_cell(cells, TAKEN)
        if ticket >= read_cell(cells, POSTED):
            return has_worked
        if claim(cells, TAKEN, ticket):
            call_pass(cells[ADDRESS], cells[RECORDS + rank], ticket + cells[SHIFT])
            count_up(cells, ENDED)
            has_worked = True


@kernel
def _lead(board: _Board, address: int, record: int, ranks: int, first: int, end: int) -> None:
    """The first `ranks` threads get this record."""
    cells = board.cells
    for rank in range(ranks):
        cells[RECORDS + rank] = record
    if end - first == 1:
        call_pass(address, record, first)
        return
    cells[ADDRESS], cells[SHIFT], posted = address, first - cells[POSTED], cells[POSTED] + end - first
    write_cell(cells, POSTED, posted)
    _take_parts(board, 0)
    while read_cell(cells, ENDED) < posted:
        relax()


@kernel
def _help(board: _Board, rank: int, patience: int) -> None:
    idle = 0
    while idle < patience and rank < read_cell(board.cells, SEATS):
        idle = 0 if _take_parts(board, rank) else idle + 1
        relax()


class Team:
    """A context, inside which the helpers run. Outside it, the solving thread does all."""

    def __init__(self, threads: int, busy_elsewhere: Callable[[], int] = int) -> None:
        # Waiting threads spin, so more of them than cores would only hold up the others.
        self.size = 1 if threads == 1 or numba.config.DISABLE_JIT else min(threads, usable_cores())
        self._board = _Board(cells=np.zeros(RECORDS + self.size, np.int64))
        self._helpers: dict[threading.Thread, threading.Event] = {}
        self._sleepers: dict[int, threading.Event] = {}
        self._busy_elsewhere = busy_elsewhere

    def __enter__(self) -> Self:
        self._board.cells[SEATS] = 1
        for rank in range(1, self.size):
            bell = threading.Event()
            helper = threading.Thread(target=self._serve, args=(rank, bell), name="chainlp-helper", daemon=True)
            try:
                helper.start()
            except RuntimeError:  # the system allows no more threads
                break
            self._helpers[helper] = bell
        return self

    def __exit__(self, *_: object) -> None:
        self._board.cells[SEATS] = 0
        while self._helpers:
            helper, bell = self._helpers.popitem()
            bell.set()
            helper.join()

    def _serve(self, rank: int, bell: threading.Event) -> None:
        while self._board.cells[SEATS]:
            _help(self._board, rank, IDLE_SPINS)
            self._sleepers[rank] = bell
            bell.wait()
            bell.clear()

    def run(self, work: Pass, record: Record, end: int, first: int = 0) -> None:
        """Run the parts from `first` to before `end`. They are begun in order."""
        self._run(work, record, self.size, first, end)

    def run_apart(self, work: Pass, records: Sequence[Record], end: int, first: int = 0) -> None:
        """The same, where each thread has a record of its own."""
        self._board.cells[RECORDS:] = [record._address for record in records]
        self._run(work, records[0], 1, first, end)

    def _run(self, work: Pass, record: Record, ranks: int, first: int, end: int) -> None:
        if numba.config.DISABLE_JIT:
            for part in range(first, end):
                work.function(record, part)
        else:
            if self._helpers and end - first > 1:
                seats = self._board.cells[SEATS] = max(self.size - self._busy_elsewhere(), 1)
                for rank in range(1, seats):
                    if bell := self._sleepers.pop(rank, None):
                        bell.set()
            _lead(self._board, work.address, record._address, ranks, first, end)


def warm_up() -> None:
    _help(Team(1)._board, 0, 1)
