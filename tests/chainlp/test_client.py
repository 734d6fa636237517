import contextlib
import http.server
import itertools
import threading
import uuid

import numpy as np
import pytest

import chainlp
from chainlp import errors
from tests.chainlp.models import EXAMPLE, INFEASIBLE, SAMPLES, packing, silent_port
from tests.servers import shared_server
from tests.service.jobs import long_problem

LOSE_THE_REPLY = "lose the reply"


@contextlib.contextmanager
def proxy(*faults):
    """A way to the real server on which the first requests meet these faults. Gives its URL and the requests."""
    faults, requests = iter(faults), []

    class Handler(http.server.BaseHTTPRequestHandler):
        def relay(self):
            body, fault = self.rfile.read(int(self.headers.get("content-length", 0))), next(faults, None)
            requests.append((self.command, self.headers.get("idempotency-key")))
            status, content = fault, b"<html>"
            if not isinstance(fault, int):
                reply = shared_server().http.request(self.command, self.path, content=body, headers=dict(self.headers))
                status, content = reply.status_code, reply.content
            if fault != LOSE_THE_REPLY:
                self.send_response_only(status)
                self.send_header("Retry-After", "0")
                self.end_headers()
                self.wfile.write(content)

        do_GET = do_POST = do_DELETE = relay

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()


def test_a_remote_solution_is_the_local_one(client):
    problem = chainlp.Problem(**packing(60, 100))  # large enough to be compressed
    remote, local = client.solve(problem), chainlp.solve(problem)
    assert remote.termination is local.termination is chainlp.Termination.OPTIMAL
    for name in ("objective", "x", "duals", "reduced_costs"):
        assert getattr(remote, name) == pytest.approx(getattr(local, name), abs=1e-7)
    assert chainlp.solve(problem, start=remote).iterations == 0
    assert client.solve(INFEASIBLE).farkas.shape == (2,)


def test_files_and_options(client):
    solution = client.solve(SAMPLES / "firm.lp", blocks=SAMPLES / "firm.dec", structure="declared")
    assert (solution.objective, solution.structure.chain_rows) == (pytest.approx(19.5), 2)
    assert client.solve(SAMPLES / "shop.cor").objective == pytest.approx(chainlp.solve(SAMPLES / "shop.cor").objective)
    assert client.solve(packing(), iteration_limit=np.int64(1)).termination == "iteration_limit"


def test_trace_revise_list_and_delete(client):
    problem = chainlp.Problem(**packing(), column_names=[str(19 - index) for index in range(20)])
    job = client.submit(problem, trace="full")
    records = list(client.trace(job))
    job = client.wait(job.id)
    assert (job.status, len(records)) == ("finished", job.progress.iterations)
    assert isinstance(records[0], chainlp.TraceRecord)
    assert job.created_at <= job.finished_at
    changes = {"costs": {np.int64(3): np.float32(-9), "5": -8}, "rhs": np.full(12, 4.0)}
    revised = client.wait(client.revise(job, **changes))
    assert revised.objective == pytest.approx(chainlp.solve(chainlp.revise(problem, **changes)).objective)
    assert [found.id for found in itertools.islice(client.jobs("finished"), 2)] == [revised.id, job.id]
    client.delete(job)
    with pytest.raises(errors.NotFoundError) as caught:
        client.job(job)
    assert caught.value.status == 404


def test_a_running_job(client):
    job = client.submit(long_problem())
    try:
        assert next(client.trace(job)).iteration >= 0
        assert next(client.watch(job, 0)).status == "running"
        with pytest.raises(errors.WaitTimeoutError) as caught:
            client.wait(job, timeout=0.05)
        assert caught.value.job_id == job.id
        with pytest.raises(errors.NoResultError):
            client.solution(job)
        with pytest.raises(errors.NoResultError, match="cancelled"):  # The one worker is busy, so this never runs.
            client.solution(client.cancel(client.submit(EXAMPLE)))
    finally:
        job = client.cancel(job)
    solution = client.solution(job)
    assert (job.status, solution.termination, solution.feasible) == ("cancelled", "cancelled", True)


def test_an_interrupt_cancels_the_job(client, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(client, "wait", interrupted)
        client.solve(long_problem())
    assert client.wait(next(client.jobs()), timeout=60).status == "cancelled"


def test_a_lost_reply_makes_no_second_job(client):
    name = uuid.uuid4().hex
    with proxy(LOSE_THE_REPLY, 503, 429) as (url, requests), chainlp.Client(url) as unlucky:
        job = unlucky.submit(EXAMPLE | {"name": name})
    assert len(requests) == 4
    assert len(set(requests)) == 1
    assert [found.id for found in client.jobs() if found.name == name] == [job.id]
    with proxy(LOSE_THE_REPLY) as (url, _), chainlp.Client(url) as unlucky:
        unlucky.delete(job)
    assert job.id not in [found.id for found in client.jobs()]


def test_a_key_of_the_caller(client):
    key = uuid.uuid4().hex
    assert client.submit(EXAMPLE, idempotency_key=key).id == client.submit(EXAMPLE, idempotency_key=key).id
    with pytest.raises(errors.ProblemError, match="Idempotency-Key was used for another request"):
        client.submit(INFEASIBLE, idempotency_key=key)


@pytest.mark.parametrize(
    ("status", "error", "message", "count"),
    [
        (503, errors.BusyError, "answered 503", 3),
        (413, errors.TooLargeError, "answered 413", 1),
        (404, errors.ServiceError, "does not answer as chainlp does: 404", 1),
        (200, errors.ServiceError, "does not answer as chainlp does: 200", 1),
    ],
)
def test_answers_that_are_not_the_services(status, error, message, count):
    with proxy(*[status] * 9) as (url, requests), chainlp.Client(url, retries=2) as client:
        with pytest.raises(error, match=message):
            client.submit(EXAMPLE)
    assert len(requests) == count


@pytest.mark.parametrize("listens", [False, True])
def test_no_answer(listens):
    with silent_port() as port:
        if listens:
            port.listen()
        url = f"http://user:secret@127.0.0.1:{port.getsockname()[1]}"
        with chainlp.Client(url, timeout=0.05, retries=0) as client, pytest.raises(errors.UnreachableError) as caught:
            client.job("a")
    assert "secret" not in str(caught.value)


def test_bad_input_is_the_same_error_as_in_process(client, tmp_path):
    (tmp_path / "bad.lp").write_text("min x\nst\n c: x >= \nend")
    for solve in (chainlp.solve, client.solve):
        with pytest.raises(errors.ProblemError, match=r"bad\.lp, line 3"):
            solve(tmp_path / "bad.lp")
    with pytest.raises(errors.ProblemError, match="url: expected an address"):
        chainlp.Client("localhost:8000")
    with pytest.raises(errors.ProblemError, match="job: expected"):
        client.delete("")
