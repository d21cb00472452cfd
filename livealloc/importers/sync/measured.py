"""A sync's care of what was measured: the programs of journeys, their weights, and evidence."""

from collections.abc import Iterator, Mapping

from livealloc.errors import InvalidError
from livealloc.importers.architecture import Declaration
from livealloc.importers.drafting.graph import Graph
from livealloc.importers.drafting.measured import journey_program, module_evidence, program_evidence
from livealloc.importers.sync.change import Sync, setting
from livealloc.importers.sync.structures import alike
from livealloc.importers.traffic import Journey
from livealloc.model import edit
from livealloc.model.observing.revising import is_as_left
from livealloc.model.spec import Document

# The source of opinion that a function gets on its programs.
OPINION = "traces"
FOLLOWED_OPINION = "prometheus"


def as_stated(module: Document) -> Document:
    """Without the figure that evidence has put in, which nobody chose by hand."""
    observed = module.get("observed") or {}
    if is_as_left(module, observed):
        module = module | {"reliability": observed["prior"]}
    followed = module.get("followed") or {}
    if followed.get("stated") and followed.get("ready") == module.get("reliability"):
        return module | {"reliability": followed["stated"]}
    return module


def unfollowed(program: Document) -> Document:
    """Without what was measured, which is no sign that anybody has tuned it."""
    measured = {"observed", "followed"}
    if program.get("weight") == (program.get("followed") or {}).get("weight"):
        measured.add("weight")
    if (program.get("opinions") or {}).keys() <= {FOLLOWED_OPINION}:
        measured.add("opinions")
    return {key: value for key, value in program.items() if key not in measured}


def merge_journeys(live: Document, before: Graph, after: Graph, sync: Sync) -> Iterator[Document]:
    """The ops for the programs that are there, or were. Adding one is left to the caller."""
    programs, functions = live.get("programs") or {}, live.get("functions") or {}
    served = {name for function in functions.values() for name in function["programs"]}
    for name, journey in before.journeys.items():
        if (program := programs.get(name)) is None:
            continue
        old = journey_program(journey)
        if name in after.journeys:
            yield from _update(name, program, old, journey_program(after.journeys[name]), sync)
        elif (
            _shaped_alike(program, old)
            and unfollowed(program).get("weight", old["weight"]) == old["weight"]
            and unfollowed(program).keys() <= old.keys()
            and name not in served
        ):
            yield setting(["programs", name], None)
            sync.note("remove program", name)
        else:
            sync.warnings.append(
                f"no trace shows {name} any more, but it stays, with its weight: it was changed by"
                " hand or by `follow`, or a function lists it. Delete it if it is gone"
            )
    for name, function in functions.items():
        old, new = (_traffic(function, graph.journeys) for graph in (before, after))
        opinion = (function.get("opinions") or {}).get(OPINION)
        if len(new) > 1 and (opinion is None or opinion.get("weights") == old != new):
            yield setting(["functions", name, "opinions", OPINION, "weights"], new)
            sync.note("update traffic of", name)


def _traffic(function: Document, journeys: Mapping[str, Journey]) -> dict[str, int]:
    return {p: journeys[p].requests.trials for p in function["programs"] if p in journeys}


def _shaped_alike(one: Document, other: Document) -> bool:
    members = [sorted(program.get("modules") or ()) for program in (one, other)]
    return members[0] == members[1] and alike(one.get("structure"), other.get("structure"))


def _update(
    name: str, live: Document, old: Document, new: Document, sync: Sync
) -> Iterator[Document]:
    if live.get("weight") == old["weight"] != new["weight"]:
        yield setting(["programs", name, "weight"], new["weight"])
        sync.note("update weight of", name)
    if _shaped_alike(old, new):
        return
    if _shaped_alike(live, old) and isinstance(live["modules"], list):
        yield from (
            setting(["programs", name, key], new.get(key)) for key in ("modules", "structure")
        )
        sync.note("update structure of", name)
    else:
        sync.warnings.append(f"the impacts in {name} are not updated: its structure is set by hand")


def add_evidence(live: Document, before: Graph, after: Graph, sync: Sync) -> None:
    """After all other ops, since counts are set against the module as they leave it."""
    ops = [
        op
        for name, module in after.modules.items()
        if _is_news(before.modules.get(name), module, live["modules"].get(name))
        for op in module_evidence(module)
    ]
    for name, journey in after.journeys.items():
        if name not in before.journeys or before.journeys[name].requests != journey.requests:
            ops.append(program_evidence(name, journey))
    if not ops:
        return
    changed = edit(live, sync.ops)
    for op in ops:
        layer, name = ("modules", op["name"]) if "name" in op else ("programs", op["program"])
        if name not in (changed.get(layer) or {}):
            continue
        try:
            edit(changed, [op])
        except InvalidError as error:
            sync.warnings.append(f"the counts of {name} are not sent: {error.problems[0].message}")
        else:
            sync.ops.append(op)
            sync.note("update evidence on", name)


def _is_news(old: Declaration | None, new: Declaration, live: Document | None) -> bool:
    """New counts are, and so are the same counts beside better figures of what they measured."""
    if old is None or live is None or old.own != new.own:
        return True
    observed = live.get("observed") or {}
    if not new.own or (observed.get("trials"), observed.get("failures")) != new.own[:2]:
        return False
    rescaled = old.figures.get("replicas") not in (None, new.figures.get("replicas"))
    return not rescaled and (old.figures, old.zones) != (new.figures, new.zones)
