"""Reading, cancelling and deleting jobs."""

import contextlib
from typing import Annotated

from fastapi import APIRouter, Query, Response

from service.backend import Backend
from service.dependencies import MAX_WAIT_SECONDS, WAIT, Caller, OwnJob, TheBackend, Wait
from service.failures import documented
from service.schemas.replies import MAX_CURSOR, Job, JobPage
from service.store import jobs
from service.store.database import STORE_ERRORS
from service.store.tables import Status

router = APIRouter(tags=["jobs"])

_MAX_PAGE = 1000


@router.get("/v1/jobs")
async def list_jobs(
    backend: TheBackend,
    caller: Caller,
    status: Annotated[Status | None, Query(description="Only the jobs with this status.")] = None,
    after: Annotated[int | None, Query(ge=0, le=MAX_CURSOR, description="The `next` of the page before.")] = None,
    limit: Annotated[int, Query(ge=1, description=f"A page never holds more than {_MAX_PAGE}.")] = 50,
) -> JobPage:
    """The caller's jobs, newest first."""
    limit = min(limit, _MAX_PAGE)
    rows = await backend.read(jobs.newest, caller, status, after, limit + 1)
    return JobPage(jobs=[Job.of(row) for row in rows[:limit]], next=rows[limit - 1].number if rows[limit:] else None)


@router.get("/v1/jobs/{id}", responses=documented(404))
async def get_job(job: OwnJob, backend: TheBackend, wait: Wait) -> Job:
    """The job as it stands, or with `wait` as it stands at its end."""
    return Job.of(await backend.wait(job, wait))


async def _withdraw(backend: Backend, job_id: str) -> None:
    with contextlib.suppress(*STORE_ERRORS):  # If it stays in the queue, a worker finds that there is nothing to do.
        await backend.withdraw(job_id)


@router.post(
    "/v1/jobs/{id}/cancel",
    response_description="The job, which has ended.",
    responses={202: {"description": "The job, which is still stopping.", "model": Job}, **documented(404, 507)},
)
async def cancel_job(job: OwnJob, backend: TheBackend, response: Response, wait: Annotated[float, WAIT] = 2.0) -> Job:
    """Stop the job, and keep the best point so far. A job that has ended stays as it is."""
    if not jobs.has_ended(job):
        if await backend.write(jobs.cancel, job.id):
            await _withdraw(backend, job.id)
        job = await backend.wait(await backend.reread(job), min(wait, MAX_WAIT_SECONDS))
    response.status_code = 200 if jobs.has_ended(job) else 202
    return Job.of(job)


@router.delete(
    "/v1/jobs/{id}", status_code=204, response_description="The job is gone.", responses=documented(404, 507)
)
async def delete_job(job: OwnJob, backend: TheBackend) -> None:
    """Remove the job with its data, and stop it if it runs. Its revisions stay."""
    if await backend.write(jobs.delete, job.id):
        await _withdraw(backend, job.id)
