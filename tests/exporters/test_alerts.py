"""The exported rules and Sloth's queries, run by the real Prometheus engine."""

import json
import re

import pytest
from ruamel.yaml import YAML

from tests.cases import outside
from tests.cli.in_process import livealloc
from tests.docs.pages import blocks
from tests.support.programs import assert_passes, program

HOSTILE = "a\"b\\c {{ .x }} $window `{{{ no: #.*' 支付"
SPANS = "traces_span_metrics_calls_total"


def shop(web="web", buy="web", **more):
    """Each module's `slo` is 99.9%."""
    module = {"reliability": 0.999999}
    return {
        "modules": {web: module | {"labels": {"owner": "ada"}}, "db": module},
        "programs": {buy: {"target": 0.998001, "modules": [web, "db"]}},
        **more,
    }


@pytest.fixture
def export(tmp_path):
    def export(format_, *flags, model=None):
        (path := tmp_path / "shop.json").write_text(json.dumps(model or shop()))
        return livealloc("export", path, "--format", format_, *flags)

    return export


def counter(name, *phases, **labels):
    """A phase is so many minutes, and the count in each. It starts once there is one to count."""
    values, total = [], 0
    for minutes, each in phases:
        for _ in range(minutes):
            total += each
            values.append(str(int(total + 1e-9)) if total else "_")
    return {"series": name + selector(labels), "values": " ".join(values)}


def selector(labels):
    pairs = (f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in labels.items())
    return "{" + ",".join(pairs) + "}"


def spans(service, status, *phases, kind="SERVER", name="GET /"):
    labels = {"span_kind": f"SPAN_KIND_{kind}", "status_code": f"STATUS_CODE_{status}"}
    return counter(SPANS, *phases, service_name=service, span_name=name, **labels)


@pytest.fixture
def evaluate(tmp_path):
    def evaluate(rules, series, expected, interval="1m", **more):
        """`expected` has (minute, query, [(labels, value)])."""
        assert rules
        (tmp_path / "rules.yml").write_text(rules)
        checks = [
            {
                "expr": query,
                "eval_time": f"{minute}m",
                "exp_samples": [{"labels": selector(each), "value": v} for each, v in samples],
            }
            for minute, query, samples in expected
        ]
        case = {"interval": "1m", "input_series": series, "promql_expr_test": checks, **more}
        cases = {"rule_files": ["rules.yml"], "evaluation_interval": interval, "tests": [case]}
        (tmp_path / "cases.yml").write_text(json.dumps(cases, ensure_ascii=False))
        assert_passes(program("promtool"), "check", "rules", "--lint-fatal", tmp_path / "rules.yml")
        assert_passes(program("promtool"), "test", "rules", tmp_path / "cases.yml")

    return evaluate


def firing(minute, severity, *whose):
    query = f'count by (slo_kind, slo_name) (ALERTS{{severity="{severity}"}})'
    return minute, query, [({"slo_kind": kind, "slo_name": name}, 1) for kind, name in whose]


WEB, DB, JOURNEY = ("module", "web"), ("module", "db"), ("program", "web")


@pytest.mark.parametrize("interval", ["1m", "30s"])
def test_an_outage_pages_within_minutes_and_clears_after(export, evaluate, interval):
    series = [
        spans("web", "UNSET", (360, 600), (10, 300), (50, 600)),
        spans("web", "ERROR", (360, 0), (10, 300), (50, 0)),
    ]
    expected = [
        *(firing(359, severity) for severity in ("page", "ticket")),
        firing(368, "page", WEB, JOURNEY),
        firing(410, "page"),
        firing(410, "ticket", WEB, JOURNEY),
    ]
    evaluate(export("prometheus").out, series, expected, interval)


def test_a_slow_burn_raises_a_ticket_and_one_within_the_budget_nothing(export, evaluate):
    series = [
        *(spans(name, "UNSET", (130, 10_000)) for name in ("web", "db")),
        spans("web", "ERROR", (130, 9)),
        spans("db", "ERROR", (130, 40)),
    ]
    evaluate(export("prometheus").out, series, [firing(125, "page"), firing(125, "ticket", DB)])


@pytest.mark.parametrize(("flags", "paged"), [((), ()), (("--min-failures", 2), (DB,))])
def test_a_few_failures_at_low_traffic_stay_quiet(export, evaluate, flags, paged):
    series = [spans("db", "UNSET", (60, 0.2)), spans("db", "ERROR", (30, 1e-6), (3, 1), (27, 0))]
    evaluate(export("prometheus", *flags).out, series, [firing(40, "page", *paged)])


def test_an_outage_at_low_traffic_still_pages(export, evaluate):
    series = [spans("db", "ERROR", (60, 0.2))]
    evaluate(export("prometheus").out, series, [firing(15, "page"), firing(40, "page", DB)])


def test_a_failure_that_is_passed_on_pages_its_source_and_the_program(export, evaluate):
    series = [spans(name, "ERROR", (15, 50)) for name in ("web", "db")]
    series.append(spans("web", "ERROR", (15, 50), kind="CLIENT"))
    evaluate(export("prometheus").out, series, [firing(10, "page", DB, JOURNEY)])


def test_the_documented_query_lists_what_matches_no_series(export, evaluate):
    (query,) = (block.text for block in blocks("text", pages=["docs/export.md"]))
    expected = [(5, f"count by (slo_name) ({query})", [({"slo_name": "db"}, 1)])]
    evaluate(export("prometheus").out, [spans("web", "UNSET", (9, 5))], expected)


def test_names_stay_text_in_queries_labels_and_annotations(export, evaluate):
    journey = f"{HOSTILE} GET /a.b/{{id}}"
    model = shop(HOSTILE, journey)
    model["modules"][HOSTILE]["labels"] = {"owner": "{{ .x }}", "severity": "x", "a.b/c": "1"}
    series = [
        spans(HOSTILE, "ERROR", (15, 50), name="GET /a.b/17"),
        spans(HOSTILE, "UNSET", (15, 50), name="GET /axb/17"),
    ]

    def alerts(kind, name, share, **labels):
        labels |= {"slo_system": "shop", "slo_kind": kind, "slo_name": name}
        return [
            {
                "exp_labels": labels | {"severity": severity},
                "exp_annotations": {
                    "summary": f"The {kind} {name} of shop is {pace} using up its error budget.",
                    "description": f"{share}% of its requests failed.",
                },
            }
            for severity, pace in (("page", "quickly"), ("ticket", "steadily"))
        ]

    whole = alerts("program", journey, 100)
    whole += alerts("module", HOSTILE, 50, owner="{{ .x }}", label_severity="x", a_b_c="1")
    check = {"eval_time": "10m", "alertname": "ErrorBudgetBurn", "exp_alerts": whole}
    evaluate(export("prometheus", model=model).out, series, [], alert_rule_test=[check])
    for slo in YAML(typ="safe").load(export("sloth", model=model).out)["slos"]:
        assert re.fullmatch(r"[a-z0-9][-a-z0-9]*[a-z0-9]", slo["name"])
        for query in slo["sli"]["events"].values():
            assert "{{" not in query.replace("{{.window}}", "")


def istio(each, reporter="source", code="200", grpc="", namespace="shop"):
    labels = {"destination_workload": "web", "destination_workload_namespace": namespace}
    labels |= {"reporter": reporter, "response_code": code, "grpc_response_status": grpc}
    return counter("istio_requests_total", (9, each), **labels)


def linkerd(each, outcome="success", **labels):
    labels = {"direction": "inbound", "statefulset": "web", "namespace": "shop"} | labels
    return counter("response_total", (9, each), classification=outcome, **labels)


def tempo(each, status, kind="SERVER", **labels):
    labels |= {"span_kind": f"SPAN_KIND_{kind}", "status_code": f"STATUS_CODE_{status}"}
    return counter("traces_spanmetrics_calls_total", (9, each), service="web", **labels)


# In each, the module serves 10 requests a second, and 1 fails through its own fault.
FLAVOURS = {
    "istio": (
        "shop/web",
        *(istio(480), istio(60, code="404"), istio(20, code="503", grpc="14"), istio(10, code="0")),
        *(istio(30, grpc="14"), istio(600, "destination"), istio(99, code="500", namespace="dev")),
    ),
    "linkerd": (
        "shop/web",
        *(linkerd(510), linkerd(90, "failure"), linkerd(30, "failure", direction="outbound")),
        linkerd(77, target_port="4191"),
    ),
    "tempo": (
        "web",
        *(tempo(540, "UNSET"), tempo(60, "ERROR"), tempo(99, "ERROR", "INTERNAL")),
        tempo(99, "ERROR", cluster="dev"),
    ),
    "service-graph": (
        "web",
        counter("traces_service_graph_request_total", (9, 600), server="web"),
        counter("traces_service_graph_request_failed_total", (9, 60), server="web"),
    ),
}


def rates(name, requests, failures, kind="module"):
    whose = selector({"slo_kind": kind, "slo_name": name})
    return [
        (8, f"round(sum(slo:{what}:rate5m{whose}), 0.25)", [({}, value)])
        for what, value in (("requests", requests), ("failures", failures))
    ]


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_each_kind_of_metrics_counts_a_request_once(export, evaluate, flavour):
    name, *series = FLAVOURS[flavour]
    flags = ("--metrics", flavour, "--match", 'cluster!="dev"')
    evaluate(export("prometheus", *flags, model=shop(name)).out, series, rates(name, 10, 1))


def test_the_documented_file_replaces_the_queries(export, evaluate, tmp_path):
    (path := tmp_path / "metrics.yaml").write_text(blocks("yaml", pages=["docs/export.md"])[0].text)
    ran = export("prometheus", "--metrics", path, model=shop(HOSTILE, "buy"))
    assert not ran.err
    series = [
        counter("http_requests_total", (9, 120), job=HOSTILE, code="200"),
        counter("http_requests_total", (9, 60), job=HOSTILE, code="500"),
        counter("orders_total", (9, 30)),
    ]
    evaluate(ran.out, series, rates(HOSTILE, 3, 1) + rates("buy", 0.5, 0, "program"))


def test_sloth_s_ratio_is_true_never_nan_and_quiet_for_a_few_failures(export, evaluate):
    spec = YAML(typ="safe").load(export("sloth", model=shop(HOSTILE, HOSTILE)).out)
    assert (spec["version"], spec["service"]) == ("prometheus/v1", "shop")
    assert [slo["objective"] for slo in spec["slos"]] == [99.8001, 99.9, 99.9]
    _, web, db = (
        "round(({error_query}) / ({total_query}), 0.25)".format_map(slo["sli"]["events"]).replace(
            "{{.window}}", "5m"
        )
        for slo in spec["slos"]
    )
    series = [
        spans(HOSTILE, "UNSET", (20, 30), (20, 0)),
        spans(HOSTILE, "ERROR", (10, 0), (10, 10), (20, 0)),
        spans("db", "ERROR", (10, 1e-6), (3, 1), (9, 0)),
    ]
    expected = [(8, web, [({}, 0)]), (19, web, [({}, 0.25)]), (35, web, []), (13, db, [({}, 0)])]
    evaluate("groups: []", series, expected)


def burns(rules):
    """Each alert's windows and burn rates."""
    groups = YAML(typ="safe").load(rules)["groups"]
    alerts = (rule["expr"] for group in groups for rule in group["rules"] if "alert" in rule)
    return [set(re.findall(r"ratio_rate(\w+)\{.*\} > \(?([\d.]+) \*", expr)) for expr in alerts]


def test_windows_and_burn_rates_are_those_that_sloth_generates(export):
    theirs = burns(outside("data/slo/sloth-getting-started.expected.yml").read_text())
    assert [len(each) for each in theirs] == [4, 4]
    assert burns(export("prometheus").out) == theirs


def test_a_window_scales_the_burn_rates_but_not_below_1(export):
    page, ticket = burns(export("prometheus", "--window", "1w").out)
    assert {rate for _, rate in page} == {"3.36", "1.4"}
    assert {rate for _, rate in ticket} == {"1"}
    assert "--default-slo-period=28d" in export("sloth", "--window", "28d").err


def test_what_is_guessed_or_left_out_is_named(export):
    model = shop(buy="buy", target=0.9)
    model["modules"]["ads"] = {"reliability": 0.99}
    model["modules"]["app"] = {"testing": {"faults": 1, "rate": 0.01, "max_hours": 900}}
    model["programs"]["home"] = {"structure": {"series": ["app", {"impact": 1e-6, "of": "ads"}]}}
    model["programs"]["home"]["structure"]["series"].append("web")
    err = export("sloth", model=model).err
    assert "buy: measured by all requests to the program's first module" in err
    assert "app: left out" in err
    assert "the system's target: left out" in err


def test_the_gathered_rare_operations_are_watched_as_their_whole_service(export):
    ran = export("prometheus", model=shop(buy="web (other)"))
    assert "span_name" not in ran.out
    assert "web (other): measured by all requests to the service" in ran.err


def test_openslo_promises_only_when_asked(export):
    def targets(*flags):
        _, _, *slos = YAML(typ="safe").load_all(export("openslo", *flags).out)
        return [slo["spec"]["objectives"][0]["target"] for slo in slos]

    assert targets() == [0.999998, 0.999999, 0.999999]
    assert targets("--promised") == [0.998001, 0.999, 0.999]


@pytest.mark.parametrize(
    ("arguments", "file", "said"),
    [
        (["prometheus", "--window", "1d"], None, "at least 7d"),
        (["sloth", "--metrics", "isto"], None, "neither a file nor otel"),
        (["sloth", "--match", "a=b"], None, "--match: write"),
        (["sloth", "--match", 'a="b"} or up{a="b"'], None, "--match: write"),
        (["csv", "--min-failures", 3], None, "--format prometheus or sloth"),
        (["csv", "--promised"], None, "--format openslo"),
        (["sloth"], "", "one YAML document"),
        (["sloth"], "module: {}", "line 1: module: unknown key"),
        (["sloth"], "preset: envoy", "must be otel"),
        (["sloth"], "default: {requests: 'x[$window]'}", "needs `failures`"),
        (["sloth"], "system: {requests: 'x[$window] $job'}", "$job is none of"),
    ],
)
def test_bad_options_are_refused_with_the_remedy(export, tmp_path, arguments, file, said):
    if file is not None:
        (path := tmp_path / "metrics.yaml").write_text(file)
        arguments = [*arguments, "--metrics", path]
    ran = export(*arguments)
    assert (ran.status, ran.out) == (2, "")
    assert said in ran.err


def test_a_model_without_targets_is_told_to_state_one(export):
    ran = export("prometheus", model={"modules": {"web": {"reliability": 0.99}}})
    assert ran.status == 2
    assert "give a program or the model a `target`" in ran.err
