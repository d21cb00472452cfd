"""A change gives the plan that its what-if showed, unless it finds a better one."""

from pathlib import Path

import pytest

from livealloc.examples import example_path
from livealloc.model import read_document
from tests.service.models import best_of_small, set_budget, small, with_front
from tests.support.server import Server
from tests.support.wire import connect

CASES = Path(__file__).parents[2] / "cases"
# No clock ends this search, so it takes the same course on any machine.
BRIEF = {"generations": 8, "seconds": 60}
FRONT = {"objectives": ["reliability", "cost"], "search": BRIEF}
# Two searches of such a front put its knee in different places.
BRIDGE = read_document(CASES / "rrap-bridge.yaml") | FRONT
# This search is too short to find anything that it has not been given.
FEEBLE = {"algorithm": "de", "generations": 1, "population": 4, "retain": 0}


def set_search(**search):
    return [{"op": "set", "path": ["search"], "value": search}]


def choices(allocation):
    modules = allocation["plan"]["modules"].values()
    return [(module["replicas"], module.get("unit_reliability")) for module in modules]


async def applied(wire, name, ops, **params):
    return await wire.final(name, await wire.change(name, ops, **params))


async def test_the_same_ops_are_searched_in_the_same_way_as_their_what_if(wire, name):
    await wire.put(name, BRIDGE | {"search": BRIEF | {"algorithm": "nsga2"}})
    shown = await wire.call("whatif", system=name, ops=set_budget(160))
    assert shown["revision"] == 1
    assert choices(await applied(wire, name, set_budget(160))) == choices(shown)


@pytest.mark.parametrize("more", [{}, {"stability": 0.01}, {"pick": "most_reliable"}])
async def test_the_plan_shown_stands_although_the_search_takes_another_course(wire, name, more):
    await wire.put(name, BRIDGE | more)
    shown = await wire.call("whatif", system=name, ops=set_budget(160))
    ops = set_budget(160) + set_search(**BRIEF, seed=7)
    got = await applied(wire, name, ops, start=shown["start"])
    assert choices(got) == choices(shown)
    assert got["front"][got["plan_index"]]["uses"] == shown["plan"]["uses"]


async def test_a_plan_outlives_a_restart_between_its_what_if_and_its_change(tmp_path):
    model = read_document(example_path("shop"))
    with Server(tmp_path) as server:
        async with connect(server) as wire:
            await wire.put("shop", model)
            shown = await wire.call("whatif", system="shop", ops=set_budget(9000))
        server.kill()
        async with connect(server.start()) as wire:
            ops = set_budget(9000) + set_search(**FEEBLE)
            got = await applied(wire, "shop", ops, start=shown["start"])
    assert choices(got) == choices(shown)


@pytest.mark.parametrize(
    "start",
    [
        {"web|replicas": 1, "db|replicas": 1},
        {"web|replicas": 5, "db|replicas": 3},
        {"web|replicas": 1e18, "db|replicas": -2.5, "gone|odds": 3},
        {},
    ],
    ids=["worse", "over budget", "out of range", "empty"],
)
async def test_a_start_is_scored_afresh_and_loses_to_a_better_plan(wire, name, start):
    await wire.put(name, small())
    got = await applied(wire, name, set_budget(18), start=start)
    assert got["status"] == "optimal"
    assert got["plan"]["reliability"] == pytest.approx(best_of_small(18), rel=1e-12)


@pytest.mark.parametrize(
    ("pick", "start", "wanted"),
    [
        ("knee", (1, 1), [(1, 1)]),
        ("knee", (1, 2), [(2, 1), (3, 1), (4, 1)]),
        ("cheapest", (3, 2), [(1, 1)]),
    ],
    ids=["stands beside the knee", "loses to a plan better in both ways", "is not the cheapest"],
)
async def test_on_a_front_a_start(wire, name, pick, start, wanted):
    await wire.put(name, with_front() | {"pick": pick})
    start = dict(zip(["web|replicas", "db|replicas"], start, strict=True))
    got = await applied(wire, name, set_budget(20), start=start)
    assert tuple(replicas for replicas, _ in choices(got)) in wanted


@pytest.mark.parametrize("start", ["plan", [1], {"web|replicas": "2"}, {"modules": {"web": 2}}])
async def test_a_start_of_another_form_is_refused(wire, name, start):
    await wire.put(name, small())
    refused = await wire.refusal("change", system=name, ops=set_budget(18), start=start)
    assert "start: must be the `start` of a what-if's result" in refused.message


async def test_a_rename_leaves_the_plan_where_it_was_on_its_front(wire, name):
    before = await wire.final(
        name, await wire.put(name, read_document(example_path("shop")) | FRONT)
    )
    first = next(iter(before["plan"]["modules"]))
    got = await applied(wire, name, [{"op": "rename_module", "name": first, "to": "renamed"}])
    assert (got["moved"], choices(got)) == ([], choices(before))


async def test_a_plan_beside_the_knee_outlasts_a_rename_but_not_a_new_budget_with_one(wire, name):
    knee = await wire.final(name, await wire.put(name, with_front()))
    await applied(wire, name, set_budget(20), start={"web|replicas": 1, "db|replicas": 1})
    there, back = (
        {"op": "rename_module", "name": a, "to": b} for a, b in (("db", "x"), ("x", "db"))
    )
    assert (await applied(wire, name, [there]))["moved"] == []
    assert choices(await applied(wire, name, [back, *set_budget(21)])) == choices(knee)


@pytest.mark.parametrize("search", [BRIEF, {"seconds": 0.02}], ids=["finished", "out of time"])
async def test_renames_and_their_reverts_start_no_search_however_fast_they_come(wire, name, search):
    model = BRIDGE | {"search": search | {"algorithm": "nsga2"}}
    before = await wire.final(name, await wire.put(name, model))
    first = next(iter(model["modules"]))
    there, back = (
        [{"op": "rename_module", "name": a, "to": b}] for a, b in ((first, "x"), ("x", first))
    )
    assert choices(await wire.call("whatif", system=name, ops=there)) == choices(before)
    sent = [await wire.send("change", system=name, ops=ops) for ops in [there, back] * 4]
    got = await wire.final(name, max([(await wire.result(each))["revision"] for each in sent]))
    assert (got["plan"], got["front"]) == (before["plan"], before["front"])
    assert got["search"]["evaluations"] == 0
