import gc
import signal
import textwrap

import pytest
from hypothesis import HealthCheck, settings

from tests.support.server import Server

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A shell's background job ignores SIGINT, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# These start first, so that the run ends on short files and no worker waits for another's long one.
_LONGEST = ("faults", "wire", "service/cluster", "service/dashboard", "search", "service")


def pytest_collection_modifyitems(items):
    def turn(item):
        starts = [item.nodeid.startswith(f"tests/{folder}/") for folder in _LONGEST]
        return [*starts, True].index(True)

    items.sort(key=turn)


def pytest_collection_finish():
    """The collector would walk every module and test again and again, and find no garbage."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), "--limit", "history=300") as server:
        yield server


@pytest.fixture
def server(shared_server):
    """For tests that leave it running. Whatever they send, it must not fault."""
    before = len(shared_server.log())
    yield shared_server
    assert '"level": "error"' not in shared_server.log()[before:]


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write
