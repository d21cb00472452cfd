"""Traces beside other files, and in a live model."""

import pytest

from livealloc.importers.drafting.draft import draft_model
from tests.cli.in_process import livealloc
from tests.importers.sync.test_merge import Live
from tests.support.traces import failing, otlp_text, visit

GOOD, BAD = visit("web", visit("db")), failing("web", failing("db"))
BUY = visit("web", visit("pay"), name="POST /buy")
MANIFESTS = """
    apiVersion: apps/v1
    kind: Deployment
    metadata: {name: db-v1}
    spec:
      replicas: 3
      selector: {matchLabels: {app: db}}
      template: {metadata: {labels: {app: db}}, spec: {containers: [{name: db, image: x}]}}
    ---
    apiVersion: v1
    kind: Service
    metadata: {name: db}
    spec: {selector: {app: db}, ports: [{port: 80}]}
"""


def counts(holder):
    return holder["observed"]["trials"], holder["observed"]["failures"]


def programs(live):
    return live.model.document["programs"]


def test_manifests_say_what_the_counts_measured(traced):
    model = draft_model(traced(*[GOOD] * 9, BAD, beside={"k.yaml": MANIFESTS}).declared, None)
    assert list(model["programs"]) == ["web GET /"]
    assert model["modules"].keys() == {"web", "db-v1"}
    assert counts(model["modules"]["db-v1"]) == (10, 1)
    assert model["modules"]["db-v1"]["observed"]["setting"] == "3 replicas"


def test_what_other_files_state_and_no_trace_shows_stays(traced):
    table = "module;depends_on;ignore\ndb;disk, cache (10%);\ncron;db;\npay;;yes"
    found = draft_model(traced(GOOD, BUY, beside={"t.csv": table}).declared, None)["programs"]
    assert found.keys() == {"web GET /", "web POST /buy", "cron"}
    series = ["db", "disk", "web", {"impact": 0.1, "of": "cache"}]
    assert found["web GET /"]["structure"] == {"series": series}
    assert found["web POST /buy"]["modules"] == ["web"]


@pytest.mark.parametrize("first_source", ["a", None])
def test_counts_replace_the_earlier_ones_and_never_add_up(traced, first_source):
    architecture = traced(*[GOOD] * 9, BAD)
    live = Live(draft_model(architecture.declared, first_source))
    assert live.sync(architecture).summary == {}
    assert counts(live.modules["db"]) == counts(programs(live)["web GET /"]) == (10, 1)
    live.sync(traced(*[GOOD] * 3))
    assert counts(live.modules["db"]) == counts(programs(live)["web GET /"]) == (3, 0)
    assert "risks" not in live.modules["db"]


def test_syncs_end_where_a_fresh_import_does(traced):
    live = Live("web>db")
    for requests in ([GOOD, BUY], [BAD, visit("web"), visit("web", failing("ads"))], [BUY]):
        live.sync(architecture := traced(*requests))
        fresh = draft_model(architecture.declared, "a")
        assert (programs(live), live.modules) == (fresh["programs"], fresh["modules"])


def test_a_sync_of_other_files_leaves_the_traces_of_the_first_import(traced, read):
    table = "module,replicas,depends_on\nweb,2,db\ndb,3,"
    live = Live(draft_model(traced(GOOD, BAD, beside={"t.csv": table}).declared, None))
    assert live.sync(read(table, suffix="csv")).summary == {}
    live.sync(traced(GOOD, BUY), "traces")
    assert programs(live).keys() == {"web GET /", "web POST /buy"}
    assert live.modules["db"]["sources"].keys() == {"a", "traces"}


def test_work_done_by_hand_stays(traced):
    live = Live(draft_model(traced(GOOD, BUY).declared, "a"))
    live.apply({"op": "rename_module", "name": "db", "to": "store"})
    live.patch(programs={"web GET /": {"weight": 7}, "web POST /buy": {"target": 0.9}})
    live.sync(traced(GOOD, visit("web")))
    assert programs(live)["web GET /"]["weight"] == 7
    assert programs(live)["web GET /"]["structure"]["series"][1] == {"impact": 0.5, "of": "store"}
    assert "web POST /buy" in programs(live)
    by_hand = {"series": None, "parallel": ["web", "store"]}
    live.patch(programs={"web GET /": {"structure": by_hand}})
    assert "set by hand" in live.sync(traced(GOOD)).warnings[0]


def test_traffic_is_an_opinion_where_functions_list_the_programs(traced):
    live = Live(draft_model(traced(GOOD, BUY).declared, "a"))
    unweighted = {name: {"weight": None} for name in programs(live)}
    live.patch(functions={"shop": {"programs": list(unweighted)}}, programs=unweighted)
    live.sync(traced(GOOD, GOOD, BUY))
    opinion = live.model.document["functions"]["shop"]["opinions"]["traces"]
    assert opinion == {"weights": {"web GET /": 2, "web POST /buy": 1}}


def test_counts_are_set_against_figures_that_come_later_but_not_against_new_replicas(traced, read):
    live = Live(draft_model(traced(*[GOOD] * 900).declared, "a"))
    live.sync(read("module,replicas,reliability\ndb,2,0.9", suffix="csv"), "b")
    observed = live.modules["db"]["observed"]
    assert (observed["setting"], observed["prior"], observed["trials"]) == ("2 replicas", 0.9, 900)
    live.sync(read("module,replicas,reliability\ndb,4,0.9", suffix="csv"), "b")
    assert live.modules["db"]["observed"] == observed


def test_a_module_that_takes_no_counts_does_not_stop_a_sync(traced):
    live = Live({"modules": {"db": {"reliability": 0.9, "replicas": {"max": 3}}}})
    assert "the counts of db are not sent" in live.sync(traced(GOOD)).warnings[0]
    assert counts(live.modules["web"]) == (1, 0)


def test_the_command_syncs_once_and_a_dry_run_stores_nothing(write, server):
    first, second = write("1.json", otlp_text(GOOD)), write("2.json", otlp_text(GOOD, BAD, BUY))
    flags = "--sync", "traced", "--source", "traces", "--url", server.url, "--json"
    steps = [(first,), (first,), (second, "--dry-run"), (second,), (second,)]
    outcomes = [livealloc("import", *step, *flags).json for step in steps]
    model = livealloc("pull", "traced", "--url", server.url, "--json").json
    assert [each["changed"] for each in outcomes] == [True, False, True, True, False]
    assert "web POST /buy" in outcomes[2]["allocation"]["plan"]["programs"]
    assert counts(model["modules"]["db"]) == (2, 1)


def test_a_service_is_the_workload_of_nearly_its_name(traced):
    request = visit("web", visit("db_v1service"))
    architecture = traced(request, beside={"k.yaml": MANIFESTS})
    assert architecture.declared.keys() == {"web", "db-v1"}
    assert any("db_v1service as db-v1" in warning for warning in architecture.warnings)


def test_an_inner_service_s_calls_count_by_their_retries_and_their_share(traced):
    retried = visit("web", visit("pay", failing("bank"), visit("bank")))
    plain = visit("web", visit("pay", visit("bank"), visit("db")))
    impacts = traced(retried, *[plain] * 3).declared["pay"].impacts
    # One of five attempts fails, and each failure is tried once more.
    assert impacts == {"bank": 0.2, "db": 0.75}


def test_a_changed_program_that_is_no_longer_traced_stays_with_a_warning(traced):
    model = draft_model(traced(GOOD, BUY).declared, "a")
    model["programs"]["web POST /buy"]["weight"] = 7
    live = Live(model)
    assert any("no trace shows web POST /buy" in w for w in live.sync(traced(GOOD)).warnings)
