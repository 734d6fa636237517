"""All that the routes work with. Nothing here blocks the event loop."""

import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable, Collection, Sequence
from typing import Any, TypeAlias, TypeVar, TypeVarTuple

import anyio
import anyio.to_thread
import sqlalchemy as sa
from starlette.types import Receive

from service.api.access import Accounts
from service.api.helpers import Helpers
from service.api.reads import Reads
from service.api.schemas.replies import Job
from service.api.waiting import Waiting
from service.errors import no_such_job, no_such_study
from service.jobs.periodic import Periodic
from service.jobs.queue import Queue
from service.settings import Settings
from service.store import blobs, jobs, lines, problems, studies
from service.store.database import Database
from service.store.jobs import JobRow
from service.store.workers import Reaper
from solver_core.formats import Limits

log = logging.getLogger(__name__)

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")
Find: TypeAlias = Callable[[sa.Connection, str], "JobRow | None"]  # `jobs.find` or `studies.find`

_EXPIRY_BATCH = 1000
_ADVANCE_SECONDS = 0.25


def _under_way(connection: sa.Connection, ids: Collection[str]) -> dict[str, float]:
    busy = dict.fromkeys(jobs.under_way(connection, ids), 0.0)
    return busy | studies.under_way(connection, ids) if len(busy) < len(ids) else busy


class Backend:
    """The store, the queue and the helpers of one API process, and its housekeeping."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self.settings = settings
        self.limits = Limits(
            max_bytes=settings.max_bytes, max_nonzeros=settings.max_nonzeros, max_json_depth=settings.max_json_depth
        )
        self.database = database
        self.accounts = Accounts(settings)
        self._join_accounts()
        self.reads = Reads()
        self.helpers = Helpers(settings)
        self.queue = Queue(database)
        self.queue.advance_all()  # The jobs that a migration found go before those that come now.
        self.waiting = Waiting(lambda ids: self.read(_under_way, ids))
        self.large_uploads = anyio.Semaphore(2)  # how many may be in memory at once
        # Writers wait for locks. With threads of their own they never keep a reader waiting.
        self._readers = anyio.CapacityLimiter(8)
        self._writers = anyio.CapacityLimiter(6)
        self._retention_seconds = settings.retention_days * 86400
        self._chores = [
            # The workers reap each other too, but the last of them has nobody else.
            Periodic(Reaper(database, settings).sweep, settings.heartbeat_seconds),
            # A worker of the first release takes a job without moving its line on.
            Periodic(self.queue.advance_all, _ADVANCE_SECONDS),
            Periodic(self._expire, min(max(self._retention_seconds / 4, 0.5), 60.0)),
            # Another API process may not have the names yet, and still store jobs under a key's digest.
            Periodic(self._join_accounts, 60.0),
        ]

    async def read(self, query: Callable[[sa.Connection, *Arguments], Result], *arguments: *Arguments) -> Result:
        return await self._in_thread(self._readers, self.database.read, query, *arguments)

    async def write(self, query: Callable[[sa.Connection, *Arguments], Result], *arguments: *Arguments) -> Result:
        return await self._in_thread(self._writers, self.database.write, query, *arguments)

    @contextlib.asynccontextmanager
    async def room_for(self, job_id: str, *kinds: blobs.Kind) -> AsyncIterator[None]:
        """Wait until these values of a job may be in memory. Load them, and make the reply, only inside."""

        def size(connection: sa.Connection) -> int:
            others = blobs.size(connection, job_id, *(kind for kind in kinds if kind != "problem"))
            return others + (problems.size(connection, job_id) if "problem" in kinds else 0)

        async with self.reads.room(await self.read(size)):
            yield

    async def stop_job(self, stop: Callable[[sa.Connection, str], "JobRow | None"], job_id: str) -> None:
        """`stop` is `jobs.cancel` or `jobs.delete`."""

        def leave_line(connection: sa.Connection) -> "JobRow | None":
            if job := stop(connection, job_id):
                self.queue.advance(connection, lines.line_of(job))
            return job

        if job := await self.write(leave_line):
            await anyio.to_thread.run_sync(self.queue.withdraw_all, [job], limiter=self._writers)

    async def stop_study(self, stop: Callable[[sa.Connection, str], Sequence[JobRow]], study_id: str) -> None:
        """`stop` is `studies.cancel` or `studies.delete`."""

        def leave_line(connection: sa.Connection) -> Sequence[JobRow]:
            if turns := stop(connection, study_id):
                self.queue.advance(connection, lines.line_of(turns[0]))
            return turns

        await anyio.to_thread.run_sync(self.queue.withdraw_all, await self.write(leave_line), limiter=self._writers)

    def shown(self, job: JobRow) -> Job:
        return Job.of(job, self.settings.root_path)

    async def _in_thread(
        self, limiter: anyio.CapacityLimiter, function: Callable[..., Result], *arguments: Any
    ) -> Result:
        arrival = time.monotonic()

        def call() -> Result:
            self.database.check_since(arrival)
            return function(*arguments)

        return await anyio.to_thread.run_sync(call, limiter=limiter, abandon_on_cancel=True)

    async def wait(self, job: JobRow, seconds: float, receive: Receive, find: Find = jobs.find) -> JobRow:
        """A job or a study when it has ended, when the time is up, or when `receive` says that the client has gone."""
        if seconds <= 0 or jobs.has_ended(job):
            return job
        await self.waiting.until_ended(job.id, seconds, receive)
        return await self.reread(job, find)

    async def reread(self, job: JobRow, find: Find = jobs.find) -> JobRow:
        if (current := await self.read(find, job.id)) is None:
            raise (no_such_job if find is jobs.find else no_such_study)(job.id)
        return current

    def _join_accounts(self) -> None:
        """A key that has been given a name brings its jobs along, and they stay when the key is replaced."""
        if self.accounts.named:
            self.database.write_slowly(jobs.hand_over, self.accounts.named)

    def _expire(self) -> None:
        while old := self.database.read(jobs.expired, self._retention_seconds, _EXPIRY_BATCH):
            for job_id in old:  # A transaction each, since one job's data can be large.
                self.database.write_slowly(jobs.delete, job_id)
                log.info("The job has expired", extra={"job_id": job_id})
        while old := self.database.read(studies.expired, self._retention_seconds, _EXPIRY_BATCH):
            for study_id in old:
                self.database.write_slowly(studies.delete, study_id)
                log.info("The study has expired: %s", study_id)
        self.queue.purge()

    def close(self) -> None:
        for chore in self._chores:
            chore.stop()
        self.helpers.close()
