"""Against a server that accepts a connection, and at some stage says no more."""

import asyncio
from contextlib import asynccontextmanager
from functools import partial

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from livealloc.cli.remote import connection
from livealloc.client import Client, _channel
from livealloc.errors import UnavailableError
from tests.cli.in_process import livealloc

STAGES = ["handshake", "auth", "call"]


@asynccontextmanager
async def silent_at(*stages):
    """Each connection takes the next stage. Pings are answered, so only a deadline helps."""
    coming = list(stages)

    async def serve(request):
        stage = coming.pop(0) if len(coming) > 1 else coming[0]
        if stage == "handshake":
            await asyncio.Future()
        socket = web.WebSocketResponse()
        await socket.prepare(request)
        async for frame in socket:
            call = frame.json()
            if stage == "never" or (stage == "call" and call["method"] == "auth"):
                place = {"subscription": 1, "revision": 1, "stamp": "a"}
                await socket.send_json({"id": call["id"], "result": place})
                if call["method"] == "subscribe":
                    await socket.send_json({"method": "change", "params": place})
        return socket

    async with RawTestServer(serve) as server:
        yield f"http://127.0.0.1:{server.port}"


@pytest.mark.parametrize("stage", ["handshake", "auth"])
@pytest.mark.parametrize("token", ["", "writer"])
async def test_entering_gives_up_however_long_the_timeout(stage, token, monkeypatch):
    monkeypatch.setattr(_channel, "_OPEN_SECONDS", 0.2)
    async with silent_at(stage) as url:
        with pytest.raises(UnavailableError, match=r"no answer in 0\.2 s"):
            await Client(url, token, timeout=3600).__aenter__()


@pytest.mark.parametrize("stage", STAGES)
async def test_every_call_gives_up(stage):
    async with silent_at(stage) as url:
        client = Client(url, timeout=0.1)
        calls = [client.list(), client.put("a", {}), client.change("a", []), client.whatif("a", [])]
        calls += [
            ask("a") for ask in (client.get, client.history, client.allocation, client.delete)
        ]
        errors = await asyncio.gather(*calls, return_exceptions=True)
        await client.close()
    assert all(isinstance(error, UnavailableError) for error in errors), errors
    assert all("no answer" in str(error) for error in errors), errors


async def test_a_stream_leaves_each_silent_connection_for_a_new_one(caplog):
    async with silent_at(*STAGES, "never") as url:
        client = Client(url, timeout=0.1)
        assert await anext(client.changes("a")) == {"revision": 1, "stamp": "a"}
        await client.close()
    assert "no answer" in caplog.text


@pytest.mark.parametrize("stage", STAGES)
async def test_the_command_line_gives_up(stage, monkeypatch):
    monkeypatch.setattr(connection, "Client", partial(Client, timeout=0.1))
    async with silent_at(stage) as url:
        ran = await asyncio.to_thread(livealloc, "list", "--url", url)
    assert ran.status == 3
    assert "no answer" in ran.err
