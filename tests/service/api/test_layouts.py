"""Rows and columns carry the same data, however a plan reaches its reader."""

import json
from itertools import product

import msgpack
import pytest

from livealloc.client import Client
from livealloc.model import apply_change, validate
from livealloc.service.planning.worker.encoding import encode_forms
from livealloc.service.systems.demand import Demand
from livealloc.service.systems.plan import Form, Plan, View
from livealloc.solver import Solver
from livealloc.wire.codec import CODECS
from tests.service.models import endless, set_budget, small
from tests.support.layouts import in_columns
from tests.support.server import Server
from tests.support.wire import connect
from tests.wire.traffic import varied_model

LAYOUTS = ("rows", "columns")
FORMS = [Form(*form) for form in product(LAYOUTS, CODECS)]
HEAD = {"system": "s", "stamp": "x", "step": 1}
# Names that are also keys of the layouts, or that look like the JSON around them.
AWKWARD = {
    "budgets": {"name": 9},
    "modules": {
        name: {"reliability": 0.9, "replicas": {"min": 1, "max": 3}, "uses": uses}
        for name, uses in {"name": {"name": 2}, "uses": {}, "weights": {"weights": 1}}.items()
    },
    "programs": {"weights": {"modules": ["name", "uses", "weights"]}},
}


def solved(document):
    model = validate(document)
    known = [n for n, m in document["modules"].items() if type(m.get("reliability")) is float]
    for name in known[:1]:
        model = apply_change(model, [{"op": "observe", "name": name, "trials": 9, "failures": 1}])[
            0
        ]
    solver = Solver()
    solver.load(model, 1)
    solver.step()
    return solver


@pytest.mark.parametrize("final", [False, True])
@pytest.mark.parametrize("seed", [*range(30), None])
def test_every_form_is_the_same_whether_made_converted_or_stored(seed, final):
    # Each final allocation takes the search for a remedy further, so each layout has its solver.
    solver, twin = (solved(AWKWARD if seed is None else varied_model(seed)) for _ in range(2))
    allocation = solver.allocation(final, 0.0, "columns")
    front = solver.front_plans("columns") if final else None
    points = json.loads(json.dumps(HEAD | twin.allocation(final, 0.0)))
    whole = points | {"front": twin.front_plans()} if final else points
    for made in [*([form] for form in FORMS), FORMS]:
        plan = Plan("s", 1, "x", 1, final, {}, encode_forms(allocation, front, made))
        assert {form.layout for form in plan.forms} == {form.layout for form in made}
        restored = Plan.from_stored("s", plan.stored())
        assert restored.summary == {}
        for held, (layout, encoding), plans in product((plan, restored), FORMS, (False, True)):
            rows, codec = whole if plans else points, CODECS[encoding]
            sent = codec.decode(held.fields(codec, View(layout, plans)))
            assert sent == (rows if layout == "rows" else in_columns(rows))


def test_a_worker_is_asked_only_for_the_forms_in_use():
    demand, rows, columns = Demand(), Form("rows"), Form("columns")
    assert demand.take() == ({rows}, {rows})
    demand.asked.add(columns)
    assert demand.take() == ({columns}, {columns})
    demand.subscribed[columns] += 1
    demand.asked.add(rows)
    assert demand.take() == ({columns}, {columns, rows})
    assert demand.take() == ({columns}, {columns})
    demand.subscribed[columns] -= 1
    assert demand.take() == ({rows}, {rows})


@pytest.mark.parametrize("early", [["rows"], ["columns"], LAYOUTS])
@pytest.mark.parametrize("binary", [False, True])
async def test_early_and_late_subscribers_agree(server, name, early, binary):
    async with connect(server, binary=binary) as wire:
        await wire.put(name, varied_model(3))

        async def subscribe(layout):
            params = {"system": name, "layout": layout, "front": "plans"}
            return (await wire.call("subscribe", **params))["subscription"]

        numbers = {layout: await subscribe(layout) for layout in early}
        await wire.change(name, set_budget(90))
        await wire.push("allocation", revision=2, final=True)
        numbers |= {layout: await subscribe(layout) for layout in LAYOUTS}
        rows, columns = [
            await wire.push("allocation", subscription=numbers[layout]) for layout in LAYOUTS
        ]
    assert "modules" in rows["front"][0]
    assert columns == in_columns(rows) | {"subscription": numbers["columns"]}


async def test_only_a_final_push_in_columns_has_weights(wire, name):
    await wire.final(name, await wire.put(name, small()))
    await wire.call("subscribe", system=name, layout="columns")
    assert "weights" in await wire.push("allocation", final=True)
    await wire.put(name, endless(60))
    assert "weights" not in await wire.push("allocation", revision=2, final=False)
    assert "weights" in await wire.call("allocation", system=name)
    await wire.call("delete", system=name)


@pytest.mark.parametrize(
    ("media_type", "decode"),
    [("application/json", json.loads), ("application/msgpack", msgpack.unpackb)],
)
async def test_http_takes_the_layout(wire, http, name, media_type, decode):
    rows = await wire.final(name, await wire.put(name, small()))
    tried = await wire.call("whatif", system=name, ops=set_budget(9))
    url, headers = f"/v1/systems/{name}", {"Accept": media_type}
    async with http.get(f"{url}/allocation?layout=columns", headers=headers) as reply:
        assert decode(await reply.read()) == in_columns(rows)
    for query, body in (("?layout=columns", {}), ("", {"layout": "columns"})):
        body = body | {"ops": set_budget(9)}
        async with http.post(f"{url}/whatif{query}", json=body, headers=headers) as reply:
            answer = decode(await reply.read())
        assert answer | {"search": tried["search"]} == in_columns(tried)
    async with http.get(f"{url}/allocation?layout=cols") as reply:
        assert "'rows' or 'columns'" in (await reply.json())["message"]


async def test_a_plan_made_in_columns_serves_everyone_after_a_restart(tmp_path):
    with Server(tmp_path) as server:
        async with Client(server.url) as client:
            await client.put("s", small())
            async for columns in client.allocations("s", layout="columns"):
                if columns["revision"] == 1 and columns["final"]:
                    await client.change("s", set_budget(9))
                elif columns["final"]:
                    break
        server.stop()
        async with Client(server.start().url, encoding="msgpack") as client:
            assert "layout" not in (await client.list())[0]
            assert await client.allocation("s", layout="columns") == columns
            rows = await client.allocation("s")
            assert in_columns(rows) == columns
            tried = await client.whatif("s", set_budget(20), layout="columns")
    assert tried["plan"]["modules"]["name"] == list(rows["plan"]["modules"])
    assert tried["difference"]["modules"]
    for module, sides in tried["difference"]["modules"].items():
        assert sides["before"]["replicas"] == rows["plan"]["modules"][module]["replicas"]
