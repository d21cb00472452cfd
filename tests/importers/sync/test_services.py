"""Syncs of models with zones, risks, soft calls and named blocks."""

import random

import pytest

from livealloc.importers.drafting.assumed import assumed_in_model, assumed_in_module
from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.sync.structures import alike
from tests.importers.sync.test_merge import Live


@pytest.fixture
def table(read):
    def table(columns, *rows, zones=None):
        architecture = read("\n".join([f"module;{columns}", *rows]), suffix="csv")
        architecture.zone_count = zones
        return architecture

    return table


def imported(architecture):
    return Live(draft_model(architecture.declared, "a"))


def test_zones_are_added_when_needed_and_never_changed(table):
    live = Live("web")
    assert live.sync(table("zones", "web;all", zones=2)).summary["add zone"] == ["a", "b"]
    live.patch(zones={"a": "99%"})
    assert "has its own 2" in live.sync(table("zones", "web;all", zones=3)).warnings[0]
    live.sync(table("zones", "web;A, east"))
    assert live.modules["web"]["zones"] == ["a", "east"]
    live.sync(table("zones", "web;"))
    assert live.model.document["zones"] == {"a": "99%", "b": 0.9995, "east": 0.9995}
    assert "zones" not in live.modules["web"]


def test_risks_and_zones_set_by_hand_stay(table):
    columns = "zones;risk.deploys;risk.certs"
    live = imported(table(columns, "web;all;99%;99%"))
    mine = {"deploys": {"reliability": 0.9}, "dns": {"reliability": 0.8}}
    live.patch(modules={"web": {"risks": mine, "zones": ["b"]}})
    live.sync(table(columns, "web;a;98%;97%"))
    assert live.modules["web"]["risks"] == mine | {"certs": {"reliability": 0.97}}
    live.sync(table(columns, "web;;;"))
    assert (live.modules["web"]["risks"], live.modules["web"]["zones"]) == (mine, ["b"])


def test_a_failover_is_not_parted_from_its_repair_time(table):
    live = imported(table("mtbf;mttr", "db;30d;1h"))
    live.patch(modules={"db": {"failover": "30s"}})
    assert "needs mtbf" in live.sync(table("reliability", "db;99%")).warnings[0]
    assert live.modules["db"]["reliability"] == {"mtbf": "30d", "mttr": 1}


def test_standby_is_given_no_zones(table):
    live = imported(table("zones", "web;all", "pump;"))
    pump = {"reliability": {"fit": 300}, "standby": True, "common_cause": None}
    live.patch(mission="1y", modules={"pump": pump})
    assert "standby" in live.sync(table("zones", "web;a", "pump;a")).warnings[0]
    assert "zones" not in live.modules["pump"] and live.modules["web"]["zones"] == ["a"]


def test_a_named_block_is_seen_through_and_left_alone():
    live = Live("web>db,etcd cron>db,etcd")
    blocks = {"quorum": {"series": ["etcd"]}, "storage": {"series": ["db", "quorum"]}}
    structure = {"series": ["web", {"impact": "10%", "of": "storage"}]}
    live.patch(blocks=blocks, programs={"web": {"modules": None, "structure": structure}})
    sync = live.sync("web>db,new cron>db,etcd")
    assert sync.warnings == ["etcd stays in web: a named block holds it"]
    assert live.model.document["blocks"] == blocks
    assert live.programs["web"] == {"web", "db", "etcd", "new"}


def test_soft_calls_follow_through_a_rename_but_not_into_a_tuned_structure(table):
    live = imported(table("depends_on", "web;db, ads (10%)"))
    live.apply({"op": "rename_module", "name": "db", "to": "z"})
    live.sync(table("depends_on", "web;db, ads (20%)"))
    structure = live.model.document["programs"]["web"]["structure"]
    assert structure == {"series": ["web", "z", {"impact": 0.2, "of": "ads"}]}

    tuned = {"series": ["web", {"parallel": ["z", "ads"]}]}
    live.patch(programs={"web": {"structure": tuned}})
    assert "set by hand" in live.sync(table("depends_on", "web;db, ads (30%)")).warnings[0]
    assert live.model.document["programs"]["web"]["structure"] == tuned


@pytest.mark.parametrize("seed", range(12))
def test_syncs_of_soft_calls_end_where_a_fresh_import_does(table, seed):
    rng = random.Random(seed)

    def files():
        names = rng.sample("abcdef", rng.randint(2, 6))
        soft = ["", "", " (0%)", " (10%)", " (100%)"]
        calls = (", ".join(n + rng.choice(soft) for n in rng.sample(names, 2)) for _ in names)
        return table("depends_on", *map(";".join, zip(names, calls, strict=True)))

    live = imported(files())
    for _ in range(8):
        live.sync(architecture := files())
        fresh = imported(architecture)
        assert live.programs == fresh.programs
        for name, program in fresh.model.document["programs"].items():
            synced = live.model.document["programs"][name]
            assert alike(synced.get("structure"), program.get("structure"))


def test_figures_stay_marked_as_assumed_until_a_source_or_the_user_gives_them(table):
    live = imported(table("zones;cost", "web;all;3"))
    assert assumed_in_module(live.modules["web"]) == ["reliability", "common_cause", "max_replicas"]
    # The very figure that was assumed, but now it is stated.
    live.sync(table("zones;cost;reliability", "web;all;3;0.995", "db;east;;"))
    assert assumed_in_module(live.modules["web"]) == ["common_cause", "max_replicas"]
    assert "cost" in assumed_in_module(live.modules["db"])
    live.patch(zones={"a": "99%"})
    marks = assumed_in_model(live.model.document)
    assert (marks["zone"], marks["budget"]) == (["b", "c", "east"], ["cost"])
