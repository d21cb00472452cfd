"""Real traces, and a simulated shop whose figures are known."""

import json

import pytest

from livealloc import solve
from tests.cases import outside
from tests.cli.in_process import livealloc

FILES = [
    *("bookinfo.tempo-batches.json", "no-root.otlp.json", "otel-demo.otlp.jsonl"),
    *("shop-error.jaeger.json", "shop-error.otlp.json", "envoy.zipkin.json", "yelp.zipkin.json"),
    *("messaging-kafka.zipkin.json", "smartthings-oauth-authorization.zipkin.json"),
]


def counts(layer):
    return {
        n: [each["observed"]["trials"], each["observed"]["failures"]] for n, each in layer.items()
    }


@pytest.mark.parametrize("name", FILES)
def test_each_file_imports_or_says_what_it_lacks(name, write):
    path = outside(f"data/traces/{name}")
    ran = livealloc("import", path)
    expected = json.loads(path.with_name("expected.json").read_text())[name]
    if "null" in expected["services"]:
        assert ran.status == 2 and "without the name of a service" in ran.err
        return
    assert livealloc("solve", write("model.yaml", ran.out), "--generations", 2).status == 0
    modules = livealloc("import", path, "--json").json["modules"]
    assert modules.keys() >= expected["services"].keys()
    for caller, callee in (edge.split(" -> ") for edge in expected.get("edges", ())):
        assert callee in modules[caller]["sources"]["(import)"]["needs"]


def test_the_demo_blames_the_cart_service():
    ran = livealloc("import", outside("data/traces/otel-demo.otlp.jsonl"), "--json")
    found = counts(ran.json["modules"])
    assert found["cartservice"] == [18, 18]
    assert found["checkoutservice"] == [4, 0] and found["loadgenerator"] == [83, 0]
    assert "worst first: cartservice" in ran.err


def test_the_traced_shop_recovers_its_figures():
    folder = outside("cases/traced-shop/shop.otlp.jsonl").parent
    expected = json.loads((folder / "shop.expected.json").read_text())
    model = livealloc("import", folder / "shop.otlp.jsonl", "--json").json
    assert counts(model["modules"]) == expected["own"]
    assert counts(model["programs"]) == {f"web {n}": c for n, c in expected["roots"].items()}
    today = solve(model | {"budgets": {"cost": 7}}, generations=2)["plan"]["ranges"]["programs"]
    for name, truth in expected["true_reliability"].items():
        assert today[f"web {name}"][0] < truth < today[f"web {name}"][1]
    retried, queued = model["programs"]["web POST /buy"]["structure"]["series"][-2:]
    assert retried == {"impact": pytest.approx(0.2**2, abs=0.01), "of": "payment"}
    assert queued == {"impact": 0, "of": "mail"}
    assert {"impact": 0, "of": "ads"} in model["programs"]["web GET /"]["structure"]["series"]


@pytest.mark.parametrize(("name", "size"), [("social-network", 12), ("uber", 1238)])
def test_a_dependency_list_imports_and_solves(name, size):
    path = outside(f"data/graphs/{name}.jaeger-dependencies.json")
    allocation = solve(livealloc("import", path, "--json").json, generations=1)
    assert allocation["status"] != "infeasible" and len(allocation["plan"]["modules"]) == size
