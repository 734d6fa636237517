"""Making jobs: from a problem, and from another job."""

import contextlib
import logging
import tempfile
import uuid
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import IO, Annotated, Any

import anyio.to_thread
import sqlalchemy as sa
from fastapi import APIRouter, Depends, Header, Request, Response

from service.backend import Backend
from service.dependencies import Caller, OwnJob, TheBackend, Wait, load_problem
from service.errors import Refusal
from service.failures import documented
from service.schemas import bodies
from service.schemas.replies import Job
from service.store import blobs, jobs
from service.store.database import STORE_ERRORS, take_lock
from service.store.jobs import JobRow
from service.tasks.submission import Submission, read_revision, read_submission
from solver_core.errors import TooLargeError

log = logging.getLogger(__name__)

router = APIRouter(tags=["jobs"])

_SPOOL_BYTES = 2**20
_LOCATION = {"Location": {"description": "The job's address.", "schema": {"type": "string"}}}
_REPLIES: dict[int | str, dict[str, Any]] = {
    200: {"description": "The job, which has ended.", "model": Job, "headers": _LOCATION},
    202: {"description": "The job, which is stored and will be run.", "headers": _LOCATION},
    **documented(413, 429, 507),
}

IdempotencyKey = Annotated[
    str | None,
    Header(
        min_length=1,
        max_length=255,
        description="A request that is sent again under the same key gets the first one's job. "
        "The same key with another problem is refused with 422.",
    ),
]


def _check_room(connection: sa.Connection, limit: int, added: int) -> None:
    if jobs.count_queued(connection) + added > limit:
        detail = f"the queue is full, with {limit} jobs (CHAINLP_MAX_QUEUED_JOBS); try again later"
        raise Refusal(429, detail, {"Retry-After": "5"})


async def _receive(request: Request, file: IO[bytes], limit: int) -> int:
    """Copy the body to a file, and return its size."""
    too_large = TooLargeError(f"the body is larger than the limit of {limit} bytes (CHAINLP_MAX_BYTES)")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > limit:
            raise too_large
        if size <= _SPOOL_BYTES:
            file.write(chunk)
        else:
            await anyio.to_thread.run_sync(file.write, chunk)
    return size


@dataclass
class _Intake:
    """The steps that both kinds of submission share."""

    request: Request
    response: Response
    backend: Backend
    caller: str
    wait: float
    key: str | None

    async def submit(self, read: Callable[[bytes], Awaitable[Submission]], parent_id: str | None = None) -> Job:
        """Make a job of what `read` finds in the body, and wait for it if the caller wishes."""
        job = await self._accept(read, parent_id)
        log.info("The job is accepted", extra={"job_id": job.id})
        with contextlib.suppress(*STORE_ERRORS):  # The job is accepted all the same, and the caller must learn that.
            job = await self.backend.wait(job, self.wait)
        reply = Job.of(job)
        self.response.status_code = 200 if jobs.has_ended(job) else 202
        self.response.headers["Location"] = reply.links.self
        return reply

    async def _accept(self, read: Callable[[bytes], Awaitable[Submission]], parent_id: str | None) -> JobRow:
        if int(self.request.headers.get("content-length", _SPOOL_BYTES)) >= _SPOOL_BYTES:
            await self.backend.read(self._refuse_early)
        # A large body waits on disk until it is complete and its turn has come, so many of them take no more memory.
        with tempfile.SpooledTemporaryFile(_SPOOL_BYTES) as file:
            size = await _receive(self.request, file, self.backend.settings.max_bytes)
            file.seek(0)
            async with self.backend.large_uploads if size > _SPOOL_BYTES else contextlib.nullcontext():
                submission = await read(await anyio.to_thread.run_sync(file.read, size))
                return await self.backend.write(self._store, submission, parent_id)

    def _earlier(self, connection: sa.Connection) -> "JobRow | None":
        return None if self.key is None else jobs.find_by_key(connection, self.caller, self.key)

    def _refuse_early(self, connection: sa.Connection) -> None:
        """Spare both sides a large upload for which there is no room."""
        if self._earlier(connection) is None:
            _check_room(connection, self.backend.settings.max_queued_jobs, 1)

    def _store(self, connection: sa.Connection, submission: Submission, parent_id: str | None) -> JobRow:
        """One transaction stores the job and queues it."""
        if self.key is not None:
            take_lock(connection, f"key {self.caller} {self.key}")
        if earlier := self._earlier(connection):
            if (earlier.fingerprint, earlier.parent_id) != (submission.fingerprint, parent_id):
                raise Refusal(422, f"this Idempotency-Key was used for another request, which made job {earlier.id}")
            return earlier
        job = jobs.add(
            connection,
            id=uuid.uuid4().hex,
            owner=self.caller,
            name=submission.name and jobs.storable(submission.name),
            parent_id=parent_id,
            idempotency_key=self.key,
            fingerprint=submission.fingerprint,
            warnings=jobs.merge_warnings(submission.warnings),
        )
        blobs.add(connection, job.id, submission.values)
        self.backend.queue.add(connection, job.id, submission.priority)
        take_lock(connection, "queue length")  # Taken last, so that large problems are written side by side.
        _check_room(connection, self.backend.settings.max_queued_jobs, 0)
        return job


async def _intake(
    request: Request,
    response: Response,
    backend: TheBackend,
    caller: Caller,
    wait: Wait,
    idempotency_key: IdempotencyKey = None,
) -> _Intake:
    return _Intake(request, response, backend, caller, wait, idempotency_key)


Intake = Annotated[_Intake, Depends(_intake)]


@router.post(
    "/v1/jobs", status_code=202, responses=_REPLIES | documented(400), openapi_extra={"requestBody": bodies.SUBMISSION}
)
async def submit_job(request: Request, backend: TheBackend, intake: Intake) -> Job:
    """Store a problem and queue it. Any body but a multipart one is read as JSON, plain or compressed."""
    content_type = request.headers.get("content-type", "")
    return await intake.submit(lambda body: backend.helpers.run(read_submission, body, content_type, backend.limits))


@router.post(
    "/v1/jobs/{id}/revisions",
    status_code=202,
    responses=_REPLIES | documented(404, 409),
    openapi_extra={"requestBody": bodies.REVISION},
)
async def revise_job(parent: OwnJob, backend: TheBackend, intake: Intake) -> Job:
    """A new job: this job's problem with changes, started from its basis and its tree."""
    if not jobs.has_ended(parent):
        raise Refusal(409, f"the job is {parent.status}, so it has no basis yet; wait for its end")

    async def read(body: bytes) -> Submission:
        # In this order, a parent that is deleted meanwhile is not taken for one without a solution.
        solution = await backend.read(blobs.load, parent.id, "solution")
        problem = await load_problem(parent, backend)
        return await backend.helpers.run(read_revision, body, problem, solution, backend.limits)

    return await intake.submit(read, parent.id)
