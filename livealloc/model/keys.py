"""The keys of a model document, each declared once. Those of a single kind are with that kind.

Validation takes its keys, types and defaults from these tables, and the JSON Schema is built from
them.
"""

from dataclasses import replace

from livealloc.fields.checker import Range
from livealloc.fields.durations import POSITIVE_DURATION
from livealloc.fields.records import Field, Record, optional, record_of
from livealloc.fields.shapes import NULL, Either, ListOf, Literally, MapOf, Schema
from livealloc.fields.values import (
    AMOUNT,
    AMOUNT_OR_INTERVAL,
    COUNT,
    FLAG,
    NAME,
    POSITIVE,
    SHARE,
    TEXT,
    WHOLE,
    AnyMap,
    Choice,
    Number,
    Whole,
)
from livealloc.kinds.blocks.base import BLOCK
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.kinds.lifetimes import CHANCE
from livealloc.kinds.redundancy import REDUNDANCY_SCHEMES
from livealloc.kinds.redundancy.common_cause import COMMON_CAUSE, FAILOVER
from livealloc.kinds.reliability import KNOWN_RELIABILITY, RELIABILITY
from livealloc.kinds.units.base import Pin
from livealloc.kinds.units.testing import Testing
from livealloc.kinds.usage import USAGE_CURVES
from livealloc.kinds.zones import SPREAD, ZONES

ALGORITHMS = (
    *("auto", "de", "nsga2", "had-moea", "ip-ica-moea", "ip-moea", "mosso"),
    *(f"mosso-{variant:03b}" for variant in range(8)),
    "mopso",
)
DEFAULT_CURVE, DEFAULT_GROWTH = next(iter(USAGE_CURVES)), next(iter(GROWTH_CURVES))
DEFAULT_TRUST = 0.9
# A module has exactly one of these.
UNIT_KEYS = ("reliability", "testing", "options")
RISK_KEYS = ("reliability", "options")


def _curve_key(name: str, default: str) -> dict[str, Field]:
    return {"curve": optional(Choice([name])) if name == default else Field(Choice([name]))}


def _testing(name: str) -> Record:
    growth, common = record_of(GROWTH_CURVES[name]), record_of(Testing)
    fields = {**_curve_key(name, DEFAULT_GROWTH), **growth.fields, **common.fields}
    title = common.title if name == DEFAULT_GROWTH else growth.title + common.title
    return Record(title, fields, f"{common.about} {growth.about}")


def _exactly_one_of(keys: tuple[str, ...]) -> Schema:
    given = {"not": {"type": "null"}}
    return {"oneOf": [{"required": [key], "properties": {key: given}} for key in keys]}


def _redundancy_fields() -> dict[str, Field]:
    """A module asks for a scheme by giving its keys, so none of them is required of every module.

    Several schemes may read one key, each in its own shape. The plainest, listed last, describes
    it.
    """
    fields: dict[str, Field] = {}
    for scheme in reversed(REDUNDANCY_SCHEMES.values()):
        for key, field in record_of(scheme).fields.items():
            if key not in fields:
                fields[key] = replace(field, default=None) if field.required else field
            elif field.label != fields[key].label:
                fields[key] = replace(fields[key], shape=fields[key].shape | field.shape)
    return fields


# By the name of the curve.
USAGES = {
    name: record_of(curve).extended(_curve_key(name, DEFAULT_CURVE), {"scale": curve.scale})
    for name, curve in USAGE_CURVES.items()
}
TESTING = {name: _testing(name) for name in GROWTH_CURVES}

_USES = MapOf(Either((AMOUNT_OR_INTERVAL, *USAGES.values())))
_IMPORTANCE = Number(Range(1e-9, 1, "a share above 0, up to 1"))
_BUDGETS = MapOf(AMOUNT)
_CHILDREN = ListOf(NAME, 1) | MapOf(POSITIVE | NULL, 1)
_SOURCES = optional(
    MapOf(AnyMap() | Literally({"type": "array", "items": {}})),
    "Kept by `import --sync`: who declared what.",
)

PIN = record_of(Pin)
OPTION = Record("Option", {"reliability": Field(KNOWN_RELIABILITY), "uses": optional(_USES)})
REPLICA_RANGE = Record("ReplicaRange", {"min": optional(COUNT, default=1), "max": Field(COUNT)})
PERIOD = Record(
    "Period", {"start": Field(AMOUNT), "hours": Field(POSITIVE), "failures": Field(WHOLE)}
)
REPLICA_SCOPE, MODULE_SCOPE = "replica", "module"
SCOPE = Choice((REPLICA_SCOPE, MODULE_SCOPE))
COUNTS = Record(
    "Counts",
    {
        "trials": optional(COUNT),
        "failures": optional(WHOLE),
        "window": optional(POSITIVE_DURATION, "The time that the counts cover."),
        "reliability": optional(KNOWN_RELIABILITY, "The 90% interval that they give."),
    },
)
REVISED = Record(
    "Revised",
    {
        "prior": optional(KNOWN_RELIABILITY, "A replica's reliability as it was stated."),
        "posterior": optional(KNOWN_RELIABILITY, "What evidence made of it."),
    },
)
CURVE_FIGURES = Record(
    "CurveFigures",
    {
        "curve": optional(Choice(GROWTH_CURVES), default=DEFAULT_GROWTH),
        "faults": Field(POSITIVE),
        "rate": Field(POSITIVE),
        "shape": optional(AMOUNT, default=0.0),
        "spent": optional(AMOUNT, default=0.0),
    },
)
SURPRISE = Record(
    "Surprise",
    {
        "hours": Field(POSITIVE),
        "failures": Field(WHOLE),
        "expected": Field(AMOUNT),
        "since": optional(AMOUNT, "The hours tested after them.", 0.0),
    },
)
FIT = Record(
    "Fit",
    {
        "stated": Field(CURVE_FIGURES, "What `testing` said before the first period."),
        "fitted": Field(CURVE_FIGURES, "What the last period made of it."),
        "assumed": optional(FLAG, "The log shows no growth, so the share found is assumed."),
        "surprise": optional(SURPRISE, "Recent hours that contradict the curve."),
    },
)
OBSERVED = Record(
    "Observed",
    {
        "periods": optional(ListOf(PERIOD)),
        "fit": optional(FIT),
        "ids": optional(ListOf(TEXT)),
        **COUNTS.fields,
        **REVISED.fields,
        "options": optional(MapOf(REVISED)),
        "scope": optional(SCOPE, "Whose trials they are.", REPLICA_SCOPE),
        "setting": optional(TEXT, "How the whole module ran while it was counted."),
        "expected": optional(KNOWN_RELIABILITY, "What counts at earlier settings foretold."),
    },
)
FOLLOWED = Record(
    "Followed",
    {
        "service": optional(TEXT, "Its name in the service graph."),
        "workload": optional(TEXT, "Its name in Kubernetes."),
        "calls": optional(ListOf(TEXT), "The services that it has been seen to call."),
        "callers": optional(ListOf(TEXT), "The services that have been seen to call it."),
        "load": optional(AMOUNT, "As last sent. Any other was set by hand."),
        "weight": optional(AMOUNT, "A program's, as last sent."),
        "samples": optional(WHOLE, "How many times a replica's readiness was read."),
        "unready": optional(WHOLE, "How many of those times it was not ready."),
        "stated": optional(KNOWN_RELIABILITY, "A replica's reliability as it was stated."),
        "ready": optional(KNOWN_RELIABILITY, "What readiness made of it."),
        "basis": optional(TEXT, "A digest of the settings that the evidence was weighed against."),
    },
)
_FOLLOWED = optional(FOLLOWED, "Kept by `follow`: what it has seen and sent.")
# The risk that evidence on a whole module writes.
UNEXPLAINED = "unexplained"
RISK = Record(
    "Risk",
    {
        "reliability": optional(RELIABILITY, "The chance that it does not strike."),
        "options": optional(MapOf(OPTION), "The plan chooses one of these."),
        "uses": optional(_USES, "Counted once, whatever the replicas."),
        "pin": optional(PIN, "The choice to hold fixed."),
        "current": optional(PIN, "The choice that is in force today."),
    },
    "A cause of failure that no replica helps with. Has `reliability` or `options`.",
    _exactly_one_of(RISK_KEYS),
)
APPORTION = Record(
    "Apportion",
    {
        "parts": optional(POSITIVE, "For agree: how many parts the module has."),
        "importance": optional(
            _IMPORTANCE, "For agree: the share of its failures that fail the system.", 1.0
        ),
        "hours": optional(POSITIVE_DURATION, "For agree: how long it runs. Default: the mission."),
        "ratings": optional(ListOf(POSITIVE, 1), "For feasibility: their product is its weight."),
    },
)
_WHILE_UNCHANGED = "A figure counts as assumed while it still has the value that is given here."
MODULE_ASSUMED = Record(
    "ModuleAssumed",
    {
        "reliability": optional(KNOWN_RELIABILITY),
        "common_cause": optional(SHARE),
        "cost": optional(AMOUNT),
        "max_replicas": optional(COUNT),
    },
    _WHILE_UNCHANGED,
)
MODEL_ASSUMED = Record(
    "ModelAssumed",
    {
        "budgets": optional(_BUDGETS),
        "mission": optional(POSITIVE_DURATION),
        "zones": optional(MapOf(KNOWN_RELIABILITY)),
        "weights": optional(FLAG, "That programs without a `weight` count alike is a guess."),
    },
    _WHILE_UNCHANGED,
)
REDUNDANCY_FIELDS = _redundancy_fields()
MODULE = Record(
    "Module",
    {
        "reliability": optional(RELIABILITY, "The chance that one replica works."),
        "testing": optional(Either(tuple(TESTING.values())), "Its reliability grows by testing."),
        "options": optional(MapOf(OPTION), "Kinds of replica, of which the plan chooses a mix."),
        "mix": optional(FLAG, "False makes all replicas the same option."),
        "replicas": optional(
            COUNT | REPLICA_RANGE, "How many copies run, or a range to choose from.", 1
        ),
        **REDUNDANCY_FIELDS,
        "common_cause": COMMON_CAUSE,
        "failover": FAILOVER,
        "zones": SPREAD,
        "risks": optional(MapOf(RISK), "Causes of failure that no replica helps with."),
        "uses": optional(_USES, "What the module uses of each resource."),
        "pin": optional(PIN, "Choices that the plan must keep."),
        "current": optional(PIN, "What runs today, with the keys of `pin`."),
        "apportion": optional(APPORTION, "Read only by `livealloc apportion`."),
        "labels": optional(MapOf(TEXT), "Free text by name, such as the team."),
        "assumed": optional(MODULE_ASSUMED, "Which of its figures are only guesses."),
        "observed": optional(OBSERVED, "Kept by `observe`: the evidence so far."),
        "sources": _SOURCES,
        "followed": _FOLLOWED,
    },
    "Has exactly one of `reliability`, `testing` and `options`.",
    _exactly_one_of(UNIT_KEYS),
)

OPINION = Record(
    "Opinion",
    {
        "trust": optional(SHARE, default=DEFAULT_TRUST),
        "weights": Field(MapOf(AMOUNT), "Mass on a child, or on a group such as a|b."),
    },
)
_OPINIONS = optional(MapOf(OPINION), "Each source's view of the children's weights.")

PROGRAM = Record(
    "Program",
    {
        "modules": optional(_CHILDREN, "The modules that it needs."),
        "structure": optional(BLOCK, "How they combine. By default, in series."),
        "target": optional(CHANCE, "The least reliability of this program."),
        "weight": optional(POSITIVE, "How much it counts, where there are no functions.", 1.0),
        "opinions": _OPINIONS,
        "observed": optional(COUNTS, "Kept by `observe`: what it achieved."),
        "sources": _SOURCES,
        "followed": _FOLLOWED,
    },
)
FUNCTION = Record("Function", {"programs": Field(_CHILDREN), "opinions": _OPINIONS})
SOFTWARE = Record(
    "Software",
    {
        "functions": Field(_CHILDREN),
        "budgets": optional(_BUDGETS, "Limits on all the modules that it reaches."),
        "weight": optional(POSITIVE),
        "opinions": _OPINIONS,
    },
)

SEARCH = Record(
    "Search",
    {
        "algorithm": optional(Choice(ALGORITHMS), "The method of search.", "auto"),
        "seed": optional(WHOLE, "Seeds the random draws.", 0),
        "seconds": optional(POSITIVE, "The time limit: 2, unless `generations` is given."),
        "generations": optional(COUNT, "A limit on steps, which makes a search repeatable."),
        # Differential evolution draws three others for each member.
        "population": optional(Whole(4), "How many plans the search keeps at a time."),
        "front": optional(Whole(2), "The most plans on a front.", 100),
        "retain": optional(SHARE, "The share of its plans that it keeps over a change.", 0.75),
    },
)

PULLED = Record(
    "Pulled",
    {"system": Field(NAME), "revision": Field(COUNT), "stamp": Field(TEXT), "name": optional(NAME)},
)

MODEL = Record(
    "Model",
    {
        "$schema": optional(TEXT, "For editors. livealloc ignores it."),
        "pulled": optional(PULLED, "Written by `pull`, for `push`."),
        "name": optional(NAME, "The system's name. By default, the file's."),
        "mission": optional(POSITIVE_DURATION, "The time that the system must last."),
        "meaning": optional(
            Choice(("availability", "probability")),
            "Whether reliabilities are shares of time, which have a downtime.",
        ),
        "assumed": optional(
            MODEL_ASSUMED, "Which budgets, zones, mission or weights are only guesses."
        ),
        "zones": ZONES,
        "modules": Field(MapOf(MODULE, 1), "Each module, by name."),
        "blocks": optional(MapOf(BLOCK), "Named blocks, to use in structures."),
        "structure": optional(BLOCK, "How modules combine. By default, all in series."),
        "programs": optional(MapOf(PROGRAM), "The kinds of request, in place of `structure`."),
        "functions": optional(MapOf(FUNCTION), "Groups of programs."),
        "software": optional(MapOf(SOFTWARE), "Groups of functions."),
        "budgets": optional(_BUDGETS, "The most that may be used of each resource."),
        "target": optional(CHANCE, "The least reliability that the system must have."),
        "objectives": optional(
            ListOf(NAME, 1, 3), "Up to three of `reliability`, to raise, and resources, to lower."
        ),
        "pick": optional(
            Choice(("knee", "most_reliable", "cheapest")),
            "Which plan of a front to act on: `knee`, `most_reliable` or `cheapest`.",
            "knee",
        ),
        "share_cap": optional(FLAG | POSITIVE, "Caps each module's cost by its weight."),
        "fusion": optional(
            Choice(("dempster", "proportional")), "How weights pass down the hierarchy.", "dempster"
        ),
        "stability": optional(SHARE, "How much worse a plan may be, to move fewer modules.", 0.0),
        "search": optional(SEARCH, "Settings of the search."),
    },
    "One system, as livealloc allocates it.",
)
