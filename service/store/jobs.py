"""Jobs as the API sees them. It is the row here, and not the queue's, that says what has become of a job."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any, TypeAlias

import sqlalchemy as sa

from service.store.database import now
from service.store.tables import UNDER_WAY, Status, jobs

JobRow: TypeAlias = "sa.Row[*tuple[Any, ...]]"

_ID = re.compile(r"[0-9a-f]{32}")
_MAX_TEXT = 2000
_MAX_WARNINGS = 100

_BY_ID = sa.select(jobs).where(jobs.c.id == sa.bindparam("id"))


def storable(text: str) -> str:
    """Text of bounded length that both databases take: no NUL, and no lone surrogate."""
    return text[:_MAX_TEXT].replace("\0", "\ufffd").encode(errors="replace").decode()


def merge_warnings(*groups: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(storable(warning) for group in groups for warning in group))[:_MAX_WARNINGS]


def has_ended(job: JobRow) -> bool:
    return job.status not in UNDER_WAY


def change(connection: sa.Connection, *conditions: sa.ColumnElement[bool], **values: object) -> Sequence[JobRow]:
    """Update the jobs that meet the conditions, and return them as they now are."""
    if values.get("status", Status.RUNNING) not in UNDER_WAY:
        values["finished_at"] = now(connection)
    update = jobs.update().where(*conditions).values(version=jobs.c.version + 1, **values)
    return connection.execute(update.returning(jobs)).all()


def add(connection: sa.Connection, **values: object) -> JobRow:
    insert = jobs.insert().values(status=Status.QUEUED, created_at=now(connection)).returning(jobs)
    return connection.execute(insert, values).one()


def find(connection: sa.Connection, job_id: str) -> "JobRow | None":
    return connection.execute(_BY_ID, {"id": job_id}).first() if _ID.fullmatch(job_id) else None


def find_by_key(connection: sa.Connection, owner: str, idempotency_key: str) -> "JobRow | None":
    query = sa.select(jobs).where(jobs.c.owner == owner, jobs.c.idempotency_key == idempotency_key)
    return connection.execute(query).first()


def newest(
    connection: sa.Connection, owner: str, status: Status | None, before: int | None, limit: int
) -> Sequence[JobRow]:
    query = sa.select(jobs).where(jobs.c.owner == owner).order_by(jobs.c.number.desc()).limit(limit)
    if status is not None:
        query = query.where(jobs.c.status == status)
    if before is not None:
        query = query.where(jobs.c.number < before)
    return connection.execute(query).all()


def under_way(connection: sa.Connection, job_ids: Collection[str]) -> set[str]:
    """Those of the jobs that exist and have not ended."""
    return set(connection.scalars(sa.select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.finished_at.is_(None))))


def count_queued(connection: sa.Connection) -> int:
    return connection.execute(sa.select(sa.func.count()).where(jobs.c.status == Status.QUEUED)).scalar_one()


def cancel(connection: sa.Connection, job_id: str) -> bool:
    """End a queued job, and return True; or ask the worker of a running one to stop."""
    # The first statement locks the row, so no worker can claim or release the job before the second.
    change(connection, jobs.c.id == job_id, jobs.c.status.in_(UNDER_WAY), cancel_requested=True)
    waiting = (jobs.c.id == job_id, jobs.c.status == Status.QUEUED)
    return bool(change(connection, *waiting, status=Status.CANCELLED, termination="cancelled"))


def delete(connection: sa.Connection, job_id: str) -> bool:
    """Remove a job with its data, and say whether it was still queued. A worker that runs it will notice."""
    return connection.scalar(jobs.delete().where(jobs.c.id == job_id).returning(jobs.c.status)) == Status.QUEUED


def expired(connection: sa.Connection, seconds: float, limit: int) -> Sequence[str]:
    old = sa.select(jobs.c.id).where(jobs.c.finished_at < now(connection) - seconds)
    return connection.scalars(old.limit(limit)).all()
