import pytest

import chainlp
from tests.servers import shared_server


@pytest.fixture(autouse=True)
def no_server_of_the_user(monkeypatch):
    monkeypatch.delenv("CHAINLP_URL", raising=False)
    monkeypatch.delenv("CHAINLP_API_KEY", raising=False)


@pytest.fixture
def client():
    with chainlp.Client(shared_server().url) as opened:
        yield opened


@pytest.fixture(params=["local", "remote"])
def url(request):
    """Runs a test once in this process and once on a server."""
    return shared_server().url if request.param == "remote" else None
