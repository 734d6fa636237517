"""Kill the service's processes at random while it works, and check that every job ends once and rightly.

python -m benchmarks.faults [--store sqlite|postgresql] [--jobs 200] [--rounds 3] [--seed 0]

Each round kills the API, the API's worker, a separate worker and a solver. PostgreSQL crashes once.
The database is frozen once, until a crowd of requests has been refused: PostgreSQL is stopped, and SQLite is locked.
"""

import argparse
import contextlib
import json
import random
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

from benchmarks import families
from benchmarks.payloads import as_json, optimum
from service.settings import DATABASE_TIMEOUT
from tests import postgres
from tests.servers import Server, Worker, until

CLIENTS = 6
CROWD = 30  # more than the API has threads for the database
MAX_REFUSAL_SECONDS = 15
MAX_SECONDS = 600
SETTINGS = {"worker_timeout": 3}
VICTIMS = ["api", "its worker", "separate worker", "solver"]


@dataclass
class Report:
    ended: int
    repeated: int  # jobs that took more than one attempt
    kills: Counter
    faults: list[str]
    seconds: float
    refusal_seconds: float  # the longest wait for a 503 while the database was frozen


@contextlib.contextmanager
def locked(file):
    """SQLite's counterpart of a frozen server: a writer that does not go on."""
    with contextlib.closing(sqlite3.connect(file, timeout=60)) as connection:
        connection.execute("BEGIN IMMEDIATE")
        yield


class Deployment:
    """An API with one worker, and a separate worker. What is killed is started again, as a service manager would."""

    def __init__(self, stack, store, database_timeout):
        self._stack = stack
        self.directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="chainlp-faults-")))
        self._cluster = stack.enter_context(postgres.Cluster()) if store == "postgresql" else None
        self._settings = SETTINGS | {
            "database": self._cluster and self._cluster.url,
            "database_timeout": database_timeout,
        }
        self.refusals = []  # each as its status and its seconds
        self._port = postgres.free_port()
        self._start_worker()
        self._start_server()

    def _start_worker(self):
        self.worker = self._stack.enter_context(Worker(self.directory, **self._settings))

    def _start_server(self):
        self.server = self._stack.enter_context(Server(self.directory, port=self._port, **self._settings))

    def kill(self, victim):
        match victim:
            case "api":
                self.server.process.kill()
                self.server.process.wait()
                self._start_server()
            case "separate worker":
                self.worker.process.kill()
                self._start_worker()
            case "database":
                self._cluster.crash()
                time.sleep(1.0)
                self._cluster.start()
            case "frozen database":
                self._freeze()
            case _:
                choices = self.server.workers if victim == "its worker" else self._solvers
                with contextlib.suppress(psutil.NoSuchProcess):
                    until(choices)[0].kill()

    def _freeze(self):
        def ask(_):
            reply = self.server.http.post("/v1/jobs", json={"costs": [1], "matrix": [[1]], "rhs": [1]})
            return reply.status_code, reply.elapsed.total_seconds()

        frozen = self._cluster.frozen() if self._cluster else locked(self.directory / "data" / "chainlp.sqlite")
        with frozen, ThreadPoolExecutor(CROWD) as pool:
            self.refusals = list(pool.map(ask, range(CROWD)))

    def _solvers(self):
        return self.worker.solvers() + self.server.solvers()

    def endings(self):
        """For each job, how often a worker has logged that it stored a result."""
        lines = (line for log in self.directory.glob("*.log") for line in log.read_text().splitlines())
        return Counter(json.loads(line)["job_id"] for line in lines if '"The job is finished"' in line)


def insist(http, deadline, method, path, **arguments):
    """Retry what a client should: a broken connection and a 503."""
    while time.monotonic() < deadline:
        with contextlib.suppress(httpx.TransportError):
            if (reply := http.request(method, path, **arguments)).status_code != 503:
                return reply.raise_for_status().json()
        time.sleep(0.1)
    raise TimeoutError(f"{method} {path} got no answer in time")


def see_through(http, deadline, number, problem):
    """The job as it was first seen to have ended. Its offset makes its objective unlike any other job's."""
    body, headers = json.dumps(problem | {"offset": number}), {"Idempotency-Key": str(number)}
    job = insist(http, deadline, "POST", "/v1/jobs", content=body, headers=headers)
    while not job["finished_at"]:
        job = insist(http, deadline, "GET", job["links"]["self"], params={"wait": 5})
    return job


def stored_jobs(http, deadline):
    page = {"next": 2**50}
    while page["next"]:
        page = insist(http, deadline, "GET", "/v1/jobs", params={"after": page["next"], "limit": 1000})
        yield from page["jobs"]


def find_faults(http, deadline, deployment, jobs, objectives):
    stored, endings = {job["id"]: job for job in stored_jobs(http, deadline)}, deployment.endings()
    if len(stored) != len(jobs):
        yield f"{len(jobs)} jobs were accepted, and {len(stored)} are stored"
    for status, seconds in deployment.refusals:
        if status != 503 or seconds > MAX_REFUSAL_SECONDS:
            yield f"while the database was frozen, a request got {status} after {seconds:.1f} s"
    for job, objective in zip(jobs, objectives, strict=True):
        if stored.get(job["id"]) != job or endings[job["id"]] > 1:
            yield f"job {job['id']} did not end exactly once"
        elif job["termination"] != "optimal":
            yield f"job {job['id']} is {job['status']}: {job['termination'] or job['error']}"
        else:
            found = insist(http, deadline, "GET", job["links"]["solution"], params={"fields": "objective"})["objective"]
            if found != job["objective"] or abs(found - objective) > 1e-7 * max(1, abs(objective)):
                yield f"job {job['id']} has the objective {found}, and not {objective}"


def run(store, jobs=200, rounds=3, seed=0, database_timeout=DATABASE_TIMEOUT):
    chance = random.Random(seed)
    models = [families.plants(size, seed) for size in (5, 20, 40, 80, 160)]
    problems, optima = [as_json(model) for model in models], [optimum(model) for model in models]
    kinds = [chance.randrange(len(models)) for _ in range(jobs)]
    victims = VICTIMS * rounds + ["frozen database"] + ["database"] * (store == "postgresql")
    chance.shuffle(victims)
    with contextlib.ExitStack() as stack:
        deployment = Deployment(stack, store, database_timeout)
        http = stack.enter_context(httpx.Client(base_url=deployment.server.url, timeout=60, trust_env=False))
        pool = stack.enter_context(ThreadPoolExecutor(CLIENTS))
        began = time.monotonic()
        deadline, pending = began + MAX_SECONDS, []
        # Each kill has its own share of the jobs, so none falls on an idle service.
        for turn, victim in enumerate(victims, start=1):
            share = range(len(pending), jobs * turn // len(victims))
            pending += [pool.submit(see_through, http, deadline, number, problems[kinds[number]]) for number in share]
            pending[chance.choice(share[: len(share) // 2 + 1])].result()
            time.sleep(chance.uniform(0, 0.1))
            deployment.kill(victim)
        ended = [future.result() for future in pending]
        objectives = [optima[kind] + number for number, kind in enumerate(kinds)]
        faults = list(find_faults(http, deadline, deployment, ended, objectives))
    repeated, longest = sum(job["attempts"] > 1 for job in ended), max(seconds for _, seconds in deployment.refusals)
    return Report(len(ended), repeated, Counter(victims), faults, time.monotonic() - began, longest)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--store", choices=["sqlite", "postgresql"], help="by default, both")
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.jobs <= len(VICTIMS) * arguments.rounds + 2 or arguments.rounds < 1:
        parser.error("there must be a round, and more jobs than kills")
    faults = []
    for store in [arguments.store] if arguments.store else ["sqlite", "postgresql"]:
        report = run(store, arguments.jobs, arguments.rounds, arguments.seed)
        print(f"{store}: killed {', '.join(f'{victim} x{count}' for victim, count in sorted(report.kills.items()))}")
        print(f"  {report.ended} jobs ended in {report.seconds:.0f} s, {report.repeated} after more than one attempt")
        print(f"  with the database frozen, the slowest of {CROWD} answers took {report.refusal_seconds:.1f} s")
        print(f"  {len(report.faults)} faults", *report.faults, sep="\n  ", flush=True)
        faults += report.faults
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
