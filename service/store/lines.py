"""Turns between accounts. The queued jobs of one account at one priority form a line, in order of arrival.

Only the first of each line is in the DBOS queue. When it leaves, the next joins at the back, behind the first job of
every other line. The partitions of DBOS would not do: it picks among them at random, whatever their jobs' priorities.
"""

import uuid
from collections.abc import Collection, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from service.store.database import take_lock
from service.store.jobs import JobRow
from service.store.tables import Place, Status, jobs

_BATCH = 5000  # ids in one statement


class Line(NamedTuple):
    owner: str
    priority: int


def _waiting(table: sa.FromClause, place: Place) -> sa.ColumnElement[bool]:
    return sa.and_(table.c.status == Status.QUEUED, table.c.place == place)


def _members(place: Place) -> sa.Select[int]:
    member = jobs.alias()
    in_line = member.c.owner == sa.bindparam("line_owner"), member.c.priority == sa.bindparam("line_priority")
    return sa.select(member.c.number).where(_waiting(member, place), *in_line)


# A row that is locked is being cancelled or deleted, by a transaction that will advance the line again.
_NEXT = _members(Place.LINE).order_by("number").limit(1).with_for_update(skip_locked=True).scalar_subquery()
_ADVANCE = (
    jobs.update()
    .where(jobs.c.number == _NEXT, ~_members(Place.QUEUE).exists())
    .values(place=Place.QUEUE)
    .returning(jobs.c.id, jobs.c.workflow_id)
)
_HEADLESS = sa.except_(
    *(sa.select(jobs.c.owner, jobs.c.priority).where(_waiting(jobs, place)) for place in (Place.LINE, Place.QUEUE))
)
_ASIDE = sa.select(jobs.c.id).where(_waiting(jobs, Place.ASIDE))


def line_of(job: JobRow) -> Line:
    return Line(job.owner, job.priority)


def workflow_of(job: JobRow) -> str:
    return str(job.workflow_id or job.id)


def advance(connection: sa.Connection, line: Line) -> "JobRow | None":
    """If the line has no job in the queue, the one that the caller must now put there.

    Until the transaction ends, no job joins any line.
    """
    take_lock(connection, "queue length")
    return connection.execute(_ADVANCE, {"line_owner": line.owner, "line_priority": line.priority}).first()


def headless(connection: sa.Connection) -> Sequence[Line]:
    """The lines that have jobs, and none in the queue."""
    return [Line(*row) for row in connection.execute(_HEADLESS)]


def set_aside(connection: sa.Connection, job: JobRow) -> None:
    """Take a queued job out of its line. Its workflow then ends, and it gets another when it is brought back."""
    unchanged = jobs.c.id == job.id, jobs.c.workflow_id.is_not_distinct_from(job.workflow_id)
    update = jobs.update().where(*unchanged, _waiting(jobs, Place.QUEUE))
    connection.execute(update.values(place=Place.ASIDE, workflow_id=uuid.uuid4().hex))


def aside(connection: sa.Connection) -> set[str]:
    return set(connection.scalars(_ASIDE))


def bring_back(connection: sa.Connection, job_ids: Collection[str]) -> None:
    """Each returns to its old place in its line. Of very many, some are left for the next call."""
    chosen = jobs.c.id.in_(list(job_ids)[:_BATCH])
    connection.execute(jobs.update().where(chosen, _waiting(jobs, Place.ASIDE)).values(place=Place.LINE))
