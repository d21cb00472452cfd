"""No model, op or file gives anything but a valid model or a clear refusal."""

import contextlib
import copy
import json
import math

import msgpack
from hypothesis import given, settings
from hypothesis import strategies as st

from livealloc.errors import InvalidError, TooLargeError
from livealloc.kinds.lifetimes import BY_KEY
from livealloc.kinds.redundancy.standby import SWITCHING
from livealloc.model import apply_change, edit, parse_document, validate
from livealloc.model.keys import MODEL, MODULE
from livealloc.weights import check_conflicts, fuse
from tests.cases import case, case_path
from tests.support.lifetimes import HARDWARE

SEEDS = [
    case(name) for name in ("checkout", "rrap-bridge", "testing-star", "three-states", "zones")
] + [HARDWARE]
WORDS = sorted(
    MODEL.keys
    | MODULE.keys
    | {"series", "parallel", "at_least", "of", "paths", "calls", "curve", "scale", "amount", "min"}
    | {
        "max",
        "nines",
        "mettas",
        "hourly",
        "lifetime",
        "cost",
        "hours",
        "weights",
        "opinions",
        "ids",
    }
    | {"trials", "failures", "prior", "periods", "trust", "99%", "ledger|gateway", "ledger", "pay"}
    | {"impact", "all", "majority", "load", "capacity", "30s", "a", "storage"}
    | {*BY_KEY, *SWITCHING.keys, "shape", "mttr", "1y"}
)
NUMBERS = [
    0,
    1,
    2,
    3,
    -1,
    0.5,
    0.999,
    1 - 1e-16,
    1e-150,
    1e-300,
    1e9,
    1e15,
    1e149,
    1e308,
    2**63 - 1,
]
ODDITIES = [None, True, math.nan, math.inf, 2**70, b"x", "\ud800", "", "\x1b", (1,)]


def junk(random, depth=0):
    kind = random.random()
    if kind < 0.35:
        return random.choice(NUMBERS)
    if kind < 0.7 or depth > 2:
        return random.choice(WORDS if kind < 0.62 else ODDITIES)
    items = [junk(random, depth + 1) for _ in range(random.randrange(3))]
    keys = WORDS * 3 + ODDITIES
    return items if kind < 0.8 else {random.choice(keys): item for item in items}


def places(value, path=()):
    yield path, value
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from places(item, (*path, key))


def mutated(random, value):
    """A copy with one part replaced, added or taken away."""
    value = copy.deepcopy(value)
    parts = [part for _, part in places(value)]
    holder = random.choice([part for part in parts if isinstance(part, dict | list) and part])
    key = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    new = junk(random) if random.random() < 0.7 else copy.deepcopy(random.choice(parts))
    action = random.random()
    if action < 0.1:
        del holder[key]
    else:
        holder[random.choice(WORDS) if action < 0.3 and isinstance(holder, dict) else key] = new
    return value


def some_op(random, document):
    name, other = random.choices(list(document["modules"]), k=2)
    program = random.choice(list(document.get("programs") or ["p"]))
    fresh, weight = f"x{random.randrange(6)}", random.choice([None, 1, 7, 1e-150, 1e149])
    everywhere = list(places(document))
    (path, _), (_, part) = random.choice(everywhere), random.choice(everywhere)
    where = random.choice(
        [{}, {"programs": {program: weight}}, {"series_with": other}, {"parallel_with": other}]
    )
    effort = {random.choice(["hours", "trials"]): random.choice([*NUMBERS, 100, 100, 100])}
    failures = random.choice([*NUMBERS, 20, ["a", "b"], [fresh]])
    op = random.choice(
        [
            {"op": "add_module", "name": fresh, "module": document["modules"][name], **where},
            {"op": random.choice(["link", "unlink"]), "program": program, "name": name},
            {"op": "link", "program": program, "name": name, "weight": weight},
            {"op": "remove_module", "name": name},
            {"op": "rename_module", "name": name, "to": fresh},
            {"op": "set", "path": list(path), "value": random.choice([junk(random), part, None])},
            {"op": "patch", "patch": {random.choice(WORDS): junk(random)}},
            {"op": "observe", "name": name, "failures": failures, **effort},
        ]
    )
    return mutated(random, op) if random.random() < 0.1 else op


@contextlib.contextmanager
def clear_refusals():
    try:
        yield
    except (InvalidError, TooLargeError) as error:
        assert str(error).replace("\n", "").isprintable()


def assert_sound(model):
    document = model.document
    assert json.loads(json.dumps(document, allow_nan=False)) == document
    assert msgpack.unpackb(msgpack.packb(document)) == document
    check_conflicts(model)
    weights = fuse(model)
    for layer in (weights.software, weights.functions, weights.programs, weights.modules):
        assert not layer or math.isclose(sum(layer.values()), 1)
    return weights


@given(st.randoms(use_true_random=True), st.sampled_from(SEEDS))
def test_a_damaged_model_is_refused_or_sound(random, document):
    for _ in range(30):
        damaged = mutated(random, document)
        with clear_refusals():
            assert_sound(validate(damaged))
            document = damaged


@given(st.randoms(use_true_random=True), st.sampled_from(SEEDS))
def test_changes_give_what_reading_afresh_would_and_touch_nothing_older(random, document):
    model = validate(document)
    weights = fuse(model)
    for _ in range(30):
        before = model
        ops = [some_op(random, model.document) for _ in range(random.choice([1, 1, 2, 3]))]
        untouched = repr((before.document, ops))
        with clear_refusals():
            after = apply_change(model, ops).model
            check_conflicts(after, model)
            model = after
        assert repr((before.document, ops)) == untouched
        if model is not before:
            afresh = validate(copy.deepcopy(model.document))
            assert model == afresh
            assert list(model.modules) == list(afresh.modules)
            assert edit(before.document, ops) == model.document
            weights = fuse(model, weights)
            assert weights == assert_sound(afresh)


TEXTS = {
    "yaml": case_path("checkout").read_text()[-620:] + "x: &x {a: 1}\ny: {<<: *x}\nz: |\n  t\n",
    "json": json.dumps(SEEDS[0]["programs"], indent=1)[:-1] + ', "nan": NaN, "pay": 1}',
    "toml": 'a = [1, {b.c = "d"}]\n[[e."f"]]\ng = """h\n"""\n[i] # j\nk = \'l\'\nm = nan\n',
}
SIGNS = [*"[]{}:,\"'\\&*!|>%#-?=.\n\t \0", '"\\UFFFFFFFF"', "%YAML 9.9\n---\n", "!!int ", "<<: "]


@settings(max_examples=30)
@given(st.randoms(use_true_random=True), st.sampled_from(sorted(TEXTS)))
def test_damaged_text_is_refused_or_plain(random, syntax):
    for _ in range(20):
        text = TEXTS[syntax]
        for _ in range(random.randrange(1, 4)):
            at = random.randrange(len(text))
            text = text[:at] + random.choice(SIGNS) + text[at + random.randrange(3) :]
        with clear_refusals():
            json.dumps(parse_document(text.encode(), syntax), allow_nan=False)


@given(st.binary(max_size=60), st.sampled_from(sorted(TEXTS)))
def test_any_bytes_are_refused_or_plain(data, syntax):
    with clear_refusals():
        json.dumps(parse_document(data, syntax), allow_nan=False)
