"""What was measured beside what was predicted, as each revision's result keeps it."""

import heapq
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from livealloc.estimation.trials import measured
from livealloc.kinds.units.known import Known
from livealloc.kinds.units.testing import Testing
from livealloc.model import NO_LIMITS
from livealloc.model.editing.draft import Draft
from livealloc.model.keys import MODULE_SCOPE, REPLICA_SCOPE
from livealloc.model.observing.revising import undo
from livealloc.model.observing.today import Today, UnstatedError
from livealloc.model.spec import Model, Module, Observed

MEASURED = "measured"
# Of programs, and again of modules. Every revision keeps theirs, in about 100 bytes each.
MOST_KEPT = 40
# No plan waits for the prediction of a module that takes more steps than this to score.
_MOST_STEPS = 2000

_interval = lru_cache(maxsize=1024)(measured)


def measurements_of(model: Model, allocation: Mapping[str, Any]) -> dict[str, Any]:
    """Under `MEASURED`: programs with targets, then the busiest; and the busiest modules."""
    programs = allocation.get("measured", {})
    ranks = {
        n: (one.target is not None, one.observed.trials)
        for n, one in model.programs.items()
        if one.observed
    }
    counts = {name: one.observed for name, one in model.modules.items() if one.observed}
    if not programs and not counts:
        return {}
    draft = Draft(model.document, NO_LIMITS, model)
    busiest = heapq.nlargest(MOST_KEPT, counts, key=lambda name: counts[name].trials)
    return {
        MEASURED: {
            "programs": {
                n: programs[n] for n in heapq.nlargest(MOST_KEPT, ranks, key=ranks.__getitem__)
            },
            "modules": {name: _of_module(model, draft, name, counts[name]) for name in busiest},
        }
    }


def _of_module(model: Model, draft: Draft, name: str, seen: Observed) -> dict[str, Any]:
    """Evidence brings a module's figure into line, so the prediction is from the stated one."""
    record = model.document["modules"][name]["observed"]
    stated, standing = undo(
        draft, name, model.modules[name], MODULE_SCOPE if seen.of_module else REPLICA_SCOPE
    )
    today = _as_a_whole(stated, model) if seen.of_module else None
    figures = {
        "reliability": (seen.trials - seen.failures) / seen.trials,
        "interval": _interval(seen.trials, seen.failures),
    }
    is_restated = not standing and (record.get("prior") or record.get("options"))
    if is_restated or (today and record.get("setting") not in (None, today.setting)):
        # The counts are of what the module was before, and the next report starts them again.
        return figures | {"outdated": True}
    predicted = (today and today.whole.reliability.low) if seen.of_module else _of_a_replica(stated)
    return figures | ({} if predicted is None else {"predicted": predicted})


def _of_a_replica(module: Module) -> float | None:
    if isinstance(module.unit, Known):
        return module.unit.reliability.low
    return module.current.unit_reliability or module.pin.unit_reliability


def _as_a_whole(module: Module, model: Model) -> Today | None:
    """None where later changes have made the module one that such evidence is refused for."""
    if isinstance(module.unit, Testing) or not module.redundancy.mixes:
        return None
    try:
        today = Today(module, model.zones)
    except UnstatedError:
        return None
    return today if today.steps <= _MOST_STEPS else None


def split_result(result: bytes) -> tuple[bytes, bytes | None]:
    """A stored result without its measurements, and those. They come last in it."""
    rest, found, measurements = result.partition(b',"%s":{' % MEASURED.encode())
    return (rest + b"}", b"{" + measurements[:-1]) if found else (result, None)
