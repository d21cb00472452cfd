"""How much each module matters where it stands."""

from typing import Any

from livealloc.fields.checker import Checker
from livealloc.fields.values import SHARE
from livealloc.model import NO_LIMITS, Document

# Stands for a model's one structure, where it has no programs.
WHOLE = ""


def holders(model: Document) -> dict[str, Document]:
    return model.get("programs") or {WHOLE: model}


def impacts_in(holder: Document, model: Document) -> dict[str, float]:
    """Each module of a program, with the most that the `impact` blocks around it let through."""
    if holder.get("structure") is None:
        return dict.fromkeys(holder["modules"], 1.0)
    blocks, found = model.get("blocks") or {}, dict[str, float]()
    waiting: list[tuple[Any, float]] = [(holder["structure"], 1.0)]
    while waiting:
        part, impact = waiting.pop()
        if isinstance(part, dict):
            impact *= _share(part.get("impact")) if "of" in part else 1
            waiting += ((inner, impact) for key, inner in part.items() if key != "impact")
        elif isinstance(part, list):
            waiting += ((inner, impact) for inner in part)
        elif isinstance(part, str) and impact > found.get(part, -1):
            found[part] = impact
            waiting.append((blocks.get(part), impact))
    listed = dict.fromkeys(() if holder is model else holder.get("modules") or (), 0.0)
    return listed | {name: impact for name, impact in found.items() if name in model["modules"]}


def _share(written: object) -> float:
    return 1.0 if written is None else SHARE.read(Checker(NO_LIMITS), written, (), "") or 0.0
