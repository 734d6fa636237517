"""A job's trace, in batches of JSON lines under zlib. A cursor counts the records before it, over all attempts."""

import itertools
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from service.store.tables import traces

PAGE_BYTES = 4 * 2**20

_CHUNK_BYTES = 2**20
_BATCHES_AT_ONCE = 8


def add(connection: sa.Connection, job_id: str, attempt: int, start: int, batches: Sequence[tuple[int, bytes]]) -> None:
    """Store batches, each a count of records and their data, from the cursor `start` on."""
    if not batches:
        return
    # A commit can succeed while its answer is lost, and then the same records come again.
    connection.execute(traces.delete().where(traces.c.job_id == job_id, traces.c.stop > start))
    rows = []
    for count, data in batches:
        rows.append({"job_id": job_id, "attempt": attempt, "start": start, "stop": start + count, "data": data})
        start += count
    connection.execute(traces.insert(), rows)


def clear(connection: sa.Connection, job_id: str) -> None:
    connection.execute(traces.delete().where(traces.c.job_id == job_id))


class Page(NamedTuple):
    """Records as JSON texts, and the cursor behind the last of them."""

    records: list[bytes]
    cursor: int


def _records(batch: bytes) -> Iterator[bytes]:
    """Expanded only as far as they are read: a batch of stored format 1 has no bound on its bytes."""
    stream, unfinished = zlib.decompressobj(), b""
    while chunk := stream.decompress(batch, _CHUNK_BYTES):
        *whole, unfinished = (unfinished + chunk).split(b"\n")
        yield from whole
        batch = stream.unconsumed_tail
    yield unfinished


def read(connection: sa.Connection, job_id: str, attempt: int, after: int, limit: int) -> Page:
    """At most `limit` records, and at most `PAGE_BYTES` of them unless the first alone is larger."""
    later = (traces.c.job_id == job_id, traces.c.attempt == attempt, traces.c.stop > after)
    first = connection.scalar(sa.select(traces.c.start).where(*later).order_by(traces.c.stop).limit(1))
    if first is None:
        return Page([], after)
    after = max(after, first)
    stop = after + limit
    batches = sa.select(traces.c.start, traces.c.data).where(*later, traces.c.start < stop).order_by(traces.c.stop)
    records: list[bytes] = []
    size = 0
    with connection.execute(batches.execution_options(yield_per=_BATCHES_AT_ONCE)) as found:
        for start, data in found:
            for record in itertools.islice(_records(data), max(after - start, 0), stop - start):
                size += len(record) + 1
                if records and size > PAGE_BYTES:
                    return Page(records, after + len(records))
                records.append(record)
    return Page(records, after + len(records))
