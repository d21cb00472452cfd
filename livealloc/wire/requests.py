"""The params of each method, and how they are checked."""

from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, WithJsonSchema

from livealloc.allocation.layout import Layout
from livealloc.errors import Finding, InvalidError
from livealloc.fields.limits import printable_step
from livealloc.fields.names import system_name_fault

MODEL_SCHEMA_ID, OPS_SCHEMA_ID = "urn:livealloc:model", "urn:livealloc:ops"
MOST_POINTS = 200


def _system_name(name: str) -> str:
    if fault := system_name_fault(name):
        raise ValueError(fault)
    return name


def _start(start: object) -> object:
    if not isinstance(start, dict) or not all(
        type(key) is str and type(value) in (int, float) and abs(value) < 2**63
        for key, value in start.items()
    ):
        raise ValueError("must be the `start` of a what-if's result, unchanged")
    return start


SystemName = Annotated[str, AfterValidator(_system_name)]
# The largest whole number that JavaScript holds exactly.
Revision = Annotated[int, Field(ge=0, lt=2**53)]
Front = Literal["points", "plans"]
# These two are checked by livealloc.model, which knows their rules.
ModelDocument = Annotated[Any, WithJsonSchema({"$dynamicRef": MODEL_SCHEMA_ID})]
Ops = Annotated[Any, WithJsonSchema({"$dynamicRef": OPS_SCHEMA_ID})]
# A what-if's plan, as the search holds it. Only its form is checked: it is scored afresh.
Start = Annotated[
    Any,
    AfterValidator(_start),
    WithJsonSchema({"type": "object", "additionalProperties": {"type": "number"}}),
]


class Params(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class OnSystem(Params):
    system: SystemName


class Write(OnSystem):
    expect: Revision | None = None
    key: Annotated[str, Field(min_length=1, max_length=256)] | None = None
    author: Annotated[str, Field(max_length=256)] | None = None
    note: Annotated[str, Field(max_length=4096)] | None = None


class Put(Write):
    model: ModelDocument


class Change(Write):
    ops: Ops
    start: Start | None = None


class Get(OnSystem):
    revision: Revision | None = None


class ListSystems(Params):
    pass


class Delete(OnSystem):
    expect: Revision | None = None
    # Any revision of the life that is meant, so that a later system of the same name is spared.
    seen: Revision | None = None


class History(OnSystem):
    after: Revision | None = None
    limit: Annotated[int, Field(ge=1, le=1000)] | None = None


class Measurements(OnSystem):
    after: Revision | None = None
    limit: Annotated[int, Field(ge=1, le=MOST_POINTS)] | None = None


class GetAllocation(OnSystem):
    revision: Revision | None = None
    timeout: Annotated[float, Field(ge=0, le=300)] | None = None
    front: Front | None = None
    layout: Layout | None = None


class WhatIf(OnSystem):
    ops: Ops
    front: Front | None = None
    layout: Layout | None = None


class Subscribe(OnSystem):
    stream: Literal["allocations", "changes"] | None = None
    after: Revision | None = None
    stamp: Annotated[str, Field(max_length=64)] | None = None
    front: Front | None = None
    layout: Layout | None = None


class Unsubscribe(Params):
    subscription: int


class Auth(Params):
    token: str | None = None


METHODS: dict[str, type[Params]] = {
    "put": Put,
    "change": Change,
    "get": Get,
    "list": ListSystems,
    "delete": Delete,
    "history": History,
    "measurements": Measurements,
    "allocation": GetAllocation,
    "whatif": WhatIf,
    "subscribe": Subscribe,
    "unsubscribe": Unsubscribe,
    "auth": Auth,
}

_MOST_PARAMS = max(len(shape.model_fields) for shape in METHODS.values())

P = TypeVar("P", bound=Params)


def did_you_mean(word: str, known: Mapping[str, object]) -> str:
    close = get_close_matches(word[:64], known, n=1)
    return f"did you mean {close[0]}?" if close else f"known: {', '.join(known) or 'none'}"


def parse_params(shape: type[P], given: Mapping[str, Any], *, from_text: bool = False) -> P:
    """Check a request's params. `from_text` reads numbers from the strings of a URL's query."""
    # A check of sound params is much quicker than a list of all that is wrong with them.
    if len(given) <= _MOST_PARAMS:
        with suppress(ValidationError):
            return shape.model_validate(given, strict=not from_text)
    known = shape.model_fields
    problems = [
        Finding((printable_step(name),), f"unknown parameter; {did_you_mean(name, known)}")
        for name in [name for name in given if name not in known][:10]
    ]
    try:
        params = shape.model_validate(
            {name: given[name] for name in known if name in given}, strict=not from_text
        )
    except ValidationError as error:
        problems += [
            Finding(found["loc"][:1], _sentence(found["type"], found["msg"]))
            for found in error.errors(include_url=False, include_input=False)
        ]
    if problems:
        raise InvalidError(problems)
    return params


def _sentence(kind: str, message: str) -> str:
    if kind == "missing":
        return "is required"
    for opening in ("Input ", "String ", "Value error, "):
        message = message.removeprefix(opening)
    return message
