"""Peers that ask for much and read nothing."""

import asyncio
import json
import socket
from contextlib import AsyncExitStack, suppress

import pytest

from tests.service.models import label, small
from tests.support.server import Server
from tests.support.wire import Refused, connect

LIMIT, MODEL_BYTES = 12_000_000, 8_000_000


def bulky():
    model = small()
    labels = {str(n): "x" * 200 for n in range(MODEL_BYTES // 200 // 200)}
    model["modules"] |= {f"m{n}": {"reliability": 0.9999, "labels": labels} for n in range(200)}
    return model


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    limits = f"outbound_bytes={LIMIT} send_seconds=3600"
    with Server(tmp_path_factory.mktemp("outbound"), "--limit", limits) as running:
        yield running
    assert '"level": "error"' not in running.log()


async def ask_and_never_read(server, name, how, stack):
    if how == "http":
        deaf = stack.enter_context(socket.create_connection(("127.0.0.1", server.port)))
        deaf.sendall(f"GET /v1/systems/{name} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        return
    wire = await stack.enter_async_context(connect(server))
    stack.callback(wire.socket._response.connection.transport.abort)
    wire.stall()
    if how == "replies":
        await wire.send("get", system=name)
    else:
        await wire.send("subscribe", system=name, stream="changes", after=0)


@pytest.mark.parametrize("how", ["replies", "pushes", "http"])
async def test_unread_bytes_are_bounded_and_those_who_read_are_served(server, wire, name, how):
    model = bulky()
    await wire.put(name, model)
    dropped, most = server.metrics()["connections_dropped_total"], 0
    async with AsyncExitStack() as stack, asyncio.timeout(90):
        for _ in range(8):
            await ask_and_never_read(server, name, how, stack)
            await wire.change(name, label("small requests get through"))
            most = max(most, server.metrics()["unread_bytes"])
        while server.metrics()["connections_dropped_total"] == dropped:
            with suppress(Refused):
                await wire.call("get", system=name, revision=1)
            most = max(most, server.metrics()["unread_bytes"])
            await asyncio.sleep(0.2)
        # One message may pass the limit, and is counted twice while it is being written.
        assert LIMIT <= most <= LIMIT + 2.1 * len(json.dumps(model))
        await wire.call("subscribe", system=name, stream="changes", after=0)
        assert (await wire.push("change", revision=1))["model"] == model
