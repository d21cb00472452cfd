"""What all connections together can make a node hold."""

import asyncio
import json
import socket
import sqlite3
import struct
from contextlib import AsyncExitStack, ExitStack, closing, suppress
from io import BytesIO

import aiohttp
import psutil
import pytest

from tests.service.models import set_budget, small
from tests.support.server import Server, wait_until
from tests.support.wire import connect

MEBIBYTE = 2**20
TOKEN = "secret"
BEARER = f"Authorization: Bearer {TOKEN}\r\n"
UPGRADE = (
    "GET /v1/ws HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n"
)
PUT = "PUT /v1/systems/a HTTP/1.1\r\nHost: localhost\r\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    limits = "message_bytes=8388608 inbound_bytes=33554432 connections=80 strangers=100"
    environment = {"LIVEALLOC_WRITE_TOKENS": TOKEN, "MALLOC_ARENA_MAX": "1"}
    with Server(tmp_path_factory.mktemp("intake"), "--limit", limits, env=environment) as running:
        yield running.cap_memory(400 * MEBIBYTE)
    assert '"level": "error"' not in running.log()


def resident(server):
    return psutil.Process(server.pid).memory_info().rss


def dial(stack, server, head):
    peer = stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 60))
    peer.sendall(head.encode())
    if head.startswith(UPGRADE):
        assert peer.recv(4096).startswith(b"HTTP/1.1 101")
    return peer


def frame_header(size):
    return struct.pack("!BBQI", 0x82, 0xFF, size, 0)


def padded(text, size):
    return text + " " * (size - len(text))


def put_request(name):
    params = {"system": name, "model": small()}
    return json.dumps({"jsonrpc": "2.0", "id": 1, "method": "put", "params": params})


async def still_serves(server, name):
    async with connect(server, token=TOKEN) as wire:
        await wire.socket.send_str(padded(put_request(name), 8 * MEBIBYTE))
        await wire.result(1)
        await wire.change(name, set_budget(12))


FLOODS = {
    "message": (f"{UPGRADE}\r\n", frame_header(8 * MEBIBYTE) + bytes(MEBIBYTE)),
    "headers": (PUT, b"".join(b"X-%d: %s\r\n" % (n, b"x" * 8000) for n in range(120))),
    "body": (f"{PUT}Content-Length: {8 * MEBIBYTE}\r\n\r\n", bytes(MEBIBYTE)),
    "empty frames": (f"{UPGRADE}\r\n", b"\x82\x80\0\0\0\0" * 100_000),
}


@pytest.mark.parametrize("what", FLOODS)
async def test_an_unauthenticated_peer_is_given_a_few_kilobytes(server, what):
    head, flood = FLOODS[what]
    before = resident(server)
    with ExitStack() as stack:
        for _ in range(60):
            peer = dial(stack, server, head)
            peer.setblocking(False)
            with suppress(OSError):
                peer.sendall(flood)
        for _ in range(5):
            server.metrics(TOKEN)
        assert resident(server) - before < 12 * MEBIBYTE


async def test_unauthenticated_peers_cannot_lock_out_a_client_with_a_token(server, name):
    with ExitStack() as stack:
        idle = dial(stack, server, "GET /")
        for _ in range(150):
            dial(stack, server, f"{UPGRADE}\r\n")
        await still_serves(server, name)
        with suppress(ConnectionResetError):
            assert idle.recv(1) == b""


async def test_a_long_message_needs_its_token_first_and_says_so(server, name):
    message = padded(put_request(name), MEBIBYTE)
    async with connect(server) as wire:
        await wire.send("auth", token=TOKEN)
        await wire.socket.send_str(message)
        assert await wire.result(1) == {"revision": 1}
    async with connect(server) as wire:
        await wire.socket.send_str(message)
        with pytest.raises(ConnectionError, match="1008"):
            await wire.receive()
    async with aiohttp.ClientSession(server.url) as http:
        assert (await http.put("/v1/systems/a", data=BytesIO(message.encode()))).status == 401


@pytest.mark.parametrize("over", ["websocket", "http"])
async def test_half_sent_messages_are_shed_and_whole_ones_get_through(server, name, over):
    size = 8 * MEBIBYTE
    head, start, farewell = {
        "websocket": (f"{UPGRADE}{BEARER}\r\n", frame_header(size), struct.pack("!H", 1013)),
        "http": (f"{PUT}{BEARER}Content-Length: {size}\r\n\r\n", b"", b"HTTP/1.1 503"),
    }[over]
    with ExitStack() as stack:
        peers = []
        for _ in range(70):
            peers.append(dial(stack, server, head))
            with suppress(ConnectionError):
                peers[-1].sendall(start + bytes(size - 1))
        await still_serves(server, name)
        assert farewell in peers[0].recv(4096)


async def test_idle_connections_keep_nothing_of_their_last_request(server, name):
    body = padded(json.dumps(small()), 8 * MEBIBYTE)
    head = f"{PUT}{BEARER}Content-Length: {len(body)}\r\n\r\n"
    with ExitStack() as stack:
        for _ in range(60):
            assert dial(stack, server, head + body).recv(4096).startswith(b"HTTP/1.1 200")


async def test_messages_that_swell_when_decoded_take_turns(server, name):
    note = json.dumps([[{}] * 500] * 1000, separators=(",", ":"))
    swelling = put_request(name)[:-2] + f', "note": {note}}}}}'
    async with AsyncExitStack() as stack:
        wires = [await stack.enter_async_context(connect(server, token=TOKEN)) for _ in range(16)]
        await asyncio.gather(*(wire.socket.send_str(swelling) for wire in wires))
        for wire in wires:
            assert (await wire.receive())["error"]["data"]["kind"] == "invalid"


async def test_the_writes_of_clients_that_have_left_still_count(tmp_path):
    """They wait for a store that is locked, so hanging up must not make room for more."""
    limits = "message_bytes=200000 inbound_bytes=1000000"
    with Server(tmp_path, "--limit", limits) as server:
        async with connect(server) as wire:
            await wire.final("a", await wire.put("a", small()))
            with closing(sqlite3.connect(server.store, isolation_level=None)) as store:
                store.execute("BEGIN IMMEDIATE")
                for _ in range(8):
                    async with connect(server) as leaver:
                        with suppress(ConnectionError):
                            await leaver.socket.send_str(padded(put_request("a"), 190_000))
                            await leaver.call("auth")
            assert server.events("message shed")
            await wire.put("a", small())
            await wire.socket.send_str(padded(put_request("a"), 190_000))
            await wire.result(1)


async def test_pings_are_answered_and_a_token_cannot_be_guessed_at_length(server):
    async with connect(server, autoping=False) as wire:
        await wire.socket.ping(b"there?")
        assert (await wire.socket.receive(60))[:2] == (aiohttp.WSMsgType.PONG, b"there?")
        with pytest.raises(ConnectionError, match="1008"):
            for guess in range(40):
                await wire.refusal("auth", token=str(guess))
    wait_until(lambda: not server.metrics(TOKEN)["connections"])
