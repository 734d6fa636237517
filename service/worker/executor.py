"""A worker's main loop: take a job from the queue, see it through, and recover those that dead workers took."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from queue import Empty, SimpleQueue

import sqlalchemy as sa

from service.jobs import queue
from service.jobs.periodic import Periodic
from service.settings import Settings
from service.store import attempts, jobs, lines, studies, turns, workers
from service.store.database import STORE_ERRORS, Database, describe
from service.store.jobs import JobRow
from service.worker.attempt import Attempt, persist, present
from service.worker.messages import Stop, TooNew
from service.worker.solver import Solver
from service.worker.turn import Turn, present_study

log = logging.getLogger(__name__)

_IDLE_SECONDS = 0.2


def _hurry(pace: queue.Pace) -> None:
    with contextlib.suppress(*STORE_ERRORS):
        pace.on_job()


def _calm(pace: queue.Pace) -> None:
    with contextlib.suppress(*STORE_ERRORS):
        pace.on_idle()


class Executor:
    """A workflow only passes its job to this loop and waits, since DBOS allows no recovery from inside one."""

    def __init__(
        self, worker: str, solver: Solver, database: Database, settings: Settings, stopping: threading.Event
    ) -> None:
        self._worker = worker
        self._solver = solver
        self._database = database
        self._settings = settings
        self._stopping = stopping
        self._reaper = workers.Reaper(database, settings)
        self._queue = queue.Queue(database)
        self._too_new: set[str] = set()  # jobs that this worker cannot read
        self._offers: SimpleQueue[tuple[str, str, threading.Event]] = SimpleQueue()
        self._next_recovery = 0.0
        self._held_while_idle: set[str] = set()

    def run(self, on_ready: Callable[[], object]) -> None:
        """Return when `stopping` is set, with any running job handed back."""

        def offer(workflow_id: str, job_id: str) -> None:
            done = threading.Event()
            self._offers.put((workflow_id, job_id, done))
            done.wait()

        # Known before it takes anything, or the other workers would recover that.
        self._database.write(workers.beat, self._worker)
        heartbeat = Periodic(self._beat, self._settings.heartbeat_seconds)
        try:
            pace = queue.listen(self._database, self._worker, offer)
            log.info("The worker is ready", extra={"worker": self._worker})
            on_ready()
            while not self._stopping.is_set():
                self._step(pace)
        finally:
            heartbeat.stop()
            crash = None if self._stopping.is_set() else "its worker failed"
            self._database.write(workers.retire, self._worker, crash, self._settings.max_attempts)

    def _beat(self) -> None:
        try:
            self._database.write(workers.beat, self._worker)
        finally:
            self._reaper.sweep()

    def _step(self, pace: queue.Pace) -> None:
        self._solver.ready()  # One that has died is replaced now, and not when a job is waiting.
        if time.monotonic() >= self._next_recovery:
            self._next_recovery = time.monotonic() + self._settings.heartbeat_seconds
            self._recover()
        try:
            workflow_id, job_id, done = self._offers.get(timeout=_IDLE_SECONDS)
        except Empty:
            _calm(pace)
            return
        self._held_while_idle = set()
        self._see_through(workflow_id, job_id, pace)
        # While the workflow waits, DBOS gives this worker nothing else.
        if not self._stopping.is_set():
            done.set()
            _hurry(pace)

    def _see_through(self, workflow_id: str, job_id: str, pace: queue.Pace) -> None:
        if job := self._job_of(workflow_id, job_id):
            self._try(job, pace)
        # A workflow that ended before its job would leave the job stranded.
        if self._job_of(workflow_id, job_id):
            while not self._stopping.is_set() and self._holds(workflow_id):
                persist(lambda: queue.recover(self._worker), self._stopping)
                self._stopping.wait(0.01)

    def _job_of(self, workflow_id: str, job_id: str) -> "JobRow | None":
        """The job, while it needs this workflow."""
        job = persist(lambda: self._database.read(jobs.find, job_id), self._stopping)
        return job if job and not jobs.has_ended(job) and lines.workflow_of(job) == workflow_id else None

    def _try(self, job: JobRow, pace: queue.Pace) -> None:
        if job.id not in self._too_new and (solver := self._solver.ready()):
            shown = present_study if job.study_id else present
            answer = shown(job.study_id or job.id, solver, self._database, self._settings, self._stopping)
            if isinstance(answer, TooNew):
                log.warning("The job is left for a newer worker: %s", answer.reason, extra={"job_id": job.id})
                self._too_new.add(job.id)
            elif answer and (claim := persist(lambda: self._database.write(self._claim, job), self._stopping)):
                claimed, batch = claim
                if batch:
                    _hurry(pace)  # The study's next turn is in the queue now.
                    turn = Turn(claimed, solver, self._database, self._queue, self._settings, self._stopping)
                    turn.run(answer, batch, lambda: _calm(pace))
                else:
                    Attempt(claimed, solver, self._database, self._settings, self._stopping).run(answer)
            else:
                solver.send(Stop())
        if job.id in self._too_new:
            persist(lambda: self._database.write(self._set_aside, job), self._stopping)

    def _holds(self, workflow_id: str) -> bool:
        """`recover` only logs its failures, so its effect has to be checked."""
        return persist(queue.holders, self._stopping).get(workflow_id) == self._worker

    def _claim(self, connection: sa.Connection, job: JobRow) -> tuple[JobRow, turns.Batch | None] | None:
        workers.beat(connection, self._worker)  # This worker may have been frozen and retired.
        study = studies.lock(connection, job.study_id) if job.study_id else None
        if (claimed := attempts.claim(connection, job.id, self._worker)) is None:
            return None
        batch = turns.begin(connection, study, claimed) if study else None
        self._queue.advance(connection, lines.line_of(claimed))
        return claimed, batch

    def _set_aside(self, connection: sa.Connection, job: JobRow) -> None:
        lines.set_aside(connection, job)
        self._queue.advance(connection, lines.line_of(job))

    def _recover(self) -> None:
        try:
            holders = queue.holders()
            dead = set(holders.values()) - self._database.read(workers.known) if holders else set()
            # A broken connection can leave DBOS believing that we run a job which never reached this loop.
            held = {workflow_id for workflow_id, worker in holders.items() if worker == self._worker}
            if held & self._held_while_idle:
                dead.add(self._worker)
            self._held_while_idle = held
            if dead:
                queue.recover(*dead)
            if untried := self._database.read(lines.aside) - self._too_new:
                self._database.write(lines.bring_back, untried)
            self._queue.advance_all()
        except STORE_ERRORS as error:
            log.debug("The store failed: %s", describe(error))
