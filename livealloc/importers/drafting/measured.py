"""The parts of a model that come from real requests: weighted programs, and evidence."""

import math
from collections.abc import Iterator

from livealloc.importers.architecture import Declaration
from livealloc.importers.drafting.parts import draft_lifetime
from livealloc.importers.traffic import Journey
from livealloc.model.keys import MODULE_SCOPE
from livealloc.model.spec import Document


def journey_program(journey: Journey) -> Document:
    """A flat series, which scores quickly however tangled the calls are."""
    parts = sorted(journey.impacts.items(), key=lambda part: (-part[1], part[0]))
    program = {"weight": journey.requests.trials, "modules": [name for name, _ in parts]}
    if all(impact == 1 for _, impact in parts):
        return program
    return program | {"structure": {"series": [_block(*part) for part in parts]}}


def _block(name: str, impact: float) -> Document | str:
    calls = max(1, math.ceil(impact))
    once = name if impact == calls else {"impact": float(f"{impact / calls:.4g}"), "of": name}
    return once if calls == 1 else {"calls": calls, "of": once}


def module_evidence(module: Declaration) -> Iterator[Document]:
    """The `observe` op, if there is one. Its window makes it replace what it said before."""
    takes_trials = "faults" not in module.figures and not draft_lifetime(module.figures)
    if module.own and module.own.trials and takes_trials:
        yield {"op": "observe", "name": module.name, "scope": MODULE_SCOPE} | module.own._asdict()


def program_evidence(name: str, journey: Journey) -> Document:
    return {"op": "observe", "program": name} | journey.requests._asdict()
