"""Who is blamed, and with what impact."""

import random

import pytest

from livealloc import solve
from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.formats.traces.names import without_ids
from tests.support.traces import failing, visit


def own(architecture):
    return {name: each.own[:2] for name, each in architecture.declared.items()}


def impacts(architecture, program="web GET /"):
    return architecture.declared["web"].journeys[program].impacts


def test_a_failure_is_blamed_on_the_deepest_span_alone(traced):
    found = traced(failing("web", failing("cart", failing("db"))), failing("web", visit("cart")))
    assert own(found) == {"web": (2, 1), "cart": (2, 0), "db": (1, 1)}


@pytest.mark.parametrize(
    ("tags", "failures"),
    [
        ({"http.status_code": 404, "error": "true"}, 0),
        ({"http.response.status_code": 500}, 1),
        ({"rpc.grpc.status_code": 5, "error": "true"}, 0),
        ({"rpc.grpc.status_code": 14}, 1),
        ({"rpc.response.status_code": "UNAVAILABLE"}, 1),
        ({"error.type": "timeout"}, 1),
        ({"error": ""}, 1),
        ({"error": "false"}, 0),
    ],
)
def test_only_the_servers_faults_are_failures(traced, tags, failures):
    call = visit("db", silent=True, client_tags=tags | {"server.address": "db"})
    assert own(traced(visit("web", call)))["db"] == (1, failures)


@pytest.mark.parametrize(
    ("tags", "name"),
    [
        ({"server.address": "cart.shop.svc.cluster.local", "server.port": 80}, "cart"),
        ({"url.full": "http://user:secret@Cart:8080/x"}, "cart"),
        ({"network.peer.address": "10.0.0.7", "network.peer.port": 80}, "cart"),
        ({"rpc.service": "shop.Cart"}, "cart"),
        ({"upstream_cluster": "outbound|80||cart.shop.svc.cluster.local"}, "cart"),
        ({"server.address": "cart.example.com"}, "cart.example.com"),
        ({"server.address": "10.0.0.9", "db.system": "redis"}, "redis"),
        ({"server.address": "10.0.0.7", "server.port": 81}, "10.0.0.7:81"),
        ({}, "web"),
    ],
)
def test_a_call_that_nobody_answers_is_the_callees(traced, tags, name):
    answered = visit("cart", client_tags={"server.address": "10.0.0.7", "server.port": 80})
    lost = visit("?", silent=True, client_tags=tags | {"error": "true"})
    found = own(traced(visit("web", answered), failing("web", lost)))
    assert [module for module, (_, failures) in found.items() if failures] == [name]


def test_an_optional_call_has_no_impact_and_excuses_nothing(traced):
    found = traced(
        *[visit("web", visit("ads", visit("db")))] * 18,
        *[visit("web", failing("ads"))] * 9,
        *[failing("web", visit("ads"))] * 2,
        failing("web", failing("ads")),
    )
    assert impacts(found) == {"web": 1, "ads": 0, "db": 0}
    assert own(found)["web"] == (30, 3)


def test_a_call_may_be_optional_in_one_operation_only(traced):
    found = traced(visit("web", failing("ads")), failing("web", failing("ads"), name="GET /ads"))
    assert (impacts(found)["ads"], impacts(found, "web GET /ads")["ads"]) == (0, 1)


def test_impact_follows_how_often_a_module_is_reached(traced):
    found = traced(*[visit("web", *[visit("db")] * 2)] * 3, visit("web", *map(visit, ["db"] * 4)))
    structure = draft_model(found.declared, None)["programs"]["web GET /"]["structure"]
    assert structure == {"series": [{"calls": 3, "of": {"impact": 0.8333, "of": "db"}}, "web"]}
    assert impacts(traced(*[visit("web")] * 4, visit("web", visit("db"))))["db"] == 0.2


def test_calls_made_together_are_no_retries_and_fail_a_request_once(traced):
    def request(kind):
        return kind("web", kind("db"), kind("db", together=True), kind("db", together=True))

    found = traced(*[request(visit)] * 180, *[request(failing)] * 20)
    assert own(found)["db"] == (600, 60)
    assert impacts(found)["db"] == pytest.approx(1, abs=0.05)


def test_a_dead_replica_that_the_client_passes_over_is_no_failure(traced):
    dead = failing("db", silent=True)
    found = traced(*[visit("web", dead, visit("db"))] * 9, failing("web", dead, dead))
    assert (own(found)["db"], impacts(found)["db"]) == ((10, 1), 1)


def retried(draws, outages):
    is_out, attempts = draws.random() < outages, []
    while len(attempts) < 3 and (not attempts or attempts[-1].status != 200):
        attempts.append((failing if is_out or draws.random() < 0.3 else visit)("pay"))
    return visit("web", *attempts, status=attempts[-1].status)


def test_retries_lower_the_impact(traced):
    draws = random.Random(0)
    found = traced(*(retried(draws, 0) for _ in range(1500)))
    trials, failures = own(found)["pay"]
    assert failures / trials == pytest.approx(0.3, abs=0.025)
    assert impacts(found)["pay"] == pytest.approx(0.3**2, abs=0.015)
    assert any("not in an outage" in warning for warning in found.warnings)


def test_with_outages_a_call_counts_once(traced):
    draws = random.Random(0)
    requests = [retried(draws, 0.1) for _ in range(1000)]
    found = traced(*requests)
    assert own(found)["pay"] == (1000, sum(each.status != 200 for each in requests))
    assert impacts(found)["pay"] == 1


@pytest.mark.parametrize("seed", range(4))
def test_the_model_of_a_random_system_predicts_its_requests(traced, seed):
    draws, names = random.Random(seed), ["web", *"abcde"]
    fails = {name: draws.uniform(0.01, 0.08) for name in names}
    calls = {name: [] for name in names}
    for at, name in enumerate(names[1:], 1):
        # How often it is made, its attempts, and whether it is optional.
        habit = draws.choice([0.4, 1]), draws.choice([1, 1, 2]), draws.random() < 0.3
        calls[draws.choice(names[:at])].append((name, *habit))

    def serve(name):
        made, works = [], draws.random() >= fails[name]
        for callee, share, attempts, optional in calls[name]:
            if works and draws.random() < share:
                for _ in range(attempts):
                    made.append(serve(callee))
                    if made[-1].status == 200:
                        break
                works = optional or made[-1].status == 200
        return (visit if works else failing)(name, *made)

    def true_reliability(name):
        works = 1 - fails[name]
        for callee, share, attempts, optional in calls[name]:
            works *= 1 - (not optional) * share * (1 - true_reliability(callee)) ** attempts
        return works

    model = draft_model(traced(*(serve("web") for _ in range(1500))).declared, None)
    model["budgets"]["cost"] = len(names)
    low, high = solve(model, generations=2)["plan"]["ranges"]["reliability"]
    assert low - 0.01 < true_reliability("web") < high + 0.01
    assert high - low < 0.09


@pytest.mark.parametrize(
    ("name", "folded"),
    [
        ("GET /users/17/orders/9?full=1", "GET /users/{id}/orders/{id}"),
        ("GET /a/3f2504e0-4f89-11d3-9a0c-0305e82c3301", "GET /a/{id}"),
        ("GET /products/0PUK6V6EV0", "GET /products/{id}"),
        ("GET /days/2024-01-31/mail/a@b.org", "GET /days/{id}/mail/{id}"),
        ("job order-123456 5f3a9c0d11", "job order-{id} {id}"),
        ("GET /api/v2/oauth2/s3", None),
        ("shop.v1.Cart/Add", None),
        ("web.shop:9080/*", None),
        ("HTTP 404", None),
    ],
)
def test_ids_are_folded_and_words_are_not(name, folded):
    assert without_ids(name) == (folded or name)


def test_rare_operations_are_gathered_and_the_user_is_told(traced):
    slugs = [visit("web", name=f"GET /u/{a}{b}") for a in "abcde" for b in "abcde"]
    found = traced(*(visit("web", name=f"GET /p/{n}") for n in range(9)), *slugs)
    journeys = found.declared["web"].journeys
    weights = {name: journey.requests.trials for name, journey in journeys.items()}
    assert weights == {"web (other)": 25, "web GET /p/{id}": 9}
    assert "9 requests: 'GET /p/" in found.warnings[1]
    assert "25 requests, are gathered in web (other)" in found.warnings[2]


def test_any_text_becomes_a_name(traced):
    found = traced(visit("a|b\x07\u200c", name="x" * 200))
    assert list(draft_model(found.declared, None)["programs"]) == ["a/b_\u200c " + "x" * 122]
