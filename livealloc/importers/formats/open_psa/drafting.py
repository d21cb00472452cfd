"""Fault trees as a model that is ready to allocate."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from livealloc.importers.architecture import Architecture, WholeModel
from livealloc.importers.base import Options
from livealloc.importers.drafting.defaults import COST, HEADROOM, MAX_REPLICAS
from livealloc.importers.figures import hours_of
from livealloc.importers.formats.open_psa.definitions import Definitions
from livealloc.importers.formats.open_psa.expressions import HOURS_IN_YEAR, Expressions
from livealloc.importers.formats.open_psa.gates import Gates
from livealloc.model.spec import Document
from livealloc.model.syntax.yaml.flow import flow

_HEADER = """\
# Written by `livealloc import`. Each figure marked ASSUMED is a default that the files lack.
# A module is a basic event, and a block is a gate. Both work when their event does not occur.
# With one replica of each module, the unreliability is the probability of the top event.
"""


def read_fault_trees(paths: Sequence[Path], options: Options, architecture: Architecture) -> None:
    definitions = Definitions(paths, options.encoding)
    architecture.whole = _draft(definitions, architecture.mission)
    architecture.warnings += definitions.warnings()


def _draft(definitions: Definitions, mission: float | str | None) -> WholeModel:
    hours = hours_of(mission or 0)
    gates, expressions = Gates(definitions), Expressions(definitions, hours or HOURS_IN_YEAR)
    trees = {top: gates.under(top) for top in gates.tops}
    reached = {name: block for tree in trees.values() for name, block in tree.items()}
    events = [each for each in definitions.every if each.kind == "basic-event"]
    unused = (each.name for each in events if each.name not in reached)
    definitions.warn("these basic events bear on no top gate, and are left out", *unused)
    modules = {
        event.name: {
            "reliability": expressions.reliability(event),
            "replicas": {"min": 1, "max": MAX_REPLICAS},
            "current": {"replicas": 1},
            "uses": {"cost": COST},
            "assumed": {"cost": COST, "max_replicas": MAX_REPLICAS},
        }
        for event in events
        if event.name in reached
    }
    model: Document = {"budgets": {"cost": math.ceil(HEADROOM * COST * len(modules))}}
    model["assumed"] = {"budgets": dict(model["budgets"])}
    if mission or expressions.uses_mission:
        model["mission"] = mission or HOURS_IN_YEAR
        model["assumed"] |= {} if mission else {"mission": HOURS_IN_YEAR}
    else:
        model["meaning"] = "probability"
    if len(trees) == 1:
        model["structure"] = gates.tops[0]
    else:
        model["fusion"], model["assumed"]["weights"] = "proportional", True
        model["programs"] = {
            top: {"modules": [name for name in tree if name in modules], "structure": top}
            for top, tree in trees.items()
        }
    model["blocks"] = {name: block for name, block in reached.items() if block}
    model["modules"] = modules
    return WholeModel(model, "\n".join(_lines(model, mission is None)))


def _lines(model: Document, is_mission_assumed: bool) -> Iterator[str]:
    comments = {
        "budgets": f"  # ASSUMED: {HEADROOM} times what the fewest replicas cost",
        "mission": "  # ASSUMED, in hours; `import --mission T` sets it" * is_mission_assumed,
        "programs": "  # One for each top gate. ASSUMED: all have the same `weight`",
        "modules": "  # ASSUMED: each one's cost, its max replicas, and no common cause",
    }
    yield _HEADER
    for key, value in model.items():
        if key in ("programs", "blocks", "modules"):
            yield f"\n{key}:{comments.get(key, '')}"
            yield from (f"  {flow(name)}: {flow(each)}" for name, each in value.items())
        else:
            yield f"{key}: {flow(value)}{comments.get(key, '')}"
