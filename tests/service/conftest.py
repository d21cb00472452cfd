import uuid

import aiohttp
import pytest

from tests.support.postgres import Postgres
from tests.support.wire import connect


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as running:
        yield running


@pytest.fixture
def name():
    return f"system-{uuid.uuid4().hex[:8]}"


@pytest.fixture
async def wire(server):
    async with connect(server) as connected:
        yield connected


@pytest.fixture
async def http(server):
    async with aiohttp.ClientSession(server.url) as session:
        yield session
