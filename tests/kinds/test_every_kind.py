"""The rules that scoring and search take for granted, held for whatever the registries list."""

import random
from dataclasses import dataclass

import numpy as np
import pytest

from livealloc.errors import InvalidError
from livealloc.fields.records import declare, record_of
from livealloc.fields.values import AMOUNT, Whole
from livealloc.kinds.blocks import BLOCKS
from livealloc.kinds.blocks.base import parts_of
from livealloc.kinds.formulas import SCALARS, parameter_names
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.kinds.redundancy import REDUNDANCY_SCHEMES
from livealloc.kinds.units.base import Point
from livealloc.kinds.usage import USAGE_CURVES
from livealloc.kinds.usage.base import UsageCurve
from livealloc.model import apply_change, validate
from livealloc.model.ops import OPS
from livealloc.problem.arrays import XP

SEEDS = range(5)
UNITS = {
    "unreliability": {"reliability": {"min": 0.6, "max": 0.999}},
    "hours": {"testing": {"faults": 5, "rate": 0.1}},
}


def drawn(kind, seed):
    """A value for each declared number."""
    rng = random.Random(seed)
    return {
        key: 2
        if isinstance(field.shape, Whole)
        else rng.uniform(
            *((0.2, 0.9) if field.shape.input in ("probability", "chance") else (1.1, 2))
        )
        for key, field in record_of(kind).fields.items()
        if field.shape.input != "document"
    }


def module(**raw):
    return validate({"mission": 1, "modules": {"a": raw}}).modules["a"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", [name for name, c in USAGE_CURVES.items() if c.depends_on])
def test_a_usage_curve_is_monotonic_and_has_its_inverse(name, seed):
    kind = USAGE_CURVES[name]
    read = module(**UNITS[kind.depends_on], uses={"cost": {"curve": name, **drawn(kind, seed)}})
    parameters = read.uses["cost"].curve.parameters(read.unit)
    assert parameter_names(kind.amount_at, 2) == parameter_names(kind.affordable, 2)
    points = [Point(1 - fails, fails, 1 / fails) for fails in (0.35, 0.2, 0.1, 0.03)]
    amounts = np.array([kind.amount_at(SCALARS, point, *parameters) for point in points])
    assert len(set(np.sign(np.diff(amounts)))) == 1
    wanted = [getattr(point, kind.depends_on) for point in points]
    assert kind.affordable(XP, amounts, *parameters) == pytest.approx(wanted)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", GROWTH_CURVES)
def test_more_testing_never_hurts_and_the_hours_can_be_found_again(name, seed):
    kind = GROWTH_CURVES[name]
    unit = module(testing={"curve": name, "spent": 2, **drawn(kind, seed)}).unit
    parameters, hours = unit.growth.parameters(unit.mission, unit.spent), np.linspace(0.5, 4, 8)
    exposure = kind.cumulative_hazard(XP, hours, *parameters)
    assert (np.diff(exposure) <= 0).all()
    assert [unit.after(each).cumulative_hazard for each in hours] == pytest.approx(exposure)
    assert kind.choice_at(XP, -np.expm1(-exposure), *parameters) == pytest.approx(hours)


@pytest.mark.parametrize("name", REDUNDANCY_SCHEMES)
def test_more_and_better_replicas_never_hurt(name):
    kind = REDUNDANCY_SCHEMES[name]
    asks = {"majority": {"need": "majority"}, "by-load": {"need": {"load": 3, "capacity": 2}}}
    asks["standby"] = {"standby": {"switch": 0.9, "dormant": 0.3, "optional": True}, "need": 2}
    asked = asks.get(name) or drawn(kind, 0)
    scheme = module(reliability={"rate": 0.1}, replicas=6, **asked).redundancy
    assert type(scheme) is kind
    one, replicas = np.meshgrid([1.0, 0.1, 1e-3, 1e-9], np.arange(scheme.fewest, 7))
    whole = kind.combine(XP, one, replicas, scheme.fewest, *np.array(scheme.parameters()))
    assert (np.diff(whole, axis=0) <= 0).all() and (np.diff(whole, axis=1) <= 0).all()


@pytest.mark.parametrize("name", BLOCKS)
def test_a_rename_reaches_into_every_block(name):
    key, shape = parts_of(BLOCKS[name])

    def model(first):
        parts = {"one": first, "list": [first, "b", "c"], "routes": [[first, "b"], ["c"]]}
        modules = {each: {"reliability": 0.9} for each in (first, "b", "c")}
        block = drawn(BLOCKS[name], 0) | {key: parts[shape.held]}
        return validate({"modules": modules, "structure": block})

    renamed = apply_change(model("a"), [{"op": "rename_module", "name": "a", "to": "z"}]).model
    assert renamed == model("z") != model("a")


@pytest.mark.parametrize("kind", [*OPS.values(), *BLOCKS.values()])
def test_a_caption_names_only_fields(kind):
    values = dict.fromkeys([*record_of(kind).fields, "count"], "x")
    for caption in filter(None, (kind.caption, getattr(kind, "summary", None))):
        assert "{" not in caption.format_map(values)


@pytest.mark.parametrize(
    ("raw", "told"),
    [
        ({"reliability": {"odds": 1e-6}}, "write {mtbf, mttr}, {min, max}, or a lifetime"),
        ({"reliability": {"mtbff": 1}}, "did you mean 'mtbf'?"),
        ({"reliability": {}}, "this map is empty"),
        ({"reliability": 0.9, "uses": {"cost": {"curve": "spline"}}}, "'spline'"),
        ({"testing": {"curve": "spline", "faults": 1, "rate": 1}}, "'spline'"),
    ],
)
def test_an_unknown_kind_is_an_error(raw, told):
    with pytest.raises(InvalidError) as refusal:
        module(**raw)
    assert told in str(refusal.value)


def test_a_formula_gets_its_fields_by_name():
    @dataclass(frozen=True)
    class Marked(UsageCurve):
        fee: float = declare(AMOUNT)
        markup: float = declare(AMOUNT)

        @staticmethod
        def amount_at(xp, replica, markup, fee):
            return fee + markup * replica.reliability

    assert Marked(fee=5, markup=2).parameters(None) == (2, 5)
