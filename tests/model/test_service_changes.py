"""Ops through named blocks, and changes to zones and loads, mean what they say."""

import copy
import json
import random

import numpy as np
import pytest

from livealloc.admission import admit
from livealloc.errors import InvalidError, TooLargeError
from livealloc.model import apply_change, edit, validate
from livealloc.problem.problem import Problem
from livealloc.problem.repair import Repair
from tests.model import known, problems
from tests.model.test_effects import add, remove, rename, replayed
from tests.model.test_schema import MODELS
from tests.problem.test_recompiling import assert_alike, compiled, some_op
from tests.support import oracle
from tests.support.random_models import random_block, random_model
from tests.support.random_services import random_risk, random_zones


def service_op(rng, document):
    names, blocks = list(document["modules"]), list(document.get("blocks", ()))
    name, block = rng.choice(names), rng.choice([*blocks, "extra"])
    zones = list(document.get("zones", {}).items())
    parts = rng.choices([*names, *blocks], k=rng.randint(1, 3))
    structure = rng.choice([random_block(rng, parts, True), {"impact": 0.2, "of": parts[0]}])
    owner = ["programs", rng.choice(list(document["programs"]))] if "programs" in document else []
    path, value = rng.choice(
        [
            (["zones"], random_zones(rng, True)),
            (["zones"], dict(rng.sample(zones, len(zones)))),
            (["zones", rng.choice("abcd")], rng.choice([None, 0.9, [0.8, 0.99]])),
            (["modules", name, "zones"], rng.choice([None, "all", ["a"], ["c", "b"]])),
            (
                ["modules", name, "need"],
                rng.choice([None, "majority", {"load": rng.randint(0, 9), "capacity": 2}]),
            ),
            (["modules", name, "risks"], None),
            (
                ["modules", name, "risks", rng.choice(["deploys", "x"])],
                random_risk(rng, True, True),
            ),
            (["blocks", block], rng.choice([None, structure, structure])),
            (["blocks", block], {"parallel": [name, name]}),
            (["blocks"], dict(reversed(document.get("blocks", {}).items()))),
            ([*owner, "structure"], rng.choice([structure, block])),
            ([*owner, "modules"], None),
            (["modules", block], {"reliability": 0.9}),
            (["modules", name], None),
        ]
    )
    return {"op": "set", "path": path, "value": value}


def outcome(read):
    try:
        return read()
    except (InvalidError, TooLargeError) as error:
        return str(error)


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_stream_of_changes_is_read_replayed_and_compiled_as_each_revision_alone(seed):
    rng, model = random.Random(seed), validate(random_model(seed, 5 + seed % 6, services=True))
    problem = Problem(model)
    for _ in range(40):
        draws = rng.choices([service_op, service_op, some_op], k=rng.choice([1, 1, 2, 3]))
        ops = [draw(rng, model.document) for draw in draws]
        if isinstance(edited := outcome(lambda: edit(model.document, ops)), str):  # noqa: B023
            continue
        afresh = outcome(lambda: validate(copy.deepcopy(edited)))
        changed = outcome(lambda: apply_change(model, ops))  # noqa: B023
        if isinstance(afresh, str) or isinstance(changed, str):
            assert isinstance(afresh, str), ops
            assert isinstance(changed, str), ops
            continue
        admit(changed.model, model)
        replayed(model.document, changed.model.document, changed.renames)
        model = changed.model
        assert (model, model.warnings) == (afresh, afresh.warnings), ops
        problem, fresh = Problem(model, problem), Problem(afresh)
        genes = Repair(fresh, np.random.default_rng(seed)).random(2)
        assert_alike(compiled(problem, genes), compiled(fresh, genes), str(ops))
    MODELS.validate(model.document)


def chances(document, fails):
    """Of failing, for each program or else the system."""
    weights = {"programs": dict.fromkeys(document.get("programs", ()), 0)}
    system, programs = oracle.unreliabilities(document, [(1, fails)], weights)
    return programs or {"": system}


@pytest.mark.parametrize("seed", range(30))
def test_a_module_is_renamed_and_joined_wherever_it_stands(seed):
    rng, model = random.Random(seed), validate(random_model(seed, 5, services=True))
    fails = {name: rng.random() for name in model.modules}
    name = rng.choice(list(fails))
    for op, together in [
        (rename(name, "new"), 0.3),
        (add("new", series_with=name), 1 - 0.7 * (1 - fails[name])),
        (add("new", parallel_with=name), 0.3 * fails[name]),
    ]:
        changed = apply_change(model, [op]).model
        expected = chances(model.document, fails | {name: together})
        assert chances(changed.document, fails | {"new": 0.3}) == pytest.approx(expected)
        if op["op"] == "add_module" and '"paths"' not in json.dumps(model.document):
            undone = apply_change(changed, [remove("new")]).model.document
            assert chances(undone, fails) == pytest.approx(chances(model.document, fails))


NESTED = known(
    *"abc",
    blocks={"inner": {"impact": 0.5, "of": "a"}, "outer": {"calls": 2, "of": "inner"}},
    programs={
        "p": {"structure": {"series": ["outer", "b"]}},
        "q": {"structure": "inner"},
        "r": {"modules": ["a", "c"], "structure": {"parallel": ["inner", "c"]}},
    },
)


def test_blocks_and_programs_that_a_removal_leaves_empty_go_too():
    after = apply_change(validate(NESTED), [remove("a")]).model.document
    assert not after.get("blocks")
    assert after["programs"] == {"p": {"structure": "b"}, "r": {"modules": ["c"], "structure": "c"}}


def test_a_link_sees_through_named_blocks_and_an_unlink_does_not_edit_them():
    model, op = validate(NESTED), {"program": "p", "name": "a"}
    linked = apply_change(model, [op | {"op": "link", "weight": 3}]).model.document
    assert linked["programs"]["p"] == NESTED["programs"]["p"] | {"modules": {"a": 3, "b": 1}}
    for program in "pqr":
        found = problems(apply_change, model, [op | {"op": "unlink", "program": program}])
        assert "through a named block" in str(found)


@pytest.mark.parametrize("op", [rename("a", "inner"), add("inner"), add("x", series_with="inner")])
def test_a_block_is_not_taken_for_a_module(op):
    assert problems(apply_change, validate(NESTED), [op])
