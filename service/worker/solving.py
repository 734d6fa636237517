"""The solver's process. It knows no database, so it can be killed at any moment without harm."""

import json
import logging
import math
import time
import zlib

from service import codec
from service.processes import Parent, Ready
from service.worker.messages import Failed, Progressed, SaveBasis, Saved, Solve, Solved, Stop, TraceCut, Traced
from solver_core.compile import ensure_compiled
from solver_core.control import Observer, Progress, TraceRecord
from solver_core.model import Solution, Structure, WarmStart
from solver_core.solve import solve

log = logging.getLogger("service.worker.solving")

_BATCH_RECORDS = 1000
_SEND_SECONDS = 0.1
_to_json = json.JSONEncoder(separators=(",", ":")).encode


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _strict(record: Progress | TraceRecord) -> dict[str, object]:
    """A record's fields, with null for what JSON has no number for."""
    return {name: _finite(value) if isinstance(value, float) else value for name, value in record._asdict().items()}


class _Reporter(Observer):
    """Passes the solve's news to the worker, and the worker's wishes to the solve."""

    def __init__(self, parent: Parent) -> None:
        self._parent = parent
        self._stop = False
        self._structure: Structure | None = None
        self._progress: Progress | None = None
        self._records: list[TraceRecord] = []
        self._room = parent.settings.max_trace_records
        self._next_send = 0.0
        self._next_checkpoint = time.monotonic() + parent.settings.checkpoint_seconds

    def should_stop(self) -> bool:
        while message := self._parent.receive(0):
            self._stop |= isinstance(message, Stop)
            if isinstance(message, SaveBasis):
                self._next_checkpoint = 0.0
        return self._stop

    def on_progress(self, progress: Progress) -> None:
        new_stage = self._progress is None or progress.stage != self._progress.stage
        self._progress = progress
        if new_stage or time.monotonic() >= self._next_send:
            self._next_send = time.monotonic() + _SEND_SECONDS
            self._parent.send(Progressed(_strict(progress)))
            self._send_trace()

    def on_trace(self, records: list[TraceRecord]) -> None:
        if self._room < 0:
            return
        self._records += records[: self._room]
        self._room -= len(records)
        if self._room < 0:
            self._parent.send(TraceCut())
        if len(self._records) >= _BATCH_RECORDS:
            self._send_trace()

    def _send_trace(self) -> None:
        for start in range(0, len(self._records), _BATCH_RECORDS):
            lines = [_to_json(_strict(record)) for record in self._records[start : start + _BATCH_RECORDS]]
            self._parent.send(Traced(len(lines), zlib.compress("\n".join(lines).encode(), 1)))
        self._records.clear()

    def on_structure(self, structure: Structure) -> None:
        self._structure = structure
        self._parent.send(Saved("structure", codec.encode(structure)))

    def wants_checkpoint(self) -> bool:
        return time.monotonic() >= self._next_checkpoint

    def on_checkpoint(self, start: WarmStart) -> None:
        self._parent.send(Saved("start", codec.encode(start)))
        self._next_checkpoint = time.monotonic() + self._parent.settings.checkpoint_seconds

    def finish(self, solution: Solution) -> Solved:
        """Send what is still held back, and return the last message."""
        self._send_trace()
        if solution.structure is not None and solution.structure is not self._structure:
            self.on_structure(solution.structure)
        infeasibility = 0.0 if solution.feasible else self._progress and self._progress.infeasibility
        last = Progress("done", int(solution.iterations), solution.objective, infeasibility, solution.seconds)
        self._parent.send(Progressed(_strict(last)))
        objective = _finite(solution.objective)
        return Solved(solution.termination.value, objective, list(solution.warnings), codec.encode(solution))


def _answer(parent: Parent, order: Solve) -> Solved | Failed:
    try:
        reporter = _Reporter(parent)
        start = codec.decode_start(order.start) if order.start else None
        return reporter.finish(solve(codec.decode_problem(order.problem), start=start, observer=reporter))
    except MemoryError:
        return Failed("the solver ran out of memory")
    except Exception as error:
        log.exception("The solver failed", extra={"job_id": order.job_id})
        return Failed(f"the solver failed with {type(error).__name__}: {error}")


def main() -> None:
    parent = Parent()
    ensure_compiled(log.warning)
    parent.send(Ready())
    while True:
        # Anything else was meant for a solve that had just ended.
        if isinstance(order := parent.receive(), Solve):
            parent.send(_answer(parent, order))
        del order


if __name__ == "__main__":
    main()
