"""The shapes of a model and a change, for editors and other tools, as JSON Schema.

Nothing is validated with these classes: `validate` also checks what a schema cannot, and costs
only what a change touches. A test holds the two to the same keys.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, RootModel
from pydantic.json_schema import GenerateJsonSchema

from livealloc.fields.names import MAX_NAME_LENGTH
from livealloc.model.validation.settings import ALGORITHMS
from livealloc.model.validation.usage import SCALES

if TYPE_CHECKING:
    Algorithm = str
    Formula = str
else:
    Algorithm, Formula = Literal[ALGORITHMS], Literal[tuple(SCALES)]

Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH, pattern=r"^[^|]*$")]
Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1)]
Whole = Annotated[int, Field(ge=0)]
Percentage = Annotated[str, Field(pattern=r"^\s*[0-9]{1,3}([.,][0-9]+)?\s*%\s*$")]
Share = Annotated[float, Field(ge=0, le=1)] | Percentage
Names = Annotated[list[Name], Field(min_length=1)]
Children = Names | Annotated[dict[str, Positive | None], Field(min_length=1)]
Sources = dict[str, dict[str, Any] | list[Any]]


def _optional(description: str) -> Any:
    return Field(None, description=description)


class _Shape(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class Availability(_Shape):
    """mtbf / (mtbf + mttr)."""

    mtbf: Positive
    mttr: Amount


class ReliabilityRange(_Shape):
    """livealloc chooses the reliability."""

    min: Share
    max: Share


KnownReliability = Share | tuple[Share, Share] | Availability


class Testing(_Shape):
    """livealloc chooses the testing hours, on a Goel-Okumoto growth curve."""

    faults: Positive = Field(description="Faults before any testing.")
    rate: Positive = Field(description="The share of remaining faults found in an hour.")
    mission: Positive | None = _optional("Hours to run without failure. Default 1.")
    spent: Amount | None = _optional("Hours already tested. Default 0.")
    max_hours: Amount | None = _optional("The most further hours that may be chosen.")


class _Curve(_Shape):
    scale: Formula | Annotated[list[Amount], Field(min_length=1)] | None = _optional(
        "What the amount is multiplied by for n replicas. Default n."
    )


class Flat(_Curve):
    curve: Literal["flat"] | None = None
    amount: Amount | tuple[Amount, Amount]


class Linear(_Curve):
    """base + slope · r"""

    curve: Literal["linear"]
    base: float | None = None
    slope: float


class Nines(_Curve):
    """`amount` at reliability `at`, times `factor` for each further nine."""

    curve: Literal["nines"]
    amount: Amount
    at: Share
    factor: Positive


class Exponential(_Curve):
    """amount · exp(growth · r − offset)"""

    curve: Literal["exponential"]
    amount: Amount
    growth: float
    offset: float | None = None


class Lifetime(_Curve):
    """alpha · (−time / ln r)^beta"""

    curve: Literal["lifetime"]
    alpha: Amount
    beta: Positive
    time: Positive


class Mettas(_Curve):
    """amount · exp((1 − feasibility)(r − min) / (max − r))"""

    curve: Literal["mettas"]
    feasibility: Share
    amount: Amount | None = None


class Hourly(_Shape):
    """rate · testing hours"""

    curve: Literal["hourly"]
    rate: Amount
    scale: Literal["once"] | None = None


Curve = Flat | Linear | Nines | Exponential | Lifetime | Mettas | Hourly
Uses = dict[str, Amount | tuple[Amount, Amount] | Curve]


class Option(_Shape):
    reliability: KnownReliability
    uses: Uses | None = None


class ReplicaRange(_Shape):
    min: Count | None = None
    max: Count


class Pin(_Shape):
    replicas: Count | None = None
    unit_reliability: Share | None = None
    hours: Amount | None = None
    options: dict[str, Whole] | None = None


class Period(_Shape):
    start: Amount
    hours: Positive
    failures: Whole


class Observed(_Shape):
    periods: list[Period] | None = None
    ids: list[str] | None = None
    trials: Count | None = None
    failures: Whole | None = None
    prior: KnownReliability | None = None
    reliability: KnownReliability | None = None


class Module(_Shape):
    """Has exactly one of `reliability`, `testing` and `options`."""

    model_config = ConfigDict(
        json_schema_extra={
            "oneOf": [
                {"required": [kind], "properties": {kind: {"not": {"type": "null"}}}}
                for kind in ("reliability", "testing", "options")
            ]
        }
    )
    reliability: KnownReliability | ReliabilityRange | None = _optional("Of one replica.")
    testing: Testing | None = None
    options: dict[str, Option] | None = _optional("livealloc chooses how many of each.")
    mix: bool | None = _optional("False allows one kind of option only.")
    replicas: Count | ReplicaRange | None = _optional("Copies in parallel. Default 1.")
    need: Count | None = _optional("How many replicas must work. Default 1.")
    common_cause: Share | None = _optional("The share of failures that take all replicas down.")
    uses: Uses | None = _optional("What the module uses of each resource.")
    pin: Pin | None = _optional("Choices to hold fixed.")
    current: Pin | None = _optional("What runs today, for `explain` to compare with.")
    labels: dict[str, str] | None = None
    observed: Observed | None = _optional("Kept by the observe op.")
    sources: Sources | None = _optional("Kept by import --sync.")


class Series(_Shape):
    series: list[Block] = Field(min_length=1)


class Parallel(_Shape):
    parallel: list[Block] = Field(min_length=1)


class AtLeast(_Shape):
    at_least: Count
    of: list[Block] = Field(min_length=1)


class Paths(_Shape):
    paths: list[Names] = Field(min_length=1)


class Calls(_Shape):
    calls: Count
    of: Block


Block = Name | Series | Parallel | AtLeast | Paths | Calls


class Opinion(_Shape):
    trust: Share | None = _optional("Default 0.9.")
    weights: dict[str, Amount] = Field(description="Mass on a child, or on a group such as a|b.")


class _Parent(_Shape):
    opinions: dict[str, Opinion] | None = _optional("Each source's view of the children.")


class Program(_Parent):
    modules: Children | None = None
    structure: Block | None = _optional("Default: its modules in series.")
    target: Share | None = _optional("The least reliability of this program.")
    weight: Positive | None = _optional("Used where there are no functions. Default 1.")
    sources: Sources | None = _optional("Kept by import --sync.")


class Function(_Parent):
    programs: Children


class Software(_Parent):
    functions: Children
    budgets: dict[str, Amount] | None = _optional("Limits on all the modules that it reaches.")
    weight: Positive | None = None


class Search(_Shape):
    algorithm: Algorithm | None = None
    seed: Whole | None = None
    seconds: Positive | None = _optional("Default 2, unless `generations` is given.")
    generations: Count | None = None
    population: Annotated[int, Field(ge=4)] | None = None
    front: Annotated[int, Field(ge=2)] | None = _optional("The most points. Default 100.")
    retain: Share | None = _optional("The share of solutions kept over a change. Default 0.75.")


class Model(_Shape):
    """One system, as livealloc allocates it."""

    schema_address: str | None = Field(None, alias="$schema")
    name: Name | None = None
    modules: dict[str, Module] = Field(min_length=1)
    structure: Block | None = _optional("How modules combine. Default: all in series.")
    programs: dict[str, Program] | None = None
    functions: dict[str, Function] | None = None
    software: dict[str, Software] | None = None
    budgets: dict[str, Amount] | None = _optional("The most that may be used of each resource.")
    target: Share | None = _optional("The least system reliability.")
    objectives: Annotated[Names, Field(max_length=3)] | None = _optional(
        "`reliability` to raise, and resources to lower."
    )
    pick: Literal["knee", "most_reliable", "cheapest"] | None = _optional("Default knee.")
    share_cap: bool | Positive | None = _optional("Caps each module's cost by its weight.")
    fusion: Literal["dempster", "proportional"] | None = _optional("Default dempster.")
    stability: Share | None = _optional("Unreliability to give up, as a share, to avoid moves.")
    search: Search | None = None


class PatchOp(_Shape):
    op: Literal["patch"]
    patch: dict[str, Any] = Field(description="A JSON Merge Patch on the model.")


class SetOp(_Shape):
    op: Literal["set"]
    path: list[str | Whole]
    value: Any = Field(description="Null removes the key.")


class AddModuleOp(_Shape):
    op: Literal["add_module"]
    name: Name
    module: Module
    programs: dict[str, Positive | None] | list[Name] | None = None
    series_with: Name | None = None
    parallel_with: Name | None = None


class LinkOp(_Shape):
    op: Literal["link", "unlink"]
    program: Name
    name: Name
    weight: Positive | None = None


class RemoveModuleOp(_Shape):
    op: Literal["remove_module"]
    name: Name


class RenameModuleOp(_Shape):
    op: Literal["rename_module"]
    name: Name
    to: Name


class ObserveOp(_Shape):
    op: Literal["observe"]
    name: Name
    hours: Amount | None = _optional("For a testing module.")
    trials: Whole | None = _optional("For any other module.")
    failures: Whole | list[str] = Field(description="A count, or ids that each count once ever.")


Op = PatchOp | SetOp | AddModuleOp | LinkOp | RemoveModuleOp | RenameModuleOp | ObserveOp


class Change(RootModel[Annotated[list[Op], Field(min_length=1)]]):
    """Ops that are applied all or nothing."""


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> dict[str, Any]:
        # Null only stands for "not given" here. The descriptions have the real defaults.
        return self.generate_inner(schema["schema"])


def describe(shape: type[BaseModel]) -> dict[str, Any]:
    return {"$schema": _Generator.schema_dialect} | shape.model_json_schema(
        schema_generator=_Generator
    )
