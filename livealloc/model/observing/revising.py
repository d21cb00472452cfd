"""What trials write into a module, and taking it back.

Every report starts from the figures as they were stated, so that reports do not compound.
"""

from dataclasses import replace
from typing import Any

from livealloc.estimation.trials import FINEST
from livealloc.fields.checker import Checker
from livealloc.fields.limits import NO_LIMITS
from livealloc.kinds.options import Options
from livealloc.kinds.reliability import read_reliability
from livealloc.kinds.reliability.figure import complement
from livealloc.kinds.units.known import Known
from livealloc.model.editing.draft import Draft
from livealloc.model.keys import MODULE_SCOPE, REPLICA_SCOPE, UNEXPLAINED
from livealloc.model.spec import Module


def known(figure: object) -> Known:
    """Of a figure that is sound."""
    unit = read_reliability(Checker(NO_LIMITS), figure, ())
    assert isinstance(unit, Known)
    return unit


def keeps_repair(draft: Draft, module: Module) -> bool:
    """A failover is a share of the time to repair, and a mission gives a bare figure a rate."""
    return bool(module.failover or draft.root.get("mission"))


def revise(
    holder: dict[str, Any], figures: list[float] | None, record: dict[str, Any], *, as_uptime: bool
) -> None:
    """Gives a module or an option its new figure, if there is one, and records how to undo that."""
    stated = record["prior"] = holder["reliability"]
    if figures and as_uptime and (repair := known(stated).repair):
        odds = (max(works, FINEST) / max(complement(works, works), FINEST) for works in figures)
        uptimes = [float(f"{repair * ratio:.4g}") for ratio in odds]
        holder["reliability"] = stated | {"mtbf": uptimes}
    elif figures:
        holder["reliability"] = list(figures)
    if holder["reliability"] != record.get("reliability"):
        record["posterior"] = holder["reliability"]


def undo(draft: Draft, name: str, module: Module, scope: str) -> tuple[Module, dict[str, Any]]:
    """The module as it was stated, and its `observed` if new counts may add to it.

    They may not after a change of scope, or once somebody has stated a new figure.
    """
    path, unit, risks = ("modules", name), module.unit, dict(module.risks or {})
    earlier = draft.view(*path, "observed")
    if MODULE_SCOPE in (earlier.get("scope"), scope) and UNEXPLAINED in risks:
        del risks[UNEXPLAINED], draft.open(*path, "risks")[UNEXPLAINED]
        if not risks:
            del draft.open(*path)["risks"]
    stands = (earlier.get("scope") or REPLICA_SCOPE) == scope
    if isinstance(unit, Options):
        kinds = dict(unit.kinds)
        for kind, record in (earlier.get("options") or {}).items():
            if prior := _restored(draft, (*path, "options", kind), record):
                kinds[kind] = replace(kinds[kind], unit=prior)
            else:
                stands = False
        unit = replace(unit, kinds=kinds)
    elif isinstance(unit, Known):
        prior = _restored(draft, path, earlier)
        unit, stands = prior or unit, stands and prior is not None
    return replace(module, unit=unit, risks=risks), earlier if stands else {}


def is_as_left(holder: dict[str, Any], record: dict[str, Any]) -> bool:
    """Whether a module's or an option's figure is still what evidence made of its `prior`."""
    left = record.get("reliability") if record.get("posterior") is None else record["posterior"]
    return None not in (left, record.get("prior")) and holder.get("reliability") == left


def _restored(draft: Draft, path: tuple[str, ...], record: dict[str, Any]) -> Known | None:
    """Puts the stated figure back, if the one there is still what evidence left."""
    if not is_as_left(draft.view(*path), record):
        return None
    draft.open(*path)["reliability"] = record["prior"]
    return known(record["prior"])
