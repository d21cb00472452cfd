"""Objectives that other tools state, and the modules that they are for."""

from collections.abc import Iterable
from dataclasses import replace

from livealloc.display.text import some_of
from livealloc.importers.architecture import (
    OWN_PROGRAM,
    Architecture,
    Declaration,
    Objective,
    combined,
    folded,
)
from livealloc.importers.sync.structures import modules_in
from livealloc.model.spec import Document

SERVICE_LABEL = "livealloc_service"


def with_targets(
    architecture: Architecture, live: Document | None = None, former_names: Iterable[str] = ()
) -> tuple[Architecture, list[str]]:
    """Each objective as a target of its module's declaration, and the warnings.

    The module may be one of the `live` model. With neither that nor any other file, each
    objective's service is declared. Of several objectives for one program, the strictest counts.
    """
    if not architecture.objectives:
        return architecture, []
    declared = combined(architecture.declared.values())
    known = {folded(n): n for n in (*former_names, *(live["modules"] if live else ()))}
    holders = {
        name: min(program.get("modules") or modules_in(program["structure"], live or {}))
        for name, program in ((live or {}).get("programs") or {}).items()
    }
    holders |= {program: name for name, each in declared.items() for program in each.journeys}
    alone, unplaced, outdone = not declared and live is None, [], []

    def modules_of(service: str) -> list[str]:
        meant = [name for name in architecture.meant_by(service) if name in architecture.declared]
        return meant or ([known[folded(service)]] if folded(service) in known else [])

    for objective in sorted(architecture.objectives, key=lambda each: -each.target):
        first, program = objective.services[0], OWN_PROGRAM
        # Of a pool's modules, the first by name stands for all.
        name = min(next(filter(None, map(modules_of, objective.services)), []), default=None)
        if name is None and first in holders:
            name, program = holders[first], first
        elif name is None and alone:
            name = known[folded(first)] = first
            declared[name] = Declaration(name, entry=True)
        elif name is None:
            unplaced.append(objective)
            continue
        targets = declared.setdefault(name, Declaration(name, only_targets=True)).targets
        if targets.setdefault(program, objective.target) != objective.target:
            outdone.append(objective)
    warnings = []
    if unplaced:
        warnings.append(
            f"no module has the name of their service, so these are left out: {_named(unplaced)}."
            f" Name an objective's module in its label {SERVICE_LABEL}"
        )
    if outdone:
        warnings.append(f"a stricter objective of the same service replaces {_named(outdone)}")
    return replace(architecture, declared=declared, objectives=[]), warnings


def _named(objectives: list[Objective]) -> str:
    return some_of(dict.fromkeys(f"{each.name} (of {each.services[0]})" for each in objectives))
