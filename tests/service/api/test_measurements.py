"""Predicted beside measured, from the history."""

import pytest
from scipy.stats import binomtest

from livealloc.client import Client
from livealloc.service.measurements import MOST_KEPT
from tests.service.models import label, small


def running():
    """Today, two of web and one of db."""
    model = small() | {"programs": {"buy": {"modules": ["web", "db"]}}}
    for name, replicas in (("web", 2), ("db", 1)):
        model["modules"][name]["current"] = {"replicas": replicas}
    return model


def observe(failures, **what):
    return {"op": "observe", "trials": 1000, "failures": failures, "window": "1d", **what}


async def settled(wire, name, *ops):
    return await wire.final(name, await wire.change(name, list(ops)))


async def test_each_revision_keeps_what_was_measured_and_what_was_predicted(wire, http, name):
    await wire.final(name, await wire.put(name, running()))
    await settled(wire, name, observe(20, program="buy"))
    await settled(wire, name, observe(30, name="web", scope="module"), observe(0, name="db"))
    async with http.get(f"/v1/systems/{name}/measurements") as response:
        first, second = (await response.json())["points"]

    def wanted(failures, predicted):
        interval = binomtest(1000 - failures, 1000).proportion_ci(0.9)
        return {
            "reliability": 1 - failures / 1000,
            "interval": pytest.approx(list(interval), abs=1e-4),
            "predicted": pytest.approx(predicted),
        }

    assert (first["revision"], first["modules"]) == (2, {})
    assert first["programs"] == {"buy": wanted(20, (1 - 0.05**2) * 0.99)}
    # Evidence has revised both modules. They are still held to what was stated.
    assert second["modules"] == {"web": wanted(30, 1 - 0.05**2), "db": wanted(0, 0.99)}
    assert second["programs"]["buy"]["predicted"] < 0.97

    records = (await wire.call("history", system=name))["changes"]
    assert [record["time"] for record in records[1:]] == [first["time"], second["time"]]
    [listed] = [each for each in (await wire.call("list"))["systems"] if each["system"] == name]
    assert "measured" not in {*listed, *records[-1]["result"]}


async def test_a_point_tells_of_the_renames_since_the_one_before(wire, name):
    def rename(old, to):
        return {"op": "rename_module", "name": old, "to": to}

    async def renames(**options):
        points = (await wire.call("measurements", system=name, **options))["points"]
        return [point.get("renamed") for point in points]

    await wire.put(name, running())
    for op in (observe(0, name="db"), rename("db", "store"), rename("store", "disk")):
        await settled(wire, name, op)
    assert await renames() == [None, {"db": "store"}, {"store": "disk"}]
    assert await renames(after=1, limit=2) == [None, {"db": "disk"}]
    assert await renames(after=3) == [{"store": "disk"}]


@pytest.mark.parametrize(
    ("scope", "path", "value"),
    [
        ("replica", ["reliability"], 0.999),
        ("module", ["reliability"], 0.999),
        ("module", ["current", "replicas"], 3),
    ],
)
async def test_counts_are_not_held_against_a_module_stated_anew(wire, name, scope, path, value):
    await wire.put(name, running())
    report = observe(30, name="web", scope=scope)
    for op in (report, {"op": "set", "path": ["modules", "web", *path], "value": value}, report):
        await settled(wire, name, op)
    points = (await wire.call("measurements", system=name))["points"]
    assert [point["modules"]["web"].keys() - {"reliability", "interval"} for point in points] == [
        {"predicted"},
        {"outdated"},
        {"predicted"},
    ]


async def test_a_long_history_is_sampled_evenly_from_where_measuring_began(server, wire, name):
    await wire.put(name, running())
    for step in range(12):
        await settled(wire, name, *label(str(step)))
    for failures in range(13):
        await settled(wire, name, observe(failures, program="buy"))

    async with Client(server.url) as client:
        sample = await client.measurements(name, limit=4)
        assert await client.measurements(name, 25) == sample[-1:]
        assert await client.measurements(name, 26) == []
    assert [point["revision"] for point in sample] == [14, 18, 22, 26]
    assert [point["programs"]["buy"]["reliability"] for point in sample] == [1, 0.996, 0.992, 0.988]


async def test_of_very_many_programs_those_with_targets_and_the_busiest_are_kept(wire, name):
    programs = {f"p{at}": {"modules": ["web", "db"]} for at in range(MOST_KEPT + 5)}
    programs["p0"]["target"] = 0.5
    await wire.put(name, small() | {"programs": programs})
    counts = [observe(0, program=each, trials=at + 1) for at, each in enumerate(programs)]
    await settled(wire, name, *counts)
    [point] = (await wire.call("measurements", system=name))["points"]
    assert programs.keys() - point["programs"].keys() == {"p1", "p2", "p3", "p4", "p5"}
