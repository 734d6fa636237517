"""Several accounts on one server, behind a prefix."""

import pytest

import chainlp
from tests.servers import Server
from tests.service.jobs import TINY, bearer, ended, finish, long_problem, pivoting, read, refusal, solve, submit

PREFIX = "/solvers/lp"
MAX_SECONDS = 1.0


@pytest.fixture(scope="module")
def shared(new_database, tmp_path_factory):
    settings = {
        "named_keys": "planning=old-secret, planning=new-secret==,billing=billing-secret",
        "api_keys": "lone-secret",
        "max_queued_per_account": 3,
        "max_solve_seconds": MAX_SECONDS,
        "max_threads": 1,
        "cancel_grace": 1,
        "root_path": PREFIX + "/",
    }
    with Server(tmp_path_factory.mktemp("shared"), database=new_database(), **settings) as server:
        server.http.headers.update(bearer("old-secret"))
        yield server


def test_the_keys_of_one_name_see_the_same_jobs(shared):
    http, key = shared.http, {"Idempotency-Key": "one account"}
    job = finish(http, submit(http, TINY, headers=key))
    assert http.post("/v1/jobs", json=TINY, headers=key | bearer("new-secret==")).json() == job
    for stranger in ("billing-secret", "lone-secret"):
        refusal(http.get(job["links"]["self"], headers=bearer(stranger)), 404)
    refusal(http.get("/v1/jobs", headers=bearer("planning")), 401)
    assert "secret" not in "".join(shared.log())


def test_accounts_take_turns_and_each_has_its_own_limit(shared):
    http, (worker,) = shared.http, shared.workers()
    (solver,) = worker.children()
    solver.suspend()  # The worker cannot claim a job until its solver has read it.
    try:
        mine = [submit(http, TINY) for _ in range(3)]
        assert "CHAINLP_MAX_QUEUED_PER_ACCOUNT" in refusal(http.post("/v1/jobs", json=TINY), 429)
        theirs = [submit(http, TINY, headers=bearer("billing-secret")) for _ in range(2)]
    finally:
        solver.resume()
    finish(http, mine[-1])
    starts = {read(http, job)["started_at"].removesuffix("Z"): job for job in mine}
    for job in theirs:
        now = http.get(job["links"]["self"], headers=bearer("billing-secret")).json()
        starts[now["started_at"].removesuffix("Z")] = job
    assert [starts[time] for time in sorted(starts)] == [mine[0], theirs[0], mine[1], theirs[1], mine[2]]


def test_the_servers_time_limit_covers_all_attempts(shared):
    http = shared.http
    job = submit(http, long_problem(time_limit=1000))
    spent = pivoting(http, job)["progress"]["seconds"]
    shared.solvers()[0].kill()
    job = finish(http, job)
    assert (job["status"], job["termination"], job["attempts"]) == ("finished", "time_limit", 2)
    assert "CHAINLP_MAX_SOLVE_SECONDS" in job["warnings"][0]
    (second,) = [
        r for r in shared.records() if r.get("job_id") == job["id"] and r.get("attempt") == 2 and "seconds" in r
    ]
    assert second["seconds"] <= MAX_SECONDS - spent
    assert read(http, job, "solution")["feasible"]
    assert solve(http, long_problem(time_limit=0.01))["warnings"] == []


def test_a_job_gets_no_more_threads_than_the_server_allows(shared):
    (warning,) = solve(shared.http, TINY | {"options": {"threads": 8}})["warnings"]
    assert "8 threads and got 1 (CHAINLP_MAX_THREADS)" in warning


def test_tags_are_shown_inherited_and_searched(shared):
    with chainlp.Client(shared.url + PREFIX, api_key="lone-secret") as client:
        first = client.wait(client.submit(TINY, tags=["nightly", "größe & co", "nightly"]))
        heir, other = client.revise(first), client.revise(first, options={"tags": ["night"]})
        assert (heir.tags, other.tags) == (("nightly", "größe & co", "nightly"), ("night",))
        assert [job.id for job in client.jobs(tag="größe & co")] == [heir.id, first.id]
        client.delete(heir)
    for tag, key, found in (("nightly", "lone", [first.id]), ("nightly", "old", []), ("\0", "lone", [])):
        page = shared.http.get("/v1/jobs", params={"tag": tag}, headers=bearer(f"{key}-secret")).json()
        assert [job["id"] for job in page["jobs"]] == found


@pytest.mark.parametrize("sent", [PREFIX, ""], ids=["passed on", "stripped"])
def test_everything_follows_the_prefix(shared, sent):
    http = shared.http
    reply = http.post(f"{sent}/v1/jobs?wait=100", json=TINY)
    job = ended(reply)
    assert reply.headers["location"] == job["links"]["self"] == f"{PREFIX}/v1/jobs/{job['id']}"
    revision = http.post(job["links"]["revisions"], json={}).json()
    assert all(link.startswith(f"{PREFIX}/v1/jobs/") for link in revision["links"].values())
    assert job["links"]["self"] in http.get(job["links"]["events"]).text
    assert http.get(f"{sent}/openapi.json").json()["servers"] == [{"url": PREFIX}]
    for path in ("/", "/docs", "/assets/main.js", "/assets/swagger/swagger-ui.css", "/healthz"):
        assert http.get(sent + path).status_code == 200, path
    assert http.get(PREFIX).headers["location"].endswith(f"{PREFIX}/")  # The page's addresses are relative.


def test_a_solver_that_ignores_the_servers_time_limit_is_ended(shared):
    job = pivoting(shared.http, submit(shared.http, long_problem()))
    shared.solvers()[0].suspend()
    job = finish(shared.http, job)
    assert (job["status"], job["termination"], job["attempts"]) == ("finished", "time_limit", 1)
    assert "CHAINLP_MAX_SOLVE_SECONDS" in job["warnings"][0] and "was ended" in job["warnings"][1]
