"""A change comes in and a plan goes out, over real sockets."""

import asyncio
import json
from itertools import pairwise

import jsonschema
import msgpack
import pytest

from tests.cases import CASES, EXPECTED, case
from tests.service.models import add, best_of_small, endless, label, set_budget, small, with_front
from tests.support.wire import connect


@pytest.mark.parametrize("binary", [False, True], ids=["json", "msgpack"])
async def test_each_change_brings_the_best_plan_in_the_encoding_asked(server, name, binary):
    async with connect(server, binary=binary) as wire:
        await wire.put(name, small(20))
        await wire.call("subscribe", system=name)
        for revision, budget in enumerate((20, 12, 28), 1):
            if revision > 1:
                assert await wire.change(name, set_budget(budget)) == revision
            final = await wire.push("allocation", system=name, revision=revision, final=True)
            assert final["plan"]["reliability"] == pytest.approx(best_of_small(budget), rel=1e-12)
        await wire.send("list")
        assert isinstance((await wire.socket.receive()).data, bytes if binary else str)


async def test_three_states_and_its_changes_reach_the_best_known_and_start_warm(wire, name):
    changes = json.loads((CASES / "three-states.changes.json").read_text())
    await wire.put(name, case("three-states") | {"objectives": ["reliability"]})
    await wire.call("subscribe", system=name)
    for revision, state in enumerate(EXPECTED["three-states"]["states"], 1):
        if revision > 1:
            await wire.change(name, changes[revision - 2])
        final = await wire.push("allocation", revision=revision, final=True)
        assert final["plan"]["unreliability"] <= (1 - state["best"]) * 1.0001
        assert final["search"]["warm"] == (revision > 1)


async def test_an_infeasible_system_says_so_and_recovers(wire, name):
    await wire.put(name, small(5))
    final = await wire.final(name, 1)
    assert final["status"] == "infeasible"
    assert final["violations"] == [{"limit": "cost", "needed": 8, "allowed": 5}]
    assert (await wire.final(name, await wire.change(name, set_budget(8))))["violations"] == []


async def test_a_change_interrupts_a_long_search(wire, name):
    await wire.put(name, endless(3600))
    await wire.call("subscribe", system=name)
    await wire.push("allocation", revision=1)
    await wire.put(name, small())
    await wire.push("allocation", revision=2, final=True)
    assert not any(push["final"] for push in wire.pushes("allocation") if push["revision"] == 1)


async def test_a_long_search_does_not_hold_up_another_on_the_same_worker(wire, name):
    await wire.put(f"{name}-long", endless(3600))
    await wire.call("allocation", system=f"{name}-long")
    await wire.final(name, await wire.put(name, small()))
    assert not (await wire.call("allocation", system=f"{name}-long"))["final"]
    await wire.call("delete", system=f"{name}-long")


async def test_a_stream_that_never_lets_a_search_finish_still_yields_finals(wire, name):
    await wire.put(name, endless(0.4))
    await wire.call("subscribe", system=name)
    revision = 1
    async with asyncio.timeout(90):
        while sum(push["final"] for push in wire.pushes("allocation")) < 3:
            revision = await wire.change(name, label(str(revision)))
            await asyncio.sleep(0.01)
    await wire.push("allocation", revision=revision, final=True)
    for before, after in pairwise(wire.pushes("allocation")):
        assert (before["revision"], before["step"]) < (after["revision"], after["step"])
        assert not (before["final"] and before["revision"] == after["revision"])


@pytest.mark.parametrize("binary", [False, True], ids=["json", "msgpack"])
async def test_a_front_has_its_modules_only_when_asked(server, name, binary):
    async with connect(server, binary=binary) as wire:
        await wire.put(name, with_front())
        await wire.call("subscribe", system=name, front="plans")
        whole = (await wire.push("allocation"))["front"]
        points = (await wire.final(name, 1))["front"]
    assert len(points) == len(whole) > 1
    for point, plan in zip(points, whole, strict=True):
        assert "modules" not in point
        assert point["uses"]["cost"] == sum(m["uses"]["cost"] for m in plan["modules"].values())


async def test_whatif_answers_with_a_difference_and_leaves_no_trace(wire, name):
    await wire.put(name, small(20))
    await wire.call("subscribe", system=name)
    current = await wire.push("allocation", final=True)
    pushed = len(wire.pushes("allocation"))
    tried = await wire.call("whatif", system=name, ops=set_budget(12))
    assert (tried["system"], tried["revision"], tried["final"]) == (name, 1, True)
    assert tried["difference"]["reliability"] == pytest.approx(
        {"before": best_of_small(20), "after": best_of_small(12)}
    )
    assert (await wire.refusal("whatif", system=name, ops=add("web"))).kind == "invalid"
    assert (await wire.call("get", system=name))["model"] == small(20)
    assert (await wire.final(name, 1))["plan"] == current["plan"]
    assert len(wire.pushes("allocation")) == pushed
    after = await wire.final(name, await wire.change(name, label("x")))
    assert (after["moved"], after["moved_since"]) == ([], 1)


async def test_history_has_who_changed_what_and_the_result(wire, name):
    await wire.final(name, await wire.put(name, small(20), author="ana"))
    await wire.final(name, await wire.change(name, set_budget(12), author="bo", note="cuts\0"))
    first, second = (await wire.call("history", system=name))["changes"]
    assert (first["kind"], first["author"], "ops" in first) == ("put", "ana", False)
    assert (second["ops"], second["note"]) == (set_budget(12), "cuts\0")
    assert first["result"]["reliability"] == pytest.approx(best_of_small(20))
    assert second["result"]["uses"] == {"cost": 12}
    assert (await wire.call("history", system=name, limit=1))["changes"] == [second]
    assert (await wire.call("history", system=name, after=0, limit=1))["changes"] == [first]


async def test_a_mission_has_its_rate_in_the_history_and_the_metrics(server, wire, name):
    model = {"mission": "1y", "modules": {"fpga": {"reliability": {"fit": 300}}}}
    await wire.final(name, await wire.put(name, model))
    [record] = (await wire.call("history", system=name))["changes"]
    assert record["result"]["rate_unit"] == "fit"
    for rate in (record["result"]["failure_rate"], server.metrics()[f"system_failure_rate:{name}"]):
        assert rate == pytest.approx(3e-7)


async def test_the_list_and_the_metrics_show_each_systems_plan(server, wire, name):
    before = server.metrics()
    await wire.final(name, await wire.put(name, small(21)))
    await wire.refusal("change", system=name, ops=set_budget(-1))
    [summary] = [s for s in (await wire.call("list"))["systems"] if s["system"] == name]
    assert summary["budgets"] == {"cost": {"used": 20, "allowed": 21}}
    after = server.metrics()
    assert after[f"system_reliability:{name}"] == summary["reliability"]
    assert after[f"system_budget_used_ratio:cost:{name}"] == pytest.approx(20 / 21)
    assert (after[f"system_feasible:{name}"], after[f"system_revision:{name}"]) == (1, 1)
    for counter in ("changes_accepted_total", "changes_refused_total:invalid"):
        assert after[counter] == before[counter] + 1
    for counter in ("change_to_push_seconds_count", "search_seconds_count", "evaluations_total"):
        assert after[counter] > before[counter]


async def test_http_offers_the_same_operations(http):
    path = "/v1/systems/sh%C3%B6p%20%7B1%7D%3F"

    async def call(method, suffix="", status=200, **options):
        async with http.request(method, path + suffix, **options) as response:
            assert response.status == status, await response.text()
            return await response.json()

    assert await call("PUT", "?expect=0&author=7", json=small()) == {"revision": 1}
    assert (await call("PUT", "?expect=0", 409, json=small()))["data"] == {"kind": "conflict"}
    assert await call("POST", "/changes", json={"ops": set_budget(12)}) == {"revision": 2}
    allocation = await call("GET", "/allocation?revision=2&timeout=90")
    assert (allocation["system"], allocation["plan"]["uses"]) == ("shöp {1}?", {"cost": 12})
    assert (await call("GET", "/allocation?revision=3&timeout=0", 503))["message"]
    assert (await call("GET", "?revision=1"))["model"] == small()
    assert [c["revision"] for c in (await call("GET", "/changes?after=1"))["changes"]] == [2]
    assert "difference" in await call("POST", "/whatif", json={"ops": set_budget(20)})
    refusal = await call("POST", "/changes", 400, json={"ops": set_budget(-1)})
    assert refusal["data"]["problems"][0]["path"] == ["budgets", "cost"]
    assert "did you mean revision" in (await call("GET", "?revison=1", 400))["message"]
    await call("PATCH", "", 405)
    assert await call("DELETE") == {"revision": 2}
    assert (await call("GET", "", 404))["data"] == {"kind": "not_found"}


async def test_http_takes_msgpack_and_yaml(http, name):
    packed = {"Content-Type": "application/msgpack"}
    response = await http.put(f"/v1/systems/{name}", data=msgpack.packb(small()), headers=packed)
    assert msgpack.unpackb(await response.read()) == {"revision": 1}
    text, yaml = "modules: {a: {reliability: 0.9}}", {"Content-Type": "application/yaml"}
    assert (await http.put(f"/v1/systems/{name}", data=text, headers=yaml)).status == 200
    stored = await (await http.get(f"/v1/systems/{name}")).json()
    assert (stored["model"], stored["pushed"]) == ({"modules": {"a": {"reliability": 0.9}}}, 2)


async def test_every_message_matches_the_published_schema(wire, http, name):
    schema = await (await http.get("/v1/schema")).json()
    jsonschema.Draft202012Validator.check_schema(schema)

    def check(part, value):
        jsonschema.Draft202012Validator(
            {"$defs": schema["$defs"], "$ref": f"#/$defs/{part}"}
        ).validate(value)

    calls = [
        ("put", {"model": case("checkout"), "key": "k"}),
        ("subscribe", {"front": "plans"}),
        ("subscribe", {"stream": "changes", "after": 0}),
        ("allocation", {"revision": 1}),
        ("put", {"model": with_front() | {"budgets": {"cost": 5}}}),
        ("allocation", {"revision": 2}),
        ("change", {"ops": set_budget(20), "note": "n"}),
        ("whatif", {"ops": add("cache")}),
        ("get", {}),
        ("history", {}),
    ]
    calls = [(method, {"system": name, **params}) for method, params in calls]
    calls += [("list", {}), ("auth", {}), ("unsubscribe", {"subscription": 1})]
    for method, params in [*calls, ("delete", {"system": name})]:
        check(f"{method}.params", params)
        check(f"{method}.result", await wire.call(method, **params))
    await wire.push("deleted")
    await wire.refusal("put", system=name, model={})
    for message in wire.received:
        jsonschema.Draft202012Validator(schema).validate(message)
    with pytest.raises(jsonschema.ValidationError):
        check("put.params", {"system": name, "model": {"modules": 3}})
