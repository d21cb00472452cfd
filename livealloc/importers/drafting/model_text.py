"""An imported model as YAML, with a comment on everything that was assumed."""

import textwrap
from collections.abc import Iterator

from livealloc.display.text import plain
from livealloc.importers.architecture import UNREACHED, Architecture
from livealloc.importers.drafting.defaults import HEADROOM
from livealloc.importers.drafting.draft import draft_module
from livealloc.importers.drafting.graph import INNER_WEIGHT, STANDS_FOR, Graph
from livealloc.importers.drafting.zones import named_zones
from livealloc.model.spec import Document
from livealloc.model.syntax.yaml.flow import flow

_HEADER = """\
# Written by `livealloc import`. Each figure marked ASSUMED is a default that the source did not
# give. The model solves as it stands, but a plan is only as true as these figures.
#
#   reliability    of one replica: 0.999, 99.9%, [low, high] or {mtbf, mttr}
#   replicas       livealloc chooses how many, within this range
#   current        how many run today; `livealloc explain` compares the plan with it
#   common_cause   the share of a replica's failures that takes all of them down
#   uses           what one replica costs, in the budget's unit
#   sources        what the source said; `import --sync` compares against it, so leave it as it is
"""
_EVIDENCE = """\
#   observed       the calls that were traced, and the module's own failures in them
#   risks          `unexplained` is the part of those failures that no replica would prevent
"""
_TESTING = """\
# Testing hours are free here. Give `budgets` some `hours`, or ask for the fewest that meet the
# target with `objectives: [hours]`. Copies of a module share its faults, so give it `replicas: 1`
# unless they fail apart."""
_ASSUMED = {"replicas": "ASSUMED max", "testing": "ASSUMED max_hours", "uses": "ASSUMED cost"}


def model_text(model: Document, architecture: Architecture) -> str:
    return "\n".join(_lines(model, architecture))


def off_path(model: Document, architecture: Architecture) -> dict[str, str]:
    """The modules that stand in no program, each with the reason."""
    used = {name for program in model["programs"].values() for name in program["modules"]}
    return {
        name: architecture.remarks.get(name, UNREACHED)
        for name in model["modules"]
        if name not in used
    }


def _lines(model: Document, architecture: Architecture) -> Iterator[str]:
    is_traced = any("observed" in program for program in model["programs"].values())
    yield _HEADER + _EVIDENCE * is_traced
    yield from (f"# {plain(note)}" for note in (*architecture.notes, *architecture.decisions))
    if "mission" in model:
        mark = "" if architecture.mission else "  # ASSUMED: `import --mission T` sets it"
        yield f"mission: {flow(model['mission'])}{mark}"
    budget = f"ASSUMED: {HEADROOM} times what the fewest replicas cost"
    if "budgets" in model:
        yield f"budgets: {flow(model['budgets'])}  # {budget}"
    else:
        yield f"objectives: {flow(model['objectives'])}  # the least that meets the targets"
    yield "# target: 99.9%  # the least that you accept; the pull-request gate checks it"
    if any("testing" in module for module in model["modules"].values()):
        yield _TESTING
    if "assumed" in model:
        yield f"assumed: {flow(model['assumed'])}  # each counts as a guess until you change it"
    yield f"fusion: {model['fusion']}\n"
    if "zones" in model:
        yield from _zones(model, architecture)
    if is_traced:
        yield "# A program is one kind of request, and its `weight` is how many were traced."
        yield "# One without a weight is an entry point that no trace shows, and counts as 1."
    else:
        yield "# A program is an entry point and all that it needs, in series."
        yield "# ASSUMED: all carry the same traffic. Give them a `weight` where they do not."
    yield "programs:"
    for name, program in model["programs"].items():
        if program.get("weight") == INNER_WEIGHT:
            yield "  # Holds the target of a service that only others call, so weighs little."
        yield f"  {flow(name)}:"
        yield from (
            f"    {k}: {flow(program[k])}" for k in ("target", "weight", "observed") if k in program
        )
        yield from _wrapped("    modules: ", program["modules"])
        if "structure" in program:
            yield "    structure:\n      series:"
            yield from (f"        - {flow(part)}" for part in program["structure"]["series"])
    yield "\nmodules:"
    aside = off_path(model, architecture)
    for name, declaration in Graph(architecture.declared).modules.items():
        if name in aside:
            yield f"  # In no program: it {aside[name]}."
        if STANDS_FOR in declaration.labels:
            yield "  # Stands in for the provider of this API, which the source does not name."
        yield f"  {flow(name)}:"
        for needed, origin in sorted(declaration.because.items()):
            yield f"    # needs {plain(needed)}: {plain(origin)}"
        if name in architecture.unscalable and name not in aside:
            yield f"    # Compose runs only one while it has {architecture.unscalable[name]}."
        if (count := declaration.figures.get("quantity", 1)) > 1:
            yield f"    # One replica is all {count} parts, in series."
        assumed = draft_module(declaration)[1]
        for key, value in model["modules"][name].items():
            comment = f"  # {_ASSUMED.get(key, 'ASSUMED')}" if key in assumed else ""
            if comment and key == "reliability" and isinstance(value, list):
                comment += ", then scaled to what was observed"
            yield f"    {key}: {flow(value)}{comment}"


def _zones(model: Document, architecture: Architecture) -> Iterator[str]:
    if architecture.zone_count is None and not named_zones(model["modules"].values()):
        yield f"# ASSUMED: there are {len(model['zones'])} zones. `import --zones N` says how many."
    yield "zones:"
    yield from (f"  {flow(name)}: {flow(each)}  # ASSUMED" for name, each in model["zones"].items())
    yield ""


def _wrapped(start: str, names: list[str]) -> list[str]:
    # A line may break between names only, so the spaces inside them are hidden meanwhile.
    words = ", ".join(flow(name).replace(" ", "\0") for name in names)
    lines = textwrap.wrap(
        f"[{words}]",
        width=100,
        initial_indent=start,
        subsequent_indent=" " * (len(start) + 1),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace("\0", " ") for line in lines]
