"""Making jobs: from a problem, and from another job."""

import logging
import tempfile
import uuid
from typing import Annotated, Any

import anyio.to_thread
import sqlalchemy as sa
from fastapi import APIRouter, Depends, Header, Request, Response

from service.backend import Backend
from service.dependencies import Caller, OwnJob, StoredProblem, TheBackend, Wait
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


class _Intake:
    """The steps that both kinds of submission share."""

    def __init__(
        self, request: Request, response: Response, backend: Backend, caller: str, wait: float, key: str | None
    ) -> None:
        self._request = request
        self._response = response
        self._backend = backend
        self._caller = caller
        self._wait = wait
        self._key = key

    async def read_body(self) -> bytes:
        """A body that is still arriving waits on disk, so slow and endless ones take no memory."""
        limit = self._backend.settings.max_bytes
        too_large = TooLargeError(f"the body is larger than the limit of {limit} bytes (CHAINLP_MAX_BYTES)")
        declared = int(self._request.headers.get("content-length", _SPOOL_BYTES))
        if "content-length" in self._request.headers and declared > limit:
            raise too_large
        if declared >= _SPOOL_BYTES:
            await self._backend.read(self._refuse_early)
        with tempfile.SpooledTemporaryFile(_SPOOL_BYTES) as file:
            async for chunk in self._request.stream():
                if file.tell() + len(chunk) > limit:
                    raise too_large
                if file.tell() + len(chunk) <= _SPOOL_BYTES:
                    file.write(chunk)
                else:
                    await anyio.to_thread.run_sync(file.write, chunk)
            size = file.tell()
            file.seek(0)
            return file.read() if size <= _SPOOL_BYTES else await anyio.to_thread.run_sync(file.read, size)

    def _earlier(self, connection: sa.Connection) -> "JobRow | None":
        return None if self._key is None else jobs.find_by_key(connection, self._caller, self._key)

    def _refuse_early(self, connection: sa.Connection) -> None:
        """Spare both sides a large upload for which there is no room."""
        if self._earlier(connection) is None:
            _check_room(connection, self._backend.settings.max_queued_jobs, 1)

    def _store(self, connection: sa.Connection, submission: Submission, parent_id: str | None) -> JobRow:
        """One transaction stores the job and queues it."""
        if self._key is not None:
            take_lock(connection, f"key {self._caller} {self._key}")
        if earlier := self._earlier(connection):
            if (earlier.fingerprint, earlier.parent_id) != (submission.fingerprint, parent_id):
                raise Refusal(422, f"this Idempotency-Key was used for another request, which made job {earlier.id}")
            return earlier
        job = jobs.add(
            connection,
            id=uuid.uuid4().hex,
            owner=self._caller,
            name=submission.name and jobs.storable(submission.name),
            parent_id=parent_id,
            idempotency_key=self._key,
            fingerprint=submission.fingerprint,
            warnings=jobs.merge_warnings(submission.warnings),
        )
        blobs.add(connection, job.id, submission.values)
        self._backend.queue.add(connection, job.id, submission.priority)
        take_lock(connection, "queue length")  # Taken last, so that large problems are written side by side.
        _check_room(connection, self._backend.settings.max_queued_jobs, 0)
        return job

    async def accept(self, submission: Submission, parent_id: str | None = None) -> JobRow:
        job = await self._backend.write(self._store, submission, parent_id)
        log.info("The job is accepted", extra={"job_id": job.id})
        return job

    async def answer(self, job: JobRow) -> Job:
        try:
            job = await self._backend.wait(job, self._wait)
        except STORE_ERRORS:
            log.warning("The store failed during a wait", extra={"job_id": job.id})  # The job is accepted all the same.
        reply = Job.of(job)
        self._response.status_code = 200 if jobs.has_ended(job) else 202
        self._response.headers["Location"] = reply.links.self
        return reply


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
    # Neither the body nor the problem gets a name here, which would keep it in memory throughout the wait.
    job = await intake.accept(
        await backend.helpers.run(read_submission, await intake.read_body(), content_type, backend.limits)
    )
    return await intake.answer(job)


@router.post(
    "/v1/jobs/{id}/revisions",
    status_code=202,
    responses=_REPLIES | documented(404, 409),
    openapi_extra={"requestBody": bodies.REVISION},
)
async def revise_job(parent: OwnJob, problem: StoredProblem, backend: TheBackend, intake: Intake) -> Job:
    """A new job: this job's problem with changes, started from its basis and its tree."""
    if not jobs.has_ended(parent):
        raise Refusal(409, f"the job is {parent.status}, so it has no basis yet; wait for its end")
    body, solution = await intake.read_body(), await backend.read(blobs.load, parent.id, "solution")
    job = await intake.accept(
        await backend.helpers.run(read_revision, body, problem, solution, backend.limits), parent.id
    )
    return await intake.answer(job)
