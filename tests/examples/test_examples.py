import pytest

import livealloc
from livealloc.errors import InvalidError
from livealloc.examples import example_names, example_path
from livealloc.model import read_model


@pytest.mark.parametrize("name", example_names())
def test_every_example_has_a_feasible_plan_and_no_warning(name):
    model = read_model(example_path(name))
    allocation = livealloc.solve(example_path(name), generations=10)

    assert model.warnings == ()
    assert allocation["status"] != "infeasible"
    assert (len(allocation["front"]) > 5) == (len(model.objectives) > 1)


def test_an_unknown_example_lists_the_known_ones():
    with pytest.raises(InvalidError, match="shop, smallest"):
        example_path("../errors")


def test_the_cluster_buys_canaries_for_some_services_and_mends_its_even_quorum():
    modules = livealloc.solve(example_path("cluster"), generations=10)["plan"]["modules"]
    deploys = [
        one["risks"]["deploys"] for one in modules.values() if "deploys" in one.get("risks", ())
    ]

    assert {option for risk in deploys for option in risk["options"]} == {"rolling", "canary"}
    assert modules["etcd"]["replicas"] == 3
