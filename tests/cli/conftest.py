import uuid

import pytest

from tests.cases import case_path
from tests.cli.in_process import livealloc
from tests.support.server import Server


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("service")) as started:
        yield started


@pytest.fixture
def system(server, monkeypatch):
    """The name of a live system with the checkout model."""
    monkeypatch.setenv("LIVEALLOC_URL", server.url)
    name = uuid.uuid4().hex
    assert livealloc("push", case_path("checkout"), "--system", name).status == 0
    return name
