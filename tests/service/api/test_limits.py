"""Input past a limit is refused, and the next job runs."""

import contextlib
import gzip
import json
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
import sqlalchemy as sa

from service.api.protocol import MAX_HEAD_BYTES
from service.store import tables
from service.store.database import Database
from tests import postgres
from tests.servers import Server, Worker, shared_server, until
from tests.service.jobs import TINY, finish, long_problem, read, refusal, running, solve, submit

MAX_BYTES = 3_000_000


@pytest.fixture(scope="module")
def strict(new_database, tmp_path_factory):
    limits = {"max_bytes": MAX_BYTES, "max_nonzeros": 100_000, "max_queued_jobs": 2, "max_trace_records": 5}
    with Server(tmp_path_factory.mktemp("strict"), database=new_database(), **limits) as server:
        yield server.http


def exchange(*pieces):
    """Send raw bytes to the shared server, and return all that comes back."""
    address = shared_server().http.base_url
    with socket.create_connection((address.host, address.port), timeout=60) as connection:
        with contextlib.suppress(ConnectionError):
            for piece in pieces:
                connection.sendall(piece)
            return b"".join(iter(lambda: connection.recv(2**16), b""))
        return b""


def test_the_head_of_a_request_is_bounded():
    http, start = shared_server().http, b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nX: "
    assert str(MAX_HEAD_BYTES) in refusal(http.get("/healthz", headers={"X": "x" * 8_000_000}), 431)
    for excess, status in ((0, b"200"), (1, b"431")):
        filling = b"x" * (MAX_HEAD_BYTES - len(start) - 4 + excess)
        assert exchange(start, filling, b"\r\n\r\n").split()[1] == status
    assert exchange(start, b"x\r\nX: " * MAX_HEAD_BYTES).split()[1] == b"431"  # many, and without an end
    assert exchange(b"GET /", b"x" * MAX_HEAD_BYTES).split()[1] == b"431"
    chunked = b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n{\r\n0\r\nX: "
    assert exchange(chunked, b"x" * 3 * MAX_HEAD_BYTES) == b""
    for _ in range(3):  # The limit is each request's, and not the connection's.
        assert http.get("/healthz", headers={"X": "x" * (MAX_HEAD_BYTES // 2)}).status_code == 200


def sparse(rows, columns, count):
    matrix = {
        "format": "coo",
        "shape": [rows, columns],
        "row": [0] * count,
        "col": [0] * count,
        "data": [1] * count,
    }
    return json.dumps({"costs": [1], "matrix": matrix, "rhs": [1]})


# Members of a gzip file follow each other, so this is 2 GB of blanks in 2 MB.
BOMB = gzip.compress(b"{") + gzip.compress(b" " * 20_000_000) * 100
PADDED = gzip.compress(b"{}" + b" " * (MAX_BYTES // 2))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"content": b" " * (MAX_BYTES + 1)}, "CHAINLP_MAX_BYTES"),
        ({"content": [b" " * MAX_BYTES, b" "]}, "CHAINLP_MAX_BYTES"),
        ({"content": BOMB}, "bytes"),
        ({"files": {"model": ("bomb.gz", BOMB)}}, "bomb.gz"),
        ({"files": {"model": ("a.gz", PADDED), "options": ("b.gz", PADDED)}}, "b.gz: with this part"),
        ({"content": sparse(1, 1, 100_001)}, "nonzeros"),
        ({"content": sparse(10**12, 10**12, 1)}, "shape"),
        ({"content": '{"costs": ' + "[" * 100_000}, "deep"),
    ],
    ids=["declared", "chunked", "bomb", "bomb-part", "sum-of-parts", "nonzeros", "shape", "depth"],
)
def test_input_past_a_limit(strict, arguments, words):
    reply = strict.post("/v1/jobs", **arguments)
    assert words in refusal(reply, 413)
    assert solve(strict)["termination"] == "optimal"


def test_a_full_queue_says_when_to_come_back(strict):
    with running(strict):
        first = submit(strict, TINY, headers={"Idempotency-Key": "first"})
        last = submit(strict, TINY)
        for problem in (TINY, long_problem()):
            reply = strict.post("/v1/jobs", json=problem)
            assert "CHAINLP_MAX_QUEUED_JOBS" in refusal(reply, 429)
            assert int(reply.headers["retry-after"]) > 0
        assert submit(strict, TINY, headers={"Idempotency-Key": "first"}) == first
        assert len(strict.get("/v1/jobs?status=queued").json()["jobs"]) == 2
    finish(strict, last)
    assert solve(strict)["termination"] == "optimal"


def test_a_cut_trace_says_so(strict):
    job = solve(strict, long_problem(trace="full", iteration_limit=6))
    trace = read(strict, job, "trace")
    assert (len(trace["records"]), trace["truncated"], trace["next"]) == (5, True, None)
    assert "cut" in job["warnings"][0]
    assert not read(strict, solve(strict, long_problem(trace="full", iteration_limit=5)), "trace")["truncated"]


def test_memory_is_limited_and_ended_jobs_expire(new_database, tmp_path):
    url = new_database()
    # Any solver's process is above this limit, but only a job that lasts is looked at.
    with (
        Worker(tmp_path, database=url, max_job_memory=1_000_000),
        Server(tmp_path, workers=0, database=url, retention_days=4 / 86400) as server,
        contextlib.closing(Database(url)) as database,
    ):
        job = solve(server.http, long_problem())
        assert (job["status"], job["attempts"]) == ("failed", 1)
        assert "CHAINLP_MAX_JOB_MEMORY" in job["error"]
        assert "memory" in refusal(server.http.get(job["links"]["solution"]), 409)
        job = solve(server.http, long_problem())
        assert job["attempts"] == 1  # A new solver has taken its place.
        study = server.http.post(job["links"]["studies"] + "?wait=100", json={"variants": [{}]}).json()
        assert study["status"] == "failed" and "CHAINLP_MAX_JOB_MEMORY" in study["error"]
        until(lambda: not any(server.http.get(f"/v1/{kind}").json()[kind] for kind in ("jobs", "studies")))
        assert database.read(lambda connection: connection.execute(sa.select(tables.blobs)).all()) == []


@pytest.fixture
def small_disk():
    with tempfile.TemporaryDirectory(prefix="chainlp-disk-") as directory:
        if subprocess.run(
            ["mount", "-t", "tmpfs", "-o", "size=24m", "tmpfs", directory], capture_output=True
        ).returncode:
            pytest.skip("a small disk needs the right to mount a tmpfs")
        yield Path(directory)
        subprocess.run(["umount", "--lazy", directory], check=True)


@contextlib.contextmanager
def database_on(disk, store):
    if store == "sqlite":
        yield f"sqlite:///{disk}/chainlp.sqlite"
        return
    # Only the tables are on the small disk. PostgreSQL stops altogether when its log cannot grow.
    (disk / "tables").mkdir()
    if postgres.ACCOUNT:
        shutil.chown(disk / "tables", postgres.ACCOUNT)
    with postgres.Cluster() as cluster, contextlib.closing(Database(cluster.url)) as first:
        with first.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.exec_driver_sql(f"CREATE TABLESPACE small LOCATION '{disk}/tables'")
            connection.exec_driver_sql("CREATE DATABASE jobs TABLESPACE small")
        yield cluster.url.removesuffix("postgres") + "jobs"


def test_a_full_disk_is_named_and_loses_no_accepted_job(store, small_disk, tmp_path):
    with database_on(small_disk, store) as url, Server(tmp_path, database=url) as server:
        http, filler = server.http, small_disk / "filler"
        with running(http, trace="none") as blocker:
            accepted = [submit(http, TINY)]
            with open(filler, "wb", buffering=0) as file, pytest.raises(OSError, match="No space"):
                while True:  # the store writes meanwhile, so the free space is not known beforehand
                    file.write(bytes(2**16))
            while (reply := http.post("/v1/jobs", json=TINY)).status_code == 202 and len(accepted) < 500:
                accepted.append(reply.json())
            assert "disk is full" in refusal(reply, 507)
            assert "disk is full" in refusal(http.post("/v1/jobs", json=long_problem()), 507)
            assert read(http, blocker)["status"] == "running"
            filler.unlink()
        assert [finish(http, job)["objective"] for job in accepted] == pytest.approx([-14] * len(accepted))
        assert len(http.get("/v1/jobs?limit=1000").json()["jobs"]) == len(accepted)
