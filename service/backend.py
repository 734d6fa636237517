"""All that the routes work with. Nothing here blocks the event loop."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, TypeVarTuple

import anyio
import anyio.to_thread
import sqlalchemy as sa

from service.errors import no_such_job
from service.helpers import Helpers
from service.periodic import Periodic
from service.queue import Queue
from service.settings import Settings
from service.store import jobs
from service.store.database import Database
from service.store.jobs import JobRow
from service.store.workers import Reaper
from service.waiting import Waiting
from solver_core.formats import Limits

log = logging.getLogger(__name__)

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")

_EXPIRY_BATCH = 1000


class Backend:
    """The store, the queue and the helpers of one API process, and its housekeeping."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self.settings = settings
        self.limits = Limits(
            max_bytes=settings.max_bytes, max_nonzeros=settings.max_nonzeros, max_json_depth=settings.max_json_depth
        )
        self.database = database
        self.helpers = Helpers(settings)
        self.queue = Queue(database)
        self.waiting = Waiting(lambda job_ids: self.read(jobs.under_way, job_ids))
        self.large_uploads = anyio.Semaphore(2)  # how many may be in memory at once
        # Writers wait for locks. With threads of their own they never keep a reader waiting.
        self._readers = anyio.CapacityLimiter(8)
        self._writers = anyio.CapacityLimiter(6)
        self._retention_seconds = settings.retention_days * 86400
        self._chores = [
            # The workers reap each other too, but the last of them has nobody else.
            Periodic(Reaper(database, settings).sweep, settings.heartbeat_seconds),
            Periodic(self._expire, min(max(self._retention_seconds / 4, 0.5), 60.0)),
        ]

    async def read(self, query: Callable[[sa.Connection, *Arguments], Result], *arguments: *Arguments) -> Result:
        return await self._in_thread(self._readers, self.database.read, query, *arguments)

    async def write(self, query: Callable[[sa.Connection, *Arguments], Result], *arguments: *Arguments) -> Result:
        return await self._in_thread(self._writers, self.database.write, query, *arguments)

    async def withdraw(self, job_id: str) -> None:
        await self._in_thread(self._writers, self.queue.withdraw, job_id)

    @staticmethod
    async def _in_thread(limiter: anyio.CapacityLimiter, function: Callable[..., Result], *arguments: Any) -> Result:
        return await anyio.to_thread.run_sync(function, *arguments, limiter=limiter, abandon_on_cancel=True)

    async def wait(self, job: JobRow, seconds: float) -> JobRow:
        """The job when it has ended, or when the time is up."""
        if seconds <= 0 or jobs.has_ended(job):
            return job
        await self.waiting.until_ended(job.id, seconds)
        return await self.reread(job)

    async def reread(self, job: JobRow) -> JobRow:
        if (current := await self.read(jobs.find, job.id)) is None:
            raise no_such_job(job.id)
        return current

    def _expire(self) -> None:
        while old := self.database.read(jobs.expired, self._retention_seconds, _EXPIRY_BATCH):
            for job_id in old:  # A transaction each, since one job's data can be large.
                self.database.write(jobs.delete, job_id)
                log.info("The job has expired", extra={"job_id": job_id})
        self.queue.purge()

    def close(self) -> None:
        for chore in self._chores:
            chore.stop()
        self.helpers.close()
