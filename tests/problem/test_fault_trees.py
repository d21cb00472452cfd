import itertools
import json
import math
import random

import pytest

import livealloc
from benchmarks.fault_trees.score import imported, top_probability
from livealloc.explain import cut_search
from livealloc.explain.cut_sets import MOST_LISTED, describe_cut_sets
from livealloc.model import validate
from livealloc.problem.problem import Problem
from livealloc.problem.structure import building
from tests.cases import outside


def random_tree(rng, *, soft=False):
    names = [f"e{at}" for at in range(rng.randint(4, 9))]
    chances = [0.5, 0.1, 0.1, 0.01, 1e-5, 0, 1, rng.random()]
    modules = {name: {"reliability": 1 - rng.choice(chances)} for name in names}
    blocks = {}
    for at in range(rng.randint(3, 12)):
        parts = rng.sample([*names, *blocks], rng.randint(2, 4))
        if soft and rng.random() < 0.3:
            parts[0] = {rng.choice(["calls", "calls", "impact"]): 2, "of": parts[0]}
            parts[0] |= {"impact": 0.5} if "impact" in parts[0] else {}
        blocks[f"g{at}"] = {"at_least": rng.randint(1, len(parts)), "of": parts}
    return {"modules": modules, "blocks": blocks, "structure": f"g{at}"}


def works(block, down, blocks):
    if isinstance(block, str):
        return works(blocks[block], down, blocks) if block in blocks else block not in down
    if "at_least" not in block:
        return "impact" in block or works(block["of"], down, blocks)
    return sum(works(part, down, blocks) for part in block["of"]) >= block["at_least"]


def cuts_of(top, document):
    names = document["modules"]
    every = (
        set(cut) for size in range(len(names) + 1) for cut in itertools.combinations(names, size)
    )
    return [down for down in every if not works(top, down, document["blocks"])]


def chances_of(document):
    return {name: 1 - module["reliability"] for name, module in document["modules"].items()}


def cut_sets(document):
    return describe_cut_sets(Problem(validate(document)), livealloc.solve(document)["plan"])


@pytest.mark.parametrize("in_arrays", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_random_trees_agree_with_brute_force(seed, in_arrays, monkeypatch):
    if in_arrays:
        monkeypatch.setattr(building, "_MOST_BY_NODE", 0)
    document = random_tree(random.Random(seed))
    chances = chances_of(document)
    truth = sum(
        math.prod(chance if name in down else 1 - chance for name, chance in chances.items())
        for down in cuts_of(document["structure"], document)
    )
    assert top_probability(document) == pytest.approx(truth, rel=1e-9, abs=1e-200)


@pytest.mark.parametrize("seed", range(80))
def test_cut_sets_agree_with_brute_force(seed):
    document = random_tree(random.Random(seed), soft=True)
    chances, tops = chances_of(document), [document["structure"]]
    if seed % 2:
        tops = list(document["blocks"])[-3:]
        del document["structure"]
        document["programs"] = {top: {"structure": top} for top in tops}
    cuts = {top: cuts_of(top, document) for top in tops}
    minimal = {
        frozenset(cut)
        for own in cuts.values()
        for cut in own
        if not any(cut - {name} in own for name in cut)
    }
    likeliest = sorted(filter(None, (math.prod(map(chances.get, cut)) for cut in minimal)))[::-1]
    found = cut_sets(document)
    assert found["complete"]
    listed = [cut["probability"] for cut in found["likeliest"]]
    assert listed == pytest.approx(likeliest[:MOST_LISTED], rel=1e-6)
    assert len({frozenset(cut["modules"]) for cut in found["likeliest"]} & minimal) == len(listed)
    singles = sorted(cut["modules"] for cut in found["single_points"])
    assert singles == sorted(list(cut) for cut in minimal if len(cut) == 1)
    for cut in found["likeliest"] + found["single_points"]:
        assert cut.get("programs", tops) == [t for t in tops if set(cut["modules"]) in cuts[t]]


def test_a_zone_is_a_single_point_where_its_loss_is_enough_and_risks_count_with_their_module():
    modules = {
        "db": {"reliability": 0.9, "zones": ["a"], "risks": {"deploys": {"reliability": 0.5}}},
        "web": {"reliability": 0.9, "replicas": 2, "zones": "all"},
    }
    zones = {"a": 0.99, "b": 0.99}
    db, web, zone = cut_sets({"modules": modules, "zones": zones})["single_points"]
    assert db == {"modules": ["db"], "probability": pytest.approx(1 - 0.9 * 0.5 * 0.99)}
    assert web == {"modules": ["web"], "probability": pytest.approx((1 - 0.9 * 0.99) ** 2)}
    assert zone == {"zones": ["a"], "probability": pytest.approx(0.01)}


def test_a_search_that_meets_its_limit_says_so(monkeypatch):
    monkeypatch.setattr(cut_search, "_MOST_STEPS", 0)
    modules = {name: {"reliability": 0.9} for name in "abc"}
    found = cut_sets({"modules": modules, "structure": {"at_least": 2, "of": list("abc")}})
    assert not found["complete"]
    assert [len(cut["modules"]) for cut in found["likeliest"]] == [2]


@pytest.mark.timeout(300)
def test_the_aralia_trees():
    folder = outside("data/fault-trees")
    expected = json.loads((folder / "expected.json").read_text())
    tops = {name: tree["top"] for name, tree in expected.items() if tree["coherent"]}
    scored = {name: top_probability(imported(folder / f"{name}.xml")) for name in tops}
    assert len(scored) == 39
    assert scored == pytest.approx(tops, rel=1e-5, abs=0)
