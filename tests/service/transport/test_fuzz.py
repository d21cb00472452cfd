"""No request gives an internal error, and no accepted model leaves a system without a plan."""

import copy
import json
import os
import random

import msgpack
import pytest

from tests.cases import case
from tests.service.models import add, set_budget, small
from tests.support.wire import Refused, connect

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))
ODD = [
    *(None, True, "", " ", "web", "a|b", "\0", "\u202e", "x" * 5000, [], {}, [[]], {"": {}}),
    *(0, -1, 1, 2, 0.5, 1e-320, 1e308, -1e308, 2**53, 2**63, 1 - 1e-16, [0, 1], [1, 0]),
]
FACTORS = [0, 1e-300, 1e-12, 0.5, 0.999, 1.001, 2, 1e12, 1e300]


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def mutated(document, rng):
    document = json.loads(json.dumps(document))
    for _ in range(rng.choice([1, 1, 2, 3])):
        if not (everywhere := list(places(document))):
            break
        parent, key = rng.choice(everywhere)
        roll = rng.random()
        if roll < 0.5 and type(parent[key]) in (int, float):
            parent[key] = max(-1e308, min(parent[key] * rng.choice(FACTORS), 1e308))
        elif roll < 0.65:
            del parent[key]
        elif roll < 0.8:
            donor, other = rng.choice(everywhere)
            parent[key] = copy.deepcopy(donor[other])
        else:
            parent[key] = copy.deepcopy(rng.choice(ODD))
    return document


def requests_on(name):
    ops = [
        *set_budget(9),
        *add("cache"),
        {"op": "rename_module", "name": "cache", "to": "store"},
        {"op": "set", "path": ["modules", "store", "replicas"], "value": 2},
        {"op": "observe", "name": "store", "trials": 100, "failures": ["a"]},
        {"op": "remove_module", "name": "store"},
    ]
    calls = {
        "put": {"model": small(), "key": "k", "author": "a"},
        "change": {"ops": ops, "note": "n"},
        "whatif": {"ops": ops, "front": "plans"},
        "get": {"revision": 1},
        "history": {"after": 0, "limit": 2},
        "subscribe": {"stream": "changes", "after": 1, "stamp": "s"},
        "delete": {"expect": 10**6},
    }
    calls = {method: {"system": name, **params} for method, params in calls.items()}
    calls |= {"list": {}, "auth": {"token": "t"}, "unsubscribe": {"subscription": 1}}
    return [{"jsonrpc": "2.0", "id": "fuzz", "method": m, "params": p} for m, p in calls.items()]


@pytest.mark.parametrize("binary", [False, True], ids=["json", "msgpack"])
async def test_mangled_requests_are_answered_and_the_connection_lives(server, name, binary):
    rng = random.Random(binary)
    for _ in range(ROUNDS):
        async with connect(server) as wire:
            await wire.put(name, small())
            for _ in range(400):
                request = mutated(rng.choice(requests_on(name)), rng)
                data = bytearray(msgpack.packb(request) if binary else json.dumps(request).encode())
                if rng.random() < 0.25:
                    data[rng.randrange(len(data))] = rng.randrange(256 if binary else 128)
                if binary:
                    await wire.socket.send_bytes(data)
                else:
                    await wire.socket.send_str(data.decode())
            await wire.call("list")
            await wire.final(name, await wire.change(name, set_budget(20)))
            refusals = [message["error"] for message in wire.received if "error" in message]
            assert len(refusals) > 100
            assert not [error for error in refusals if error["data"]["kind"] == "unavailable"]


async def test_mangled_http_requests_are_never_a_server_error(http, name):
    rng = random.Random(0)
    await http.put(f"/v1/systems/{name}", json=small())
    for _ in range(200 * ROUNDS):
        path = rng.choice([name, name, name, "%00", "%ff", "a%2Fb", "x" * 200])
        path += rng.choice(["", "/changes", "/whatif", "/nothing"])
        keys = rng.sample(["revision", "after", "limit", "key", "front", "system", "model"], k=2)
        query = {key: str(rng.choice(ODD))[:300] for key in keys if rng.random() < 0.3}
        body = json.dumps(mutated(rng.choice([small(), {"ops": set_budget(9)}]), rng))
        kind = rng.choice(["json", "json", "msgpack", "yaml", "toml", ";;"])
        async with http.request(
            rng.choice(["GET", "PUT", "POST"]),
            f"/v1/systems/{path}",
            params=query,
            data=body,
            headers={"Content-Type": f"application/{kind}"},
        ) as response:
            assert response.status < 500, await response.read()


@pytest.mark.parametrize(
    "source", ["checkout", "fleet-12", "rrap-bridge", "testing-star", "interval-1"]
)
async def test_a_mangled_model_is_refused_or_gets_a_plan(wire, name, source):
    rng, original, accepted = random.Random(source), case(source), 0
    for _ in range(40 * ROUNDS):
        model = mutated(original, rng) | {"search": {"generations": 2, "seconds": 0.05}}
        try:
            revision = await wire.put(name, model)
        except Refused as refusal:
            assert refusal.kind in ("invalid", "too_large"), model
            continue
        plan = (await wire.final(name, revision))["plan"]
        assert 0 <= plan["reliability"] <= 1, model
        assert None not in plan["uses"].values(), model
        accepted += 1
    assert accepted
