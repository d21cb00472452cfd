"""SLO specs as targets: alone, beside other files, and in a sync."""

import json

import pytest

from livealloc import solve
from livealloc.importers.architecture import Objective
from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.targets import with_targets
from livealloc.importers.traffic import Journey, Tally
from livealloc.model import parse_document
from tests.cases import outside
from tests.cli.in_process import livealloc
from tests.importers.sync.test_merge import Live, declare

COMPOSE = """
services:
  web: {depends_on: [api, cache], labels: {livealloc.depends_on: cache (10%)}}
  api: {depends_on: [db]}
  db: {labels: {livealloc.reliability: 99.9%, livealloc.max_replicas: 1}}
  cache: {}
"""
RATIO = "{events: {error_query: 'e[{{.window}}]', total_query: 't[{{.window}}]'}}"


def sloth(service, objective, sli=RATIO, labels="{}"):
    slo = f"{{name: up, objective: {objective}, sli: {sli}, labels: {labels}}}"
    return f"---\nversion: prometheus/v1\nservice: {service}\nslos: [{slo}]\n"


def pyrra(indicator, target="'99.5'"):
    head = "apiVersion: pyrra.dev/v1alpha1\nkind: ServiceLevelObjective\nmetadata: {name: up}"
    return f"{head}\nspec: {{target: {target}, indicator: {indicator}}}\n"


def openslo(spec, version="v1"):
    return f"---\napiVersion: openslo/{version}\nkind: SLO\nmetadata: {{name: up}}\nspec: {spec}\n"


@pytest.fixture
def run(write):
    def run(*texts, flags=("--json",)):
        paths = [write(f"{place}.yaml", text) for place, text in enumerate(texts)]
        return livealloc("import", *paths, *flags)

    return run


def targets(model):
    return {name: p["target"] for name, p in model["programs"].items() if "target" in p}


@pytest.mark.parametrize(
    "spec",
    [
        sloth("WEB", 99.5),
        sloth("web", "'99,5 %'"),
        sloth("shop", 99.5, labels="{livealloc_service: web}"),
        sloth("web", 99) + sloth("web", 99.5),
        pyrra("""{ratio: {total: {metric: 'x{job="pods",app="web"}'}}}"""),
        openslo("{service: web, objectives: [{target: 0.99}, {targetPercent: 99.5}]}"),
        openslo(
            "{service: web, objectives: [{target: .995, value: 1, ratioMetrics: {}}]}", "v1alpha"
        ),
    ],
)
def test_each_dialect_gives_its_service_s_program_a_target(run, spec):
    model = run(spec, COMPOSE).json
    assert (targets(model), list(model["programs"])) == ({"web": 0.995}, ["web"])
    assert (model["objectives"], "budgets" in model) == (["cost"], False)


def test_the_printed_model_solves_and_an_inner_service_hardly_counts_in_the_system(run):
    text = run(COMPOSE, sloth("web", 99) + sloth("api", 99.8), flags=()).out
    model = parse_document(text.encode(), "yaml")
    assert model["programs"]["api"] == {"target": 0.998, "weight": 0.001, "modules": ["api", "db"]}
    plan = solve(model)["plan"]
    assert plan["modules"]["api"]["replicas"] == 2
    assert plan["reliability"] == pytest.approx(plan["programs"]["web"], abs=1e-5)


@pytest.mark.parametrize(
    "spec",
    [
        sloth("web", 99, """{raw: {error_ratio_query: 'x_bucket{le="0.4"}'}}"""),
        sloth("web", 99, "{plugin: {id: sloth-common/istio/v1/latency}}"),
        pyrra("{latencyNative: {latency: 200ms}}"),
        openslo("{service: web, objectives: [{target: 0.99, op: lt, value: 500}]}"),
        openslo("{service: web, indicatorRef: slow, objectives: [{target: 0.99}]}")
        + "---\n{apiVersion: openslo/v1, kind: SLI, metadata: {name: slow},"
        " spec: {thresholdMetric: {metricSource: {}}}}",
    ],
)
def test_latency_is_no_availability_target(run, spec):
    alone, beside = run(spec), run(spec, COMPOSE)
    assert (alone.status, beside.status, targets(beside.json)) == (2, 0, {})
    assert all("is no availability target" in ran.err for ran in (alone, beside))


def test_an_openslo_kind_may_be_in_any_case_and_an_unknown_one_is_named(run):
    spec = openslo("{service: web, objectives: [{target: 0.99}]}")
    ran = run(spec.replace("SLO", "Slo"), spec.replace("SLO", "SLA"))
    assert targets(ran.json) == {"web": 0.99}
    assert "of no kind that OpenSLO has" in ran.err


def test_an_objective_of_an_unknown_service_adds_no_module(run):
    ran = run(COMPOSE, sloth("mail", 99))
    assert "mail" not in ran.json["modules"]
    assert "left out: up (of mail)" in ran.err


@pytest.mark.parametrize(
    ("spec", "said"),
    [
        (sloth("web", 0.999), "slos[0].objective: must be a percentage, such as 99.9, not 0.999"),
        (sloth("web", 101), "must be a percentage"),
        (sloth("web", ".nan"), "must be a percentage"),
        (sloth("web", "null"), "needs `objective`"),
        (sloth("''", 99), "names no service"),
        (sloth("'a|b'", 99), "cannot name a module"),
        (pyrra("null"), "needs `indicator`"),
        (openslo("{service: web, objectives: [{target: 99.9}]}"), "must be a fraction"),
        (openslo("{service: web}"), "needs `objectives`"),
        ("apiVersion: openslo/v1\nkind: Service", "state no objective"),
    ],
)
def test_a_bad_spec_is_refused_with_its_place(run, spec, said):
    ran = run(spec)
    assert (ran.status, ran.out) == (2, "")
    assert said in ran.err


def test_it_says_which_targets_their_dependencies_cannot_support(run):
    # db is stuck at 99.9%, and four replicas of the others reach 99.975% each.
    err = run(COMPOSE, sloth("api", 99.9), sloth("web", 99.8)).err
    assert "api, 99.9%, is out of reach: with every module at its best it gets 99.875%" in err
    assert "loses most to db and api" in err
    assert "of web" not in err
    # api's objective covers db, and a tenth of the cache's failures matter: 0.5% + 0.2%.
    others = sloth("api", 99.5) + sloth("db", 99.8) + sloth("cache", 98)
    err = run(COMPOSE, sloth("web", 99.4), others).err
    assert "web, 99.4%, is not backed" in err
    assert "those of api and cache assure it of only 99.3%" in err
    assert "target of" not in run(COMPOSE, sloth("web", 99.3), others).err


@pytest.mark.parametrize("flags", [["sloth"], ["openslo", "--promised"]])
def test_an_export_comes_back_as_the_targets_alone(run, write, flags):
    path = write("shop.json", run(COMPOSE, sloth("web", 99.5)).out)
    ran = run(COMPOSE, livealloc("export", path, "--format", *flags).out)
    assert targets(ran.json) == {"web": 0.995}
    assert "follows from the targets" in ran.err


PUBLIC = {
    "openslo-examples.yaml": (2, "web-availability", 0.9995, "search-slo"),
    "openslo-v1.yaml": (1, "web", 0.995, None),
    "pyrra.yaml": (10, "thanos-store", 0.995, "nginx-api-latency, pyrra-connect-latency"),
    **{
        f"sloth-{name}{suffix}.yml": expected
        for suffix in ("", ".expected")
        for name, expected in {
            "getting-started": (1, "myservice", 0.999, None),
            "k8s-getting-started": (1, "myservice", 0.999, None),
            "kubernetes-apiserver": (1, "k8s-apiserver", 0.999, "requests-latency"),
        }.items()
    },
}


@pytest.mark.parametrize("file", PUBLIC)
def test_public_specs_import_and_solve(file):
    count, service, target, latency = PUBLIC[file]
    ran = livealloc("import", outside(f"data/slo/{file}"), "--json")
    assert (len(targets(ran.json)), targets(ran.json)[service]) == (count, target)
    assert latency in ran.err if latency else "latency" not in ran.err
    assert solve(ran.json)["status"] == "optimal"


def stating(text="", **stated):
    architecture = declare(text)
    architecture.objectives += [Objective("up", [name], x) for name, x in stated.items()]
    return architecture


def test_a_service_s_target_holds_for_each_journey_that_starts_there():
    architecture = stating("web>db", web=0.99, **{"web GET /b": 0.999})
    journey = Journey(impacts={"web": 1, "db": 1}, requests=Tally(100, 0, "1h"))
    architecture.declared["web"].journeys = {"web GET /a": journey, "web GET /b": journey}
    model = draft_model(with_targets(architecture)[0].declared, None)
    assert targets(model) == {"web GET /a": 0.99, "web GET /b": 0.999}


def test_a_source_of_objectives_alone_sets_changes_and_withdraws_targets():
    live = Live("web>api api>db")
    before = live.model.document
    sync = live.sync(stating(web=0.99, api=0.995, mail=0.9), "slos")
    assert targets(live.model.document) == {"web": 0.99, "api": 0.995}
    assert live.programs == {"web": {"web", "api", "db"}, "api": {"api", "db"}}
    assert "up (of mail)" in sync.warnings[0]
    live.sync("web>api api>db,cache")
    assert live.programs["api"] == {"api", "db", "cache"}
    live.sync("web>api api>db")
    live.sync(stating(web=0.98), "slos")
    assert (targets(live.model.document), set(live.programs)) == ({"web": 0.98}, {"web"})
    live.sync(stating(), "slos")
    assert live.model.document == before


def test_a_target_set_by_hand_stays_and_a_renamed_module_keeps_its_own():
    live = Live("web>db cron>db")
    live.sync(stating(web=0.99, cron=0.9), "slos")
    live.patch(programs={"cron": {"target": 0.95}})
    live.apply({"op": "rename_module", "name": "web", "to": "front"})
    sync = live.sync(stating(web=0.98, cron=0.8), "slos")
    assert targets(live.model.document) == {"web": 0.98, "cron": 0.95}
    assert sync.warnings == ["the target of cron is not updated: it is set by hand"]


def test_a_model_written_by_hand_gets_targets_and_nothing_else():
    known = {"reliability": 0.999}
    programs = {"buy": {"structure": {"series": ["web", "db"]}}, "web": {"modules": ["web", "db"]}}
    live = Live(start := {"modules": {"web": known, "db": known}, "programs": programs})
    live.sync(stating(buy=0.99, web=0.9), "slos")
    assert live.model.document["programs"] == {
        "buy": programs["buy"] | {"target": 0.99},
        "web": programs["web"] | {"target": 0.9},
    }
    live.sync(stating(), "slos")
    assert live.model.document == start


@pytest.mark.parametrize("order", [("code", "slos"), ("slos", "code")])
def test_two_sources_take_over_one_import_without_changing_it(order):
    imported = with_targets(stating("web>api api>db", web=0.99, api=0.995))[0]
    live = Live(draft_model(imported.declared, None))
    programs = live.model.document["programs"]
    for source in order:
        live.sync(stating(web=0.99, api=0.995) if source == "slos" else "web>api api>db", source)
        assert live.model.document["programs"] == programs
    assert "(import)" not in json.dumps(live.modules)


def test_a_dry_run_fails_on_a_target_that_cannot_be_met(run, server):
    to = ("--sync", "promised", "--url", server.url, "--json", "--source")
    assert run(COMPOSE, flags=(*to, "code")).status == 0
    tried = run(sloth("web", 99.99), flags=(*to, "slos", "--dry-run"))
    assert (tried.status, "web, 99.99%, is out of reach" in tried.err) == (1, True)
    assert run(sloth("web", 99.5), flags=(*to, "slos")).json["revision"] == 2
    assert not run(sloth("web", 99.5), flags=(*to, "slos")).json["changed"]
    new = run(sloth("web", 99.5), flags=("--sync", "only-promised", *to[2:], "slos")).json["model"]
    assert (targets(new), new["objectives"]) == ({"web": 0.995}, ["cost"])
