"""An effect gives the very document that its ops gave, and is about as small as what changed."""

import copy
import json
from random import Random

import pytest

from livealloc.errors import InvalidError, TooLargeError
from livealloc.model import apply_change, validate
from livealloc.model.effects import apply_effect, effect_of, renames_in
from livealloc.wire.codec import MAX_DEPTH
from tests.model.test_fuzzing import SEEDS, places, some_op

LOOKALIKES = [1, 1.0, True, 0, 0.0, -0.0, False, None, "1", "a", "b", "set", [], {}, ["set", 1]]
NAMES = [f"m{n}" for n in range(10_000)]
MODULE = {"reliability": 0.9999}


def replayed(before, after, renames=None):
    """From a copy read afresh, as on another node. JSON text tells apart what `==` does not."""
    effect, stored = effect_of(before, after, renames or {}), json.dumps(before)
    elsewhere = json.loads(stored)
    result = apply_effect(elsewhere, effect)
    assert json.dumps(result) == json.dumps(after)
    assert json.dumps(elsewhere) == json.dumps(before) == stored
    assert len(json.dumps(after, separators=",:")) <= len(stored) + len(effect)
    return effect, elsewhere, result


@pytest.mark.parametrize("seed", range(8))
def test_random_ops_replay_exactly_and_keep_what_they_left_alone(seed):
    random, accepted = Random(seed), 0
    model = validate(SEEDS[seed % len(SEEDS)])
    while accepted < 40:
        ops = [some_op(random, model.document) for _ in range(random.choice([1, 1, 2, 3]))]
        try:
            changed, renames = apply_change(model, ops)
        except (InvalidError, TooLargeError):
            continue
        effect, before, after = replayed(model.document, changed.document, renames)
        assert renames_in([effect]) == renames
        for name, module in model.document["modules"].items():
            to = renames.get(name, name)
            if changed.document["modules"].get(to) is module and to not in model.modules.keys() - {
                name
            }:
                assert after["modules"][to] is before["modules"][name]
        model, accepted = changed, accepted + 1


def some_value(random, depth=0):
    if depth > 3 or random.random() < 0.3:
        return copy.deepcopy(random.choice(LOOKALIKES))
    items = [some_value(random, depth + 1) for _ in range(random.randrange(6))]
    return items if random.random() < 0.5 else {random.choice("ab01"): item for item in items}


@pytest.mark.parametrize("seed", range(4))
def test_any_value_is_turned_into_any_other(seed):
    random = Random(seed)
    for _ in range(400):
        before = {"a": some_value(random), "b": some_value(random)}
        replayed(before, {"b": some_value(random), "a": some_value(random)})
        after = copy.deepcopy(before)
        parts = [part for _, part in places(after) if isinstance(part, list)]
        for part in random.sample(parts, min(len(parts), 2)):
            part.insert(random.randint(0, len(part)), some_value(random))
            part.insert(random.randrange(len(part)), part.pop())
        replayed(before, after)
        assert effect_of(before, copy.deepcopy(before), {}) == b"{}"


def test_the_deepest_document_has_an_effect():
    before, after = 1, 2
    for _ in range(MAX_DEPTH):
        before, after = {"x": 0, "a": before}, {"a": after, "y": 0}
    replayed(before, after)


def add(name, **where):
    return {"op": "add_module", "name": name, "module": MODULE, **where}


def remove(name):
    return {"op": "remove_module", "name": name}


def rename(name, to):
    return {"op": "rename_module", "name": name, "to": to}


@pytest.mark.parametrize(
    "layout",
    [
        {"structure": {"series": NAMES}},
        {"structure": {"parallel": NAMES}},
        {"structure": {"series": ["m0", {"parallel": NAMES[1:]}]}},
        {"programs": {"p": {"modules": dict.fromkeys(NAMES, 1), "structure": {"series": NAMES}}}},
    ],
)
def test_a_small_change_to_a_large_model_has_a_small_effect(layout):
    model = validate({"modules": dict.fromkeys(NAMES, MODULE), **layout})
    observe = {"op": "observe", "name": "z", "trials": 9, "failures": 1}
    for ops in (
        [rename("m5000", "z"), observe],
        [add("x", **({"programs": ["p"]} if "programs" in layout else {})), remove("m7")],
        [remove("m0"), rename("m3", "y"), add("x", parallel_with="m9990")],
    ):
        changed, renames = apply_change(model, ops)
        effect, before, after = replayed(model.document, changed.document, renames)
        assert len(effect) < 600
        assert after["modules"]["m9999"] is before["modules"]["m9999"]


def test_renames_are_followed_through_many_changes():
    model, effects = validate({"modules": dict.fromkeys("abc", MODULE)}), []
    swap = [rename("b", "t"), rename("c", "b"), rename("t", "c")]
    for ops in ([rename("a", "x")], [add("a")], [rename("a", "y")], swap, [rename("x", "z")]):
        changed, renames = apply_change(model, ops)
        effects.append(replayed(model.document, changed.document, renames)[0])
        model = changed
    assert renames_in(effects) == {"a": "z", "b": "c", "c": "b"}
