"""The compose file, by a real tool. `python -m tests.service.replay_image` runs the image's steps."""

import os
import shutil
import subprocess

import pytest
import yaml

from tests.servers import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("docker-compose"), reason="docker-compose is not installed")


def compose_config(**variables):
    command = ["docker-compose", "--file", ROOT / "compose.yaml", "config"]
    blank = {"PATH": os.environ["PATH"], "POSTGRES_PASSWORD": "", "CHAINLP_API_KEYS": ""}  # whatever .env says
    return subprocess.run(command, env=blank | variables, capture_output=True, text=True)


def test_the_compose_file_is_valid_and_its_workers_can_scale():
    run = compose_config(POSTGRES_PASSWORD="password", CHAINLP_API_KEYS="key")
    assert run.returncode == 0, run.stderr
    services = yaml.safe_load(run.stdout)["services"]
    assert services.keys() == {"api", "worker", "database"}
    assert not services["worker"].keys() & {"ports", "container_name", "volumes"}
    assert services["database"]["volumes"] and "ports" not in services["database"]


@pytest.mark.parametrize(
    ("given", "missing"), [("POSTGRES_PASSWORD", "CHAINLP_API_KEYS"), ("CHAINLP_API_KEYS", "POSTGRES_PASSWORD")]
)
def test_no_secret_has_a_default(given, missing):
    run = compose_config(**{given: "secret"})
    assert run.returncode != 0
    assert missing in run.stderr
