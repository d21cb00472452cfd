"""Encodes an allocation in the forms that its readers want."""

from collections.abc import Collection
from typing import Any

import msgpack
import orjson

from livealloc.allocation.layout import Json, Layout, listed, plan_in
from livealloc.service.systems.plan import EncodedPlan, Form, has_weights
from livealloc.wire.codec import MSGPACK


def to_json(value: Any) -> bytes:
    return orjson.dumps(value, default=listed, option=orjson.OPT_SERIALIZE_NUMPY)


def _to_msgpack(value: Any) -> bytes:
    return bytes(msgpack.packb(value, default=listed))


def encode_forms(
    allocation: Json, front_plans: list[Json] | None, wanted: Collection[Form]
) -> dict[Form, EncodedPlan]:
    """As `Plan.forms`. Each wanted layout is made in JSON, which alone has a front's plans."""
    final, points = allocation["final"], allocation["front"]
    forms: dict[Form, EncodedPlan] = {}
    layouts: tuple[Layout, ...] = ("rows", "columns")
    for layout in layouts:
        if all(form.layout != layout for form in wanted):
            continue
        body = allocation | {"plan": plan_in(layout, allocation["plan"])}
        del body["revision"], body["final"], body["front"]
        apart = None if has_weights(layout, final=final) else body.pop("weights")
        plans = to_json([plan_in(layout, plan) for plan in front_plans]) if front_plans else None
        weights = to_json(apart) if apart and not forms else None
        forms[Form(layout)] = EncodedPlan(to_json(body), to_json(points), plans, weights)
        if (packed := Form(layout, MSGPACK.name)) in wanted:
            forms[packed] = EncodedPlan(_to_msgpack(body), _to_msgpack(points), None)
    return forms
