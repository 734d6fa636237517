"""A job's trace, in batches of JSON lines under zlib. A cursor counts the records before it, over all attempts."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from service.store.tables import traces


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


def read(connection: sa.Connection, job_id: str, attempt: int, after: int, limit: int) -> Page:
    later = (traces.c.job_id == job_id, traces.c.attempt == attempt, traces.c.stop > after)
    first = connection.scalar(sa.select(traces.c.start).where(*later).order_by(traces.c.stop).limit(1))
    if first is None:
        return Page([], after)
    after = max(after, first)
    stop = after + limit
    batches = sa.select(traces.c.start, traces.c.data).where(*later, traces.c.start < stop).order_by(traces.c.stop)
    records = []
    for start, data in connection.execute(batches):
        records += zlib.decompress(data).split(b"\n")[max(after - start, 0) : stop - start]
    return Page(records, after + len(records))
