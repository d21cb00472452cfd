"""Each limit refuses clearly, on a server whose memory is capped."""

import asyncio
from contextlib import AsyncExitStack, suppress
from io import BytesIO

import aiohttp
import pytest

from tests.service.models import endless, label, set_budget, small
from tests.support.server import Server, wait_until
from tests.support.wire import connect

MEBIBYTE = 2**20
TIGHT = (
    "message_bytes=100000 systems=3 connections=6 subscriptions=2 requests=30 write_rate=20 "
    "queued_bytes=100000 send_seconds=1 metric_series=4 search_seconds=0.3 whatifs=1"
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """The default limits, and 600 MiB of room to refuse in."""
    with Server(tmp_path_factory.mktemp("capped"), env={"MALLOC_ARENA_MAX": "1"}) as capped:
        yield capped.cap_memory(600 * MEBIBYTE)
    assert '"level": "error"' not in capped.log()


@pytest.fixture(scope="module")
def tight_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tight")
    with Server(folder, "--limit", TIGHT, env={"MALLOC_ARENA_MAX": "1"}) as running:
        yield running.cap_memory(200 * MEBIBYTE)
    assert '"level": "error"' not in running.log()


@pytest.fixture
async def tight(tight_server):
    yield tight_server
    async with connect(tight_server) as wire:
        for summary in (await wire.call("list"))["systems"]:
            await wire.call("delete", system=summary["system"])


def nested(depth):
    block = "web"
    for _ in range(depth):
        block = {"series": [block]}
    return small() | {"structure": block}


def with_web(**fields):
    return {"modules": {"web": fields}}


OVERSIZED = {
    "modules": lambda: {"modules": {f"m{n}": {"reliability": 0.9} for n in range(50_001)}},
    "nesting": lambda: nested(81),
    "replicas": lambda: with_web(reliability=0.9, replicas={"min": 1, "max": 10**9}),
    "options": lambda: with_web(options={f"o{n}": {"reliability": 0.9} for n in range(1000)}),
    "population": lambda: small() | {"search": {"population": 10**9}},
    "front": lambda: small() | {"search": {"front": 10**9}},
}


@pytest.mark.parametrize("what", OVERSIZED)
async def test_a_model_past_a_limit_is_refused_and_not_stored(wire, name, what):
    refusal = await wire.refusal("put", system=name, model=OVERSIZED[what]())
    assert (refusal.kind, "limit" in refusal.message) == ("too_large", True)
    assert (await wire.refusal("get", system=name)).kind == "not_found"


async def test_the_deepest_allowed_model_is_stored_solved_and_read_back(wire, name):
    await wire.final(name, await wire.put(name, nested(80)))
    assert (await wire.call("get", system=name))["model"] == nested(80)


ALIASES = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
BOMBS = {
    "json": lambda: b"[" + b"{}," * (10 * MEBIBYTE) + b"{}]",
    "msgpack": lambda: b"\x9f" + (b"\xdc\xff\xff" + (b"\x9f" + b"\x80" * 15) * 0xFFFF) * 15,
    "yaml": ALIASES.encode,
    "toml": lambda: b"#" * (MEBIBYTE + 1),
    "octet-stream": lambda: bytes(32 * MEBIBYTE + 1),
}


@pytest.mark.parametrize("kind", BOMBS)
async def test_a_body_that_would_fill_the_memory_is_refused(http, name, kind):
    headers = {"Content-Type": f"application/{kind}", "Accept": "application/json"}
    response = await http.put(f"/v1/systems/{name}", data=BytesIO(BOMBS[kind]()), headers=headers)
    assert (response.status, (await response.json())["data"]["kind"]) == (413, "too_large")


async def test_a_message_over_the_limit_closes_its_websocket_with_1009(tight):
    async with connect(tight) as wire:
        await wire.send("auth", token="x" * 100_000)
        with pytest.raises(ConnectionError, match="1009"):
            await wire.receive()


async def test_changes_cannot_grow_a_model_past_the_message_limit(tight):
    def labels(module):
        value = {str(n): "x" * 100 for n in range(600)}
        return [{"op": "set", "path": ["modules", module, "labels"], "value": value}]

    async with connect(tight) as wire:
        await wire.put("a", small())
        for _ in range(3):
            await wire.change("a", labels("web"))
        assert (await wire.refusal("change", system="a", ops=labels("db"))).kind == "too_large"


async def test_systems_subscriptions_and_metric_series_are_limited(tight):
    async with connect(tight) as wire:
        for name in "abc":
            await wire.final(name, await wire.put(name, small()))
        assert (await wire.refusal("put", system="d", model=small())).kind == "too_large"
        for name in "ab":
            await wire.call("subscribe", system=name)
        assert (await wire.refusal("subscribe", system="c")).kind == "too_large"
        metrics = tight.metrics()
    assert sum(name.startswith("system_") and ":" in name for name in metrics) == 4
    assert (metrics["system_series_omitted"], metrics["subscribers:allocations"]) == (17, 2)


async def test_connections_are_limited_and_probes_still_get_through(tight):
    wait_until(lambda: not tight.metrics()["connections"])
    async with AsyncExitStack() as stack, aiohttp.ClientSession(tight.url) as http:
        for _ in range(6):
            await stack.enter_async_context(connect(tight))
        with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
            await http.ws_connect("/v1/ws")
        assert (await http.get("/readyz")).status == 200


async def test_a_fast_writer_is_slowed_and_others_are_not(tight):
    async with connect(tight) as fast, connect(tight) as other:
        first = await other.put("a", small())
        ids = [await fast.send("change", system="a", ops=label(str(n))) for n in range(29)]
        ids += [await fast.send("change", system="a", ops=[]) for _ in range(300)]
        replies = [await fast.message(lambda m, i=i: m["id"] == i) for i in ids]
        assert any("20 times a second" in r.get("error", {}).get("message", "") for r in replies)
        written = sum("result" in reply for reply in replies)
        assert await other.change("a", set_budget(9)) == first + written + 1


async def test_open_requests_whatifs_and_search_time_are_limited(tight):
    async with connect(tight) as wire:
        final = await wire.final("a", await wire.put("a", endless(3600)))
        assert final["search"]["seconds"] < 60
        first = await wire.send("whatif", system="a", ops=label("x"))
        assert (await wire.refusal("whatif", system="a", ops=label("y"))).kind == "rate_limited"
        await wire.result(first)
        for _ in range(30):
            await wire.send("allocation", system="a", revision=10**6)
        assert (await wire.refusal("list")).kind == "rate_limited"


async def test_a_peer_that_asks_and_never_reads_is_cut_off(tight):
    model = small()
    model["modules"]["web"]["labels"] = {str(n): "x" * 100 for n in range(800)}
    async with connect(tight) as wire, connect(tight) as deaf:
        await wire.put("a", model)
        resume = deaf.stall()
        async with asyncio.timeout(90):
            while not tight.metrics()["connections_dropped_total"]:
                with suppress(ConnectionError):
                    for _ in range(20):
                        await deaf.send("get", system="a")
                assert (await wire.call("get", system="a"))["model"] == model
                await asyncio.sleep(0.05)
        resume()
