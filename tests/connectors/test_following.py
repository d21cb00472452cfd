"""From readings to changes, with no server."""

import random

import pytest

from livealloc.connectors.following.plan import plan_following
from livealloc.connectors.metrics.base import Call, Service, Tally
from livealloc.connectors.metrics.reading import Reading
from livealloc.connectors.metrics.traffic import Traffic
from livealloc.connectors.metrics.workloads import Workload
from livealloc.importers.architecture import Architecture, Declaration
from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.sync.merge import plan_sync
from livealloc.model import apply_change, validate

MODULE = {"reliability": 0.99, "replicas": {"min": 1, "max": 9}, "current": {"replicas": 2}}
MILLION = 1_000_000


def service(text):
    namespace, _, name = text.rpartition("/")
    return Service(namespace, name) if text else None


def reading(calls=None, workloads=None, loads=None, covered=True, addresses=None):
    """`a>b` is a call and `a~b` a message. A workload is (replicas, usual, samples, unready)."""
    traffic = Traffic(covered=covered, counts_failures=True)
    for text, tally in (calls or {}).items():
        ends = map(service, text.replace("~", ">").split(">"))
        traffic.calls[Call(*ends, "~" in text)] = Tally(*tally)
    traffic.recent = set(traffic.calls)
    traffic.loads = {service(name): load for name, load in (loads or {}).items()}
    traffic.addresses = {service(name): {service(at)} for name, at in (addresses or {}).items()}
    running = {
        service(name): Workload(now, usual, Tally(*readiness), covered)
        for name, (now, usual, *readiness) in (workloads or {}).items()
    }
    return Reading("7d", traffic, running)


class Live:
    def __init__(self, *names, **model):
        self.model = validate({"modules": dict.fromkeys(names, MODULE)} | model)

    def follow(self, *arguments, **options):
        """Also holds that the same reading changes nothing the second time."""
        seen = reading(*arguments, **options)
        sync = plan_following(self.model, seen).finish()
        self.change(*sync.ops)
        assert plan_following(self.model, seen).finish().ops == []
        self.said = "\n".join(sync.warnings)
        return sync.ops

    def change(self, *ops):
        self.model = apply_change(self.model, list(ops)).model if ops else self.model

    def set(self, *path, to):
        self.change({"op": "set", "path": list(path), "value": to})

    def __getitem__(self, name):
        return self.model.document["modules"][name]

    def program(self, name):
        return self.model.document["programs"][name]


@pytest.mark.parametrize(
    "stated",
    [
        {},
        {"reliability": [0.98, 0.999]},
        {"reliability": {"mtbf": "4d", "mttr": 1}, "failover": 0.1},
    ],
)
def test_both_kinds_of_evidence_depend_on_the_last_reading_alone(stated):
    rng, modules = random.Random(1), {"web": MODULE | stated}
    last = {">web": (MILLION, 50_000)}, {"web": (2, 2, 4000, 400)}
    live, fresh = Live(modules=modules), Live(modules=modules)
    for _ in range(25):
        calls = {">web": (MILLION, rng.choice([0, 20, 3000]))}
        workloads = {"web": (rng.randint(1, 3), 2, 4000, rng.choice([0, 30, 100]))}
        live.follow(*rng.choice([(calls, workloads), (calls, {}), ({}, workloads)]))
    live.follow(*last)
    fresh.follow(*last)
    assert live["web"] == fresh["web"]
    replica = live.model.modules["web"]
    assert replica.unit.reliability.low == pytest.approx(1 - 400 / 4000, abs=0.01)
    assert "unexplained" in replica.risks


def test_one_kind_of_evidence_outlasts_a_gap_in_the_other():
    live = Live("web")
    live.follow({">web": (MILLION, 5000)}, {"web": (2, 2, 4000, 80)})
    ready = live["web"]["reliability"]
    live.follow({">web": (MILLION, 9000)})
    assert live["web"]["reliability"] == ready
    live.follow({}, {"web": (2, 2, 4000, 200)})
    assert live["web"]["observed"]["failures"] == 9000 and live["web"]["reliability"] < ready


def test_a_figure_stated_later_is_the_new_prior():
    seen = {">web": (MILLION, 5000)}, {"web": (2, 2, 400, 8)}
    live, fresh = Live("web"), Live(modules={"web": MODULE | {"reliability": 0.95}})
    live.follow(*seen)
    live.set("modules", "web", "reliability", to=0.95)
    live.follow(*seen)
    fresh.follow(*seen)
    assert live["web"] == fresh["web"]


def test_a_risk_added_by_hand_shrinks_what_is_unexplained():
    live = Live("web")
    live.follow({">web": (MILLION, 5000)})
    live.set("modules", "web", "risks", "deploys", to={"reliability": 0.997})
    live.follow({">web": (MILLION, 5000)})
    assert live["web"]["risks"]["unexplained"]["reliability"] == pytest.approx(
        [0.998] * 2, abs=3e-4
    )


def test_failures_are_weighed_against_the_replicas_that_met_them():
    live = Live("web")
    live.follow({">web": (MILLION, 10_000)}, {"web": (3, 1, 0, 0)})
    assert live["web"]["current"] == {"replicas": 3} and "risks" not in live["web"]


def test_little_changes_send_nothing():
    live = Live(modules={"web": MODULE | {"need": {"load": 1, "capacity": 400}}})
    live.follow({">web": (MILLION, 5000)}, {"web": (2, 2, 4000, 80)}, {"web": 390})
    assert not live.follow({">web": (1.2e6, 6300)}, {"web": (2, 2, 4000, 90)}, {"web": 398})
    assert live.follow({">web": (MILLION, 5000)}, {}, {"web": 401}), "it needs another replica"


@pytest.mark.parametrize(
    ("call", "impact", "own"),
    [
        ({"web>db": (MILLION, 900)}, 1, 100),
        ({"web~db": (MILLION, 900)}, 1, 1000),
        ({"web>db": (MILLION, 90_000)}, 0, 1000),
        # Retried, so that one failure in ten gets through.
        ({"web>db": (MILLION, 9000)}, 0.1, 100),
        # Made by one request in ten, so that every failure does.
        ({"web>db": (100_000, 900)}, 0.1, 100),
        ({"web>": (MILLION, 900)}, 1, 100),
        ({"web>db": (MILLION, 90_000)}, 1, None),
    ],
)
def test_a_caller_is_not_blamed_for_its_callees(call, impact, own):
    live = Live("web", "db", structure={"series": ["web", {"impact": impact, "of": "db"}]})
    live.follow({">web": (MILLION, 1000)} | call)
    assert live["web"].get("observed", {}).get("failures") == own
    assert ("cannot be told" in live.said) == (own is None)


def test_a_prometheus_that_has_lost_its_history_replaces_nothing():
    live = Live(modules={"web": MODULE | {"need": {"load": 1, "capacity": 400}}})
    live.follow({">web": (MILLION, 5000)}, {"web": (2, 2, 4000, 80)}, {"web": 700})
    young = {">web": (900, 0)}, {"web": (2, 2, 4, 0)}, {"web": 3}
    assert not live.follow(*young, covered=False) and "history is short" in live.said
    assert not live.follow({}, {"web": (0, 2, 0, 0)}) and "scaled to 0" in live.said
    assert live.follow(*young)


def test_what_is_done_by_hand_stays():
    calls = {">web": (900, 0), ">api": (100, 0), "web>db": (900, 0), "web>ads": (900, 0)}
    modules = {"web": MODULE | {"need": {"load": 1, "capacity": 400}}, "db": MODULE}
    modules["api"] = MODULE | {"labels": {"follow_skip": "replicas, Readiness"}}
    live = Live(modules=modules, programs={name: {"modules": [name]} for name in ("web", "api")})
    live.follow(calls, {"api": (5, 5, 900, 9)}, {"web": 100})
    assert set(live.program("web")["modules"]) == {"web", "db", "ads"}
    assert live["api"]["current"] == {"replicas": 2} and "samples" not in live["api"]["followed"]
    live.change(
        {"op": "remove_module", "name": "ads"},
        {"op": "unlink", "program": "web", "name": "db"},
        {"op": "observe", "name": "db", "trials": 10, "failures": 1},
        {"op": "rename_module", "name": "db", "to": "store"},
    )
    live.set("modules", "web", "need", "load", to=750)
    live.set("programs", "api", "weight", to=7)
    store = live["store"]
    live.follow(calls | {">api": (800, 0)}, {}, {"web": 200})
    assert live.model.modules.keys() == {"web", "api", "store"} and live["store"] == store
    assert (live.program("web")["modules"], live.program("api")["weight"]) == (["web"], 7)
    assert live["web"]["need"]["load"] == 750
    for said in ("load of web is set by hand", "store: its counts add up", "these services: ads"):
        assert said in live.said


@pytest.mark.parametrize("in_programs", [False, True])
def test_a_new_callee_matters_as_its_caller_does_and_a_queue_not_at_all(in_programs):
    structure = {"structure": {"series": ["web", {"impact": 0.2, "of": "ads"}]}}
    live = Live("web", "ads", **({"programs": {"buy": structure}} if in_programs else structure))
    live.follow(dict.fromkeys(["ads>rank", "web~mail", "mail>smtp", "x>y"], (10, 0)))
    holder = live.program("buy") if in_programs else live.model.document
    assert holder["structure"]["series"] == [
        "web",
        {"impact": 0.2, "of": {"series": ["ads", "rank"]}},
        {"impact": 0, "of": "mail"},
        {"impact": 0, "of": "smtp"},
    ]
    assert "no module matches these services: x, y" in live.said


def test_a_call_that_one_operation_makes_is_not_given_to_the_others():
    programs = {"web GET /": {"modules": ["web"]}, "web POST /": {"modules": ["web", "pay"]}}
    live = Live("web", "pay", programs=programs)
    live.follow({">web": (900, 0), "web>pay": (90, 0)})
    assert live.program("web GET /") == programs["web GET /"]
    assert "programs from others: web GET /, web POST /" in live.said


def test_a_new_entry_point_gets_a_program_and_a_gateway_does_not():
    live = Live("web", "db", programs={"web": {"modules": ["web", "db"]}})
    calls = [">gateway", "gateway>web", "web>db", ">admin", "admin>db", "job>db"]
    live.follow(dict.fromkeys(calls, (100, 0)))
    assert live.program("admin")["modules"] == ["admin", "db"]
    assert live.model.modules.keys() == {"web", "db", "admin"}


def test_namespaces_are_told_apart_or_the_doubt_is_said():
    modules = dict.fromkeys(["a/db", "b/db", "web", "Cart"], MODULE)
    live = Live(modules=modules | {"x": MODULE | {"labels": {"follow_as": "b/api"}}})
    names = ["a/db", "b/db", "a/web", "b/web", "a/cart", "a/api", "b/api"]
    live.follow({}, {name: (at, at, 0, 0) for at, name in enumerate(names, 3)})
    replicas = {name: module.current.count for name, module in live.model.modules.items()}
    assert replicas == {"a/db": 3, "b/db": 4, "web": 2, "Cart": 7, "x": 9}
    assert "several services have one module's name: a/web, b/web" in live.said
    assert not live.follow({}, {"b/cart": (1, 1, 0, 0)}), "a namesake does not take over in a gap"


def test_a_workload_is_taken_from_the_namespace_that_the_calls_show():
    live = Live("web")
    live.follow({"a/web>a/db": (9, 0)}, {"a/db": (3, 3, 0, 0), "b/db": (5, 5, 0, 0)})
    assert live["db"]["followed"]["workload"] == "a/db"


def test_workloads_behind_one_address_are_one_module_or_alternatives():
    calls = {"s/web>s/cart-v1": (900, 9), "s/web>s/cart-v2": (100, 1)}
    addresses = dict.fromkeys(["s/cart-v1", "s/cart-v2"], "s/cart")
    one, two = Live("web", "cart"), Live("web", "cart-v1")
    for live in (one, two):
        live.follow(calls, addresses=addresses)
    assert one["cart"]["observed"]["trials"] == 1000 and len(one.model.modules) == 2
    assert two.model.document["structure"] == {
        "series": ["web", {"parallel": ["cart-v1", "cart-v2"]}]
    }


def test_traffic_is_one_more_opinion_and_a_silent_program_keeps_its_share():
    names = ["a", "b", "c"]
    function = {"programs": names, "opinions": {"product": {"weights": {"a": 1}}}}
    live = Live(*names, programs={n: {"modules": [n]} for n in names}, functions={"f": function})
    live.follow({">a": (100, 0), ">b": (400, 0), ">c": (500, 0)})
    live.set("functions", "f", "opinions", "prometheus", "trust", to=0.5)
    live.follow({">a": (400, 0), ">b": (100, 0)})
    assert live.model.document["functions"]["f"]["opinions"] == function["opinions"] | {
        "prometheus": {"trust": 0.5, "weights": {"a": 40, "b": 10, "c": 50}}
    }


def test_a_module_that_cannot_take_a_figure_does_not_hold_up_the_rest():
    options = {"options": {"s": {"reliability": 0.9}, "l": {"reliability": 0.99}}}
    modules = {
        "web": MODULE,
        "chosen": MODULE | {"reliability": {"min": 0.9, "max": 0.999}},
        "mixed": options | {"replicas": {"max": 4}, "current": {"options": {"s": 1, "l": 1}}},
        "tested": {"testing": {"faults": 20, "rate": 0.01, "max_hours": 500}},
        "overrun": MODULE | {"need": {"load": 5000, "capacity": 1000}},
    }
    live = Live(modules=modules)
    live.follow({f">{n}": (9000, 9) for n in modules}, dict.fromkeys(modules, (3, 3, 900, 9)))
    assert live["web"]["observed"]["failures"] == live["mixed"]["observed"]["failures"] == 9
    assert "failures of chosen are not sent" in live.said and "replicas of mixed" in live.said


def test_a_lifetime_takes_no_counts_and_does_not_hold_up_the_rest():
    modules = {"web": MODULE, "pump": MODULE | {"reliability": {"fit": 300}, "standby": True}}
    live = Live(modules=modules, mission="1y", target={"fit": 90000})
    live.follow({f">{n}": (9000, 9) for n in modules}, dict.fromkeys(modules, (3, 3, 900, 9)))
    assert live["web"]["observed"]["failures"] == 9 and "has a lifetime" in live.said
    assert live["pump"]["reliability"] == {"fit": 300} and "observed" not in live["pump"]


def test_a_sync_carries_on_as_if_nothing_had_been_followed():
    def files(*declarations):
        return Architecture({each.name: each for each in declarations})

    web, db, admin = Declaration("web", {"db"}), Declaration("db"), Declaration("admin", {"db"})
    live = Live(**draft_model(files(web, db, admin).declared, "repo"))
    calls = dict.fromkeys([">web", "web>db", "db>disk", "admin>db"], (9000, 90))
    seen = calls | {">admin": (1000, 90)}, {"db": (2, 2, 900, 9)}
    live.follow(*seen)
    assert plan_sync(live.model.document, files(web, db, admin), "repo").ops == []
    db = Declaration("db", {"disk"}, figures={"reliability": 0.9})
    disk = Declaration("disk", figures={"cost": 7})
    live.change(*plan_sync(live.model.document, files(web, db, disk), "repo").ops)
    assert live["db"]["reliability"] == 0.9 and live["disk"]["uses"] == {"cost": 7}
    live.follow(*seen)
    assert live["db"]["followed"]["stated"] == 0.9 and "admin" not in live.model.modules


def test_a_change_sent_in_parts_ends_where_a_whole_one_does():
    calls = {f"s{n // 2}>s{n}": (9000, n) for n in range(2, 12)} | {"s3~s4": (9, 0), ">s1": (9, 0)}
    whole, parts = (Live("s1", programs={"s1": {"modules": ["s1"]}}) for _ in range(2))
    whole.follow(calls)
    for _ in range(12):
        parts.change(*plan_following(parts.model, reading(calls), most=3).finish().ops)
    assert parts.model.document == whole.model.document
