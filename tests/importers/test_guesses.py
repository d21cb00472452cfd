"""Default prices and equal weights are marked from import to output, until somebody states them."""

import pytest

from livealloc import solve
from livealloc.display.summary import assumption_sentences
from livealloc.importers.drafting.assumed import assumed_in_model, assumed_in_module
from livealloc.importers.drafting.model_text import model_text
from livealloc.importers.new_model import new_model
from livealloc.importers.reading import read_architecture
from livealloc.model import read_model
from tests.importers.sync.test_merge import Live
from tests.support.manifests import stream, workload

CPU_ONLY = {"container": {"resources": {"requests": {"cpu": "2"}}}}
BOTH_PRICES = {"cpu": 25, "memory": 3.5}


@pytest.fixture
def cluster(write):
    def cluster(*workloads, **prices):
        path = write("cluster.yaml", stream(*workloads))
        return read_architecture([path], environment={}, prices=prices)

    return cluster


def imported(architecture, source="a"):
    return Live(new_model(architecture, source).document)


def guessed_costs(live):
    return {name for name, module in live.modules.items() if "cost" in assumed_in_module(module)}


def guessed_weights(live):
    return set(assumed_in_model(live.model.document)["weight"])


@pytest.mark.parametrize(
    ("prices", "guessed"),
    [({}, {"web", "job", "four"}), ({"cpu": 31}, {"web", "four"}), (BOTH_PRICES, set())],
)
def test_a_cost_is_assumed_while_it_uses_a_default_price(cluster, write, prices, guessed):
    architecture = cluster(
        workload("web"),
        workload("job", **CPU_ONLY),
        workload("four", settings={"quantity": 4}),
        workload("stated", settings={"cost": 6}),
        workload("stopped", replicas=0),
        **prices,
    )
    text = model_text(new_model(architecture, "a").document, architecture)
    assert text.count("# ASSUMED cost") == len(guessed)
    modules = solve(read_model(write("model.yaml", text)).document)["plan"]["modules"]
    assert {name for name in modules if "cost" in modules[name].get("assumed", ())} == guessed


@pytest.mark.parametrize("source", ["a", None])
def test_the_mark_on_a_cost_follows_a_sync_until_the_cost_is_stated(cluster, read, source):
    live = imported(cluster(*map(workload, ("web", "mine", "listed"))), source)
    live.patch(modules={"mine": {"uses": {"cost": 7}}})
    grown = [workload("web", **CPU_ONLY), *map(workload, ("mine", "listed", "new"))]
    live.sync(cluster(*grown))
    assert live.modules["web"]["uses"]["cost"] == 2 * 25
    assert guessed_costs(live) == {"web", "listed", "new"}
    live.sync(read("module,cost\nlisted,6", suffix="csv"), "b")
    assert guessed_costs(live) == {"web", "new"}
    live.sync(cluster(*grown, **BOTH_PRICES))
    assert guessed_costs(live) == set()


def test_weights_are_assumed_from_the_second_program_until_each_is_given():
    live = Live("web>db")
    assert guessed_weights(live) == set()
    live.sync("web>db admin>db")
    assert guessed_weights(live) == {"web", "admin"}
    live.patch(programs={"web": {"weight": 1}})
    live.sync("web>db admin>db feed>db")
    assert guessed_weights(live) == {"admin", "feed"}
    live.patch(assumed={"weights": False})
    live.sync("web>db admin>db feed>db shop>db")
    assert guessed_weights(live) == set()


def test_functions_weigh_their_own_programs():
    live = Live("web>db admin>db")
    live.patch(functions={"all": {"programs": {"web": 3, "admin": 1}}})
    assert guessed_weights(live) == set()


def test_the_answer_rests_on_weights_unless_each_program_has_its_own_target():
    live = Live("web>db admin>db")
    allocation = solve(live.model.document)
    assert "weight" in allocation["assumed"]["binding"]
    assert "; the weight of 2 programs;" in assumption_sentences(allocation)[0]
    live.patch(objectives=["cost"], programs={name: {"target": 0.99} for name in live.programs})
    assumed = solve(live.model.document)["assumed"]
    assert assumed["counts"]["weight"] == 2 and "weight" not in assumed["binding"]
