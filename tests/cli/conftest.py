import uuid

import pytest

from tests.cases import case_path
from tests.cli.in_process import livealloc


@pytest.fixture
def system(server, monkeypatch):
    """The name of a live system with the checkout model."""
    monkeypatch.setenv("LIVEALLOC_URL", server.url)
    name = uuid.uuid4().hex
    assert livealloc("push", case_path("checkout"), "--system", name).status == 0
    return name
