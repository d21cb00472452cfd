"""Compiling from the last revision gives, to the bit, what compiling afresh does."""

import copy
import json
import random

import numpy as np
import pytest

from livealloc.admission import admit
from livealloc.allocation.plans import describe_plans
from livealloc.errors import InvalidError, TooLargeError
from livealloc.model import apply_change, validate
from livealloc.problem.problem import Problem
from livealloc.problem.repair import Repair
from tests.support.random_models import EVERY_KIND, random_block, random_model, random_module
from tests.support.shapes import services, with_fallbacks


def _set(*path, value):
    return {"op": "set", "path": list(path), "value": value}


def some_op(rng, document):
    name, other = rng.choices(list(document["modules"]), k=2)
    fresh, module = f"x{rng.randrange(20)}", random_module(rng, rng.choice(EVERY_KIND), True, 6)
    module["uses"] |= {"power": 2} if rng.random() < 0.1 else {}
    added = {"op": "add_module", "name": fresh, "module": module}
    ops = [
        _set("modules", name, value=module),
        _set("budgets", "cost", value=rng.randint(20, 900)),
        {"op": "remove_module", "name": name},
        {"op": "rename_module", "name": name, "to": fresh},
        {"op": "observe", "name": name, "trials": 50, "failures": 1},
    ]
    if "programs" not in document:
        block = random_block(rng, rng.sample(list(document["modules"]), 2), sharing=True)
        besides = [added | {side: other} for side in ("series_with", "parallel_with")]
        return rng.choice([*ops, added, *besides, _set("structure", value=block)])
    program, listed = rng.choice(list(document["programs"])), list(document["programs"].items())
    members = list(document["programs"][program].get("modules", [name]))
    block = random_block(rng, rng.sample(members, rng.randint(1, len(members))), sharing=True)
    ops += [
        added | {"programs": [program]},
        {"op": rng.choice(["link", "unlink"]), "program": program, "name": name},
        _set("programs", program, "structure", value=block),
        _set("programs", program, "target", value=rng.choice([None, 0.9])),
        _set("programs", rng.choice([program, "extra"]), value={"modules": [name]}),
        _set("programs", "extra", value=None),
        _set("programs", value=dict(rng.sample(listed, len(listed)))),
        _set("software", rng.choice("st"), "budgets", value={"cost": rng.randint(20, 900)}),
        _set("share_cap", value=rng.choice([None, 3])),
    ]
    return rng.choice(ops)


def compiled(problem, genes):
    genome, limits, measures = problem.genome, problem.limits, problem.measures
    plans = problem.score(genes)
    return {
        "names": (problem.names, problem.rows.index, problem.resources, genome.keys),
        "genome": (genome.lower, genome.upper, genome.owner, problem.caps, problem.size),
        "limits": (limits.names, limits.allowed, limits.scopes, limits.targeted_programs),
        "measures": (
            measures.structure.leaf_items,
            measures.entry_rows,
            measures.entry_items,
            measures.tree_weights,
        ),
        "trees": (list(measures.structure.trees), problem.modules.scales.rising),
        "scores": (plans.values, plans.violation, problem.floor),
        "plans": describe_plans(problem, plans, with_modules=True),
    }


def assert_alike(one, other, message):
    """numpy's comparison is slow on many small parts, so it is asked only where texts differ."""
    for key in one:
        if key == "trees" or _text(one[key]) != _text(other[key]):
            np.testing.assert_equal(one[key], other[key], f"{key}: {message}")


def _text(value):
    return json.dumps(value, default=lambda array: array.tolist())


def members_by_hand(model, software):
    programs = [p for each in software.children for p in model.functions[each].children]
    names = {name for program in programs for name in model.programs[program].children}
    return [place for place, name in enumerate(model.modules) if name in names]


@pytest.mark.parametrize("seed", range(24))
def test_a_stream_of_changes_compiles_as_each_revision_would_alone(seed):
    rng = random.Random(seed)
    document = random_model(seed, 6 + seed) if seed % 6 else with_fallbacks(services(90, seed), 0)
    model = validate(document)
    problem, accepted = Problem(model), 0
    while accepted < 15:
        ops = [some_op(rng, model.document) for _ in range(rng.choice([1, 1, 1, 3]))]
        try:
            changed = apply_change(model, ops).model
            admit(changed, model)
        except (InvalidError, TooLargeError):
            continue
        model, accepted = changed, accepted + 1
        problem, fresh = Problem(model, problem), Problem(validate(copy.deepcopy(model.document)))
        genes = Repair(fresh, np.random.default_rng(seed)).random(2)
        assert_alike(compiled(problem, genes), compiled(fresh, genes), str(ops))
        assert problem.weights == fresh.weights
        assert [members.tolist() for _, members in problem.limits.scopes] == [
            members_by_hand(model, software)
            for software in model.software.values()
            for _ in software.budgets
        ]
