"""Studies as the API sees them. Whoever changes a study's turns or batches locks the study's row first."""

from collections.abc import Collection, Sequence
from typing import Any, Literal, TypeAlias

import sqlalchemy as sa

from service.store import problems, tallies
from service.store.database import now
from service.store.jobs import JobRow, is_id
from service.store.tables import UNDER_WAY, Status, batches, jobs, outlines, studies

StudyRow: TypeAlias = "sa.Row[*tuple[Any, ...]]"
Part = Literal["variants", "results"]

_BATCHES_AT_ONCE = 1000
_BY_ID = sa.select(studies).where(studies.c.id == sa.bindparam("id"))
_UNENDED = sa.select(studies.c.id, studies.c.done, studies.c.total).where(
    studies.c.id.in_(sa.bindparam("ids", expanding=True)), studies.c.finished_at.is_(None)
)


def add(connection: sa.Connection, outline: object, cut: Sequence[tuple[int, bytes]], **values: object) -> StudyRow:
    """`cut` has each batch's count and its variants. The caller must give the study its first turn."""
    insert = studies.insert().values(status=Status.QUEUED, created_at=now(connection), total=sum(n for n, _ in cut))
    study = connection.execute(insert.returning(studies), values).one()
    connection.execute(outlines.insert(), {"study_id": study.id, "data": outline})
    rows, start = [], 0
    for count, variants in cut:
        rows.append({"study_id": study.id, "start": start, "stop": (start := start + count), "variants": variants})
    for first in range(0, len(rows), _BATCHES_AT_ONCE):
        connection.execute(batches.insert(), rows[first : first + _BATCHES_AT_ONCE])
    tallies.count(connection, "studies")
    return study


def find(connection: sa.Connection, study_id: str) -> "StudyRow | None":
    return connection.execute(_BY_ID, {"id": study_id}).first() if is_id(study_id) else None


def lock(connection: sa.Connection, study_id: str) -> "StudyRow | None":
    return connection.execute(_BY_ID.with_for_update(), {"id": study_id}).first()


def find_by_key(connection: sa.Connection, owner: str, idempotency_key: str) -> "StudyRow | None":
    query = sa.select(studies).where(studies.c.owner == owner, studies.c.idempotency_key == idempotency_key)
    return connection.execute(query).first()


def newest(
    connection: sa.Connection, owner: str, status: Status | None, before: int | None, limit: int
) -> Sequence[StudyRow]:
    query = sa.select(studies).where(studies.c.owner == owner).order_by(studies.c.number.desc()).limit(limit)
    if status is not None:
        query = query.where(studies.c.status == status)
    if before is not None:
        query = query.where(studies.c.number < before)
    return connection.execute(query).all()


def under_way(connection: sa.Connection, study_ids: Collection[str]) -> dict[str, float]:
    """With the share of each that is done."""
    return {row.id: row.done / row.total for row in connection.execute(_UNENDED, {"ids": list(study_ids)})}


def outline(connection: sa.Connection, study_id: str) -> Any:
    return connection.scalar(sa.select(outlines.c.data).where(outlines.c.study_id == study_id))


def spans(connection: sa.Connection, study_id: str) -> list[tuple[int, int, int]]:
    """The start, the stop and the stored bytes of each batch that is solved, in order."""
    size = sa.func.length(batches.c.results) + sa.func.length(batches.c.variants)
    solved = sa.select(batches.c.start, batches.c.stop, size).where(batches.c.study_id == study_id, size.is_not(None))
    return [(row[0], row[1], row[2]) for row in connection.execute(solved.order_by(batches.c.start))]


def load(connection: sa.Connection, study_id: str, part: Part, starts: Sequence[int]) -> tuple[bytes, ...]:
    chosen = sa.select(batches.c[part]).where(batches.c.study_id == study_id, batches.c.start.in_(starts))
    return tuple(connection.scalars(chosen.order_by(batches.c.start)))


def batch_of(connection: sa.Connection, study_id: str, index: int) -> tuple[int, bytes] | None:
    """The start and the variants of the batch that has this one."""
    within = batches.c.study_id == study_id, batches.c.start <= index, batches.c.stop > index
    found = connection.execute(sa.select(batches.c.start, batches.c.variants).where(*within)).first()
    return (found.start, found.variants) if found else None


def end(connection: sa.Connection, study_id: str, status: Status, error: str | None = None) -> Sequence[JobRow]:
    """End a study that is under way, and return its turns, which are gone. A worker that runs one will notice."""
    ending = studies.update().where(studies.c.id == study_id, studies.c.status.in_(UNDER_WAY))
    connection.execute(ending.values(status=status, error=error, finished_at=now(connection)))
    return connection.execute(jobs.delete().where(jobs.c.study_id == study_id).returning(jobs)).all()


def cancel(connection: sa.Connection, study_id: str) -> Sequence[JobRow]:
    return end(connection, study_id, Status.CANCELLED)


def delete(connection: sa.Connection, study_id: str) -> Sequence[JobRow]:
    """Remove a study with its data, and return the turns that it had."""
    turns = cancel(connection, study_id)
    if job_id := connection.scalar(studies.delete().where(studies.c.id == study_id).returning(studies.c.job_id)):
        problems.let_go(connection, job_id)
    return turns


def expired(connection: sa.Connection, seconds: float, limit: int) -> Sequence[str]:
    old = sa.select(studies.c.id).where(studies.c.finished_at < now(connection) - seconds)
    return connection.scalars(old.limit(limit)).all()
