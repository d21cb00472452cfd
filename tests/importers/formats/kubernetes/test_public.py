"""Well-known projects' manifests, against what their own documentation says of them."""

import pytest

from tests.cases import outside
from tests.cli.in_process import livealloc


def imported(*names, flags=()):
    files = [outside(f"data/kubernetes/{name}.yaml") for name in names]
    return livealloc("import", *files, "--json", *flags)


def needs(model):
    return {
        name: " ".join(each["sources"]["(import)"]["needs"]).replace("service", "")
        for name, each in model["modules"].items()
        if "needs" in each["sources"]["(import)"]
    }


@pytest.mark.parametrize("policies", [(), ("online-boutique.netpol",)])
def test_online_boutique(policies):
    ran = imported("online-boutique", *policies)
    assert needs(ran.json) == {
        "frontend": "ad cart checkout currency productcatalog recommendation shipping",
        "checkoutservice": "cart currency email payment productcatalog shipping",
        "cartservice": "redis-cart",
        "recommendationservice": "productcatalog",
        "loadgenerator": "frontend",
    }
    assert list(ran.json["programs"]) == ["frontend"]
    assert "shoppingassistantservice" in ran.err and len(ran.json["modules"]) == 12


def test_sock_shop():
    assert "state no dependency of front-end" in imported("sock-shop").err
    ran = imported("sock-shop", "sock-shop.netpol", "sock-shop.hpa")
    assert needs(ran.json)["orders"] == "orders-db payment shipping user"
    assert ran.json["modules"]["orders"]["replicas"] == {"min": 1, "max": 10}
    assert "no Deployment cart" in ran.err and "cart-access, carts-db-access" in ran.err


def test_bookinfo():
    ran = imported("bookinfo")
    reviews = {"parallel": ["reviews-v1", "reviews-v2", "reviews-v3"]}
    assert reviews in ran.json["programs"]["all"]["structure"]["series"]
    assert "state no dependencies" in ran.err


def test_the_retail_store():
    model = imported("retail-store.rendered").json
    assert needs(model)["ui"] == "carts catalog checkout orders"
    assert needs(model)["checkout"] == "checkout-redis orders"
    assert len(model["programs"]["ui"]["modules"]) == 9 and "zones" not in model


def test_the_opentelemetry_demo():
    model = imported("otel-demo.helm-rendered", flags=("--entry", "frontend-proxy")).json
    assert (
        needs(model)["checkout"]
        == "cart currency email flagd kafka payment product-catalog shipping"
    )
    assert needs(model)["accounting"] == "astronomy-db kafka"
    reached = set(model["programs"]["frontend-proxy"]["modules"])
    assert "image-provider" in reached
    assert reached.isdisjoint({"otel-collector-agent", "jaeger", "load-generator"})


@pytest.mark.parametrize(
    ("name", "status", "told"),
    [
        ("tempo-zones", 0, "ConfigMaps are not in the files"),
        ("kube-prometheus.pdb", 0, "prometheus-k8s selects no workload"),
        ("online-boutique.netpol", 2, "NetworkPolicy (13), but no Deployment"),
        ("sock-shop.netpol", 2, "but no Deployment"),
        ("sock-shop.hpa", 2, "but no Deployment"),
    ],
)
def test_a_part_of_a_system_says_what_it_lacks(name, status, told):
    ran = imported(name)
    assert ran.status == status and told in ran.err
