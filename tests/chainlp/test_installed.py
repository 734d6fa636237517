"""The project, installed outside the checkout. It borrows this environment's dependencies and compiled kernels."""

import re
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

import chainlp
from tests.chainlp.models import EXAMPLE
from tests.servers import ROOT, Server

PACKAGES = ("chainlp", "service", "solver_core")
KEY = "a-key-for-this-test"


def run(*command, cwd):
    ran = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


def as_wheel(source):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--no-index", ".", cwd=source)
    (wheel,) = source.glob("chainlp-*.whl")
    return wheel


def as_git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"
    for step in (["init"], ["add", "."], ["commit", "--message", "Copy the project"]):
        run(*git, *step, cwd=source)
    return f"git+{source.as_uri()}"


def files_in(directory):
    found = (path for package in PACKAGES for path in (directory / package).rglob("*"))
    return {path.relative_to(directory) for path in found if path.is_file() and "__pycache__" not in path.parts}


@pytest.mark.parametrize("packaged", [as_wheel, as_git_url])
def test_the_installed_command_serves(packaged, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    source, environment = tmp_path / "source", tmp_path / "environment"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    venv.create(environment, symlinks=True)
    python = environment / "bin" / "python"
    (library,) = environment.glob("lib/*/site-packages")
    # Python runs no .pth file of a directory that one names, so an editable chainlp there stays out of sight.
    (library / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    flags = "--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"
    run(python, "-m", "pip", "install", *flags, packaged(source), cwd=tmp_path)
    shutil.rmtree(source)
    assert files_in(library) == files_in(ROOT) >= {Path("chainlp/py.typed")}
    assert run(python, "-c", "import service; print(service.__file__)", cwd=tmp_path).startswith(str(library))

    class Installed(Server):
        program = (environment / "bin" / "chainlp",)
        working_directory = tmp_path

    with Installed(tmp_path, api_keys=KEY) as server:
        with chainlp.Client(server.url) as stranger, pytest.raises(chainlp.errors.AccessError, match="send an API key"):
            stranger.solve(EXAMPLE)
        monkeypatch.setenv("CHAINLP_API_KEY", KEY)
        with chainlp.Client(server.url) as client:
            assert client.solve(EXAMPLE).objective == pytest.approx(-14)
        for page in ("/", "/docs"):
            assets = re.findall(r'(?:src|href)="([^"#]+\.(?:js|css))"', server.http.get(page).text)
            assert assets
            assert all(server.http.get(asset).is_success for asset in assets)
