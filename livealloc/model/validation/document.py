"""Turns a document into a Model, or says everything that is wrong with it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from operator import attrgetter
from typing import Any

from livealloc.errors import Finding, InvalidError, KeyPath
from livealloc.fields.checker import POSITIVE, Checker, shown
from livealloc.fields.limits import DEFAULT_LIMITS, ModelLimits, printable_step, too_large
from livealloc.fields.names import system_name_fault
from livealloc.kinds.units.chosen import Chosen
from livealloc.kinds.units.known import Known
from livealloc.kinds.units.testing import HOURS, Testing
from livealloc.model.keys import MODEL, PULLED
from livealloc.model.spec import Document, Model, Module, Parent, Program, Software
from livealloc.model.validation.assumed import check_model_marks
from livealloc.model.validation.blocks import check_copies
from livealloc.model.validation.hierarchy import (
    read_budgets,
    read_function,
    read_program,
    read_software,
)
from livealloc.model.validation.layers import EMPTY, Earlier, Layer, read_layer
from livealloc.model.validation.lookalikes import warn_of_lookalikes
from livealloc.model.validation.misplaced import at_top_level
from livealloc.model.validation.modules import read_module
from livealloc.model.validation.settings import read_mission, read_objectives, read_search
from livealloc.model.validation.structures import (
    NamedBlocks,
    TopStructure,
    read_named_blocks,
    read_structure,
    stale_programs_marked,
    warn_of_unused_blocks,
)
from livealloc.model.validation.zones import read_zones, warn_of_empty_zones

NOTHING_TO_SAVE = (
    "no module has a cost, so a plan takes the best of every range. Add costs under 'uses',"
    " or split the target by a handbook rule with `livealloc apportion`"
)
_children = attrgetter("children")


@dataclass(frozen=True, slots=True)
class _Parts:
    """The bulk of a model, with the tallies that let the next revision skip what is unchanged."""

    modules: Layer[Module] = EMPTY
    programs: Layer[Program] = EMPTY
    functions: Layer[Parent] = EMPTY
    software: Layer[Software] = EMPTY
    zones: Mapping[str, Known] = field(default_factory=dict)
    blocks: NamedBlocks = field(default_factory=NamedBlocks)
    structure: TopStructure = field(default_factory=TopStructure)
    # None where a faulty module may be the one that uses a resource.
    resources: Collection[str] | None = None


def validate(
    document: object, *, previous: Model | None = None, limits: ModelLimits = DEFAULT_LIMITS
) -> Model:
    """The model that a document describes. Raises InvalidError or TooLargeError.

    The model keeps the document, which must not be mutated afterwards. Parts that are the same
    objects as in `previous.document` are not read again.
    """
    if not isinstance(document, dict):
        raise InvalidError(f"a model is a map with the key 'modules', not {shown(document)}")
    check = Checker(limits)
    check.record(document, (), MODEL.keys, at_top_level)
    check.mission = read_mission(check, document)
    before = _Parts()
    if previous and previous.mission == check.mission and isinstance(previous.memo, _Parts):
        before = previous.memo
    parts = _read_parts(check, document, before)
    if parts is None:
        # An unchanged part names something that is gone, or the zones are others. Read them all.
        return validate(document, limits=limits)

    given = {key: value for key, value in document.items() if value is not None}
    if "name" in given and (fault := system_name_fault(given["name"])):
        check.fail(("name",), fault)
    MODEL.get(check, given, (), "$schema")
    if "pulled" in given:
        PULLED.read(check, given["pulled"], ("pulled",))
    check_model_marks(check, given.get("assumed"))
    if MODEL.get(check, given, (), "meaning") and check.mission:
        check.warn(("meaning",), "has no effect: a mission says what the figures are the chance of")
    budgets = read_budgets(check, given.get("budgets"), ("budgets",))
    _check_budgets(check, budgets, parts)
    _check_hierarchy(check, given, parts)
    target = MODEL.get(check, given, (), "target")
    objectives = _read_aims(check, given, parts, budgets)
    if not check.problems:
        scoped = (name for one in parts.software.parts.values() for name in one.budgets)
        limited = dict.fromkeys((*budgets, *scoped, *(objectives or ())))
        limited.pop("reliability", None)
        warn_of_lookalikes(check, parts.modules, limited)
        if HOURS in parts.modules.mentions and not limited:
            _warn_of_endless_testing(check, parts.modules.parts)
        if check.mission:
            _warn_of_availabilities(check, parts.modules.parts)
        is_free = not limited and "cost" not in parts.modules.mentions
        if target is not None and is_free and any(map(_has_range, parts.modules.parts.values())):
            check.warn(("target",), NOTHING_TO_SAVE)
    model = Model(
        document=document,
        name=given.get("name"),
        zones=parts.zones,
        modules=parts.modules.parts,
        structure=parts.structure.read.block if parts.structure.read else None,
        programs=parts.programs.parts,
        functions=parts.functions.parts,
        software=parts.software.parts,
        budgets=budgets,
        target=target,
        objectives=objectives or (),
        pick=MODEL.get(check, given, (), "pick"),
        share_cap=_read_share_cap(check, given, parts, budgets),
        fusion=MODEL.get(check, given, (), "fusion"),
        stability=MODEL.get(check, given, (), "stability"),
        search=read_search(check, given.get("search"), len(objectives) if objectives else None),
        warnings=() if check.problems else _warnings(check, parts),
        mission=check.mission,
        memo=parts,
    )
    check.finish()
    return model


def _read_parts(check: Checker, document: Document, before: _Parts) -> _Parts | None:
    zones = read_zones(check, document.get("zones"))
    if before.modules.raw and list(zones or ()) != list(before.zones):
        return None
    faults = len(check.problems)
    # A risk that drew a warning is read again, to draw it again.
    warned = {found.path[1] for found in before.modules.warnings if "risks" in found.path[2:3]}
    written, known = before.modules.raw, before.modules.parts

    def module(raw: object, path: KeyPath) -> Module | None:
        name = str(path[-1])
        is_known = name in known and not (warned and printable_step(name) in warned)
        return read_module(
            check, raw, path, zones, Earlier(written[name], known[name]) if is_known else None
        )

    modules, lost_modules = read_layer(
        check,
        "modules",
        document.get("modules"),
        before.modules,
        module,
        attrgetter("resources"),
    )
    resources = modules.mentions if len(check.problems) == faults else None
    if len(modules.mentions) > check.limits.resources:
        too_large(("modules",), f"{len(modules.mentions):,} resources", check.limits.resources)

    blocks, scope = read_named_blocks(check, document.get("blocks"), modules.raw, before.blocks)
    if blocks is not before.blocks and before.programs.raw:
        before = replace(before, programs=stale_programs_marked(before.programs, scope))

    def parents(key: str, read: Any, below: object) -> tuple[Layer[Any], list[str]]:
        return read_layer(
            check,
            key,
            document.get(key),
            getattr(before, key),
            lambda raw, path: read(check, raw, path, below),
            _children,
        )

    programs, lost_programs = parents("programs", read_program, scope)
    if blocks.definitions:
        check_copies(check, sum(map(attrgetter("copies"), programs.parts.values())), ("programs",))
    functions, lost_functions = parents("functions", read_function, programs.raw)
    software, _ = parents("software", read_software, functions.raw)
    structure = TopStructure()
    if not programs.raw:
        structure = read_structure(check, document.get("structure"), scope, before.structure)
    elif document.get("structure") is not None:
        check.fail(("structure",), "with 'programs', give each program its own structure")
    for lost, mentions in (
        (lost_modules, structure.standing),
        (lost_modules, blocks.standing),
        (lost_modules, programs.mentions),
        (lost_programs, functions.mentions),
        (lost_functions, software.mentions),
    ):
        if any(name in mentions for name in lost):
            return None
    return _Parts(modules, programs, functions, software, zones or {}, blocks, structure, resources)


def _warn_of_availabilities(check: Checker, modules: Mapping[str, Module]) -> None:
    if repaired := [name for name, module in modules.items() if module.unit.is_availability]:
        others = f" and {len(repaired) - 1:,} more" if repaired[1:] else ""
        check.warn(
            ("mission",),
            f"does not apply to {shown(repaired[0])}{others}: with mttr, a figure is the chance of "
            "being up at one moment. Leave mttr out for the chance of never failing",
        )


def _has_range(module: Module) -> bool:
    unit = module.unit
    return isinstance(unit, Chosen) and unit.is_open and module.pin.unit_reliability is None


def _check_budgets(check: Checker, budgets: Mapping[str, float], parts: _Parts) -> None:
    if parts.resources is None:
        return
    holders: list[tuple[KeyPath, Mapping[str, float]]] = [((), budgets)]
    holders += [(("software", name), one.budgets) for name, one in parts.software.parts.items()]
    for path, held in holders:
        for resource in held:
            if resource not in parts.resources:
                hint = check.suggestion(resource, parts.resources) or "; remove this budget"
                check.fail((*path, "budgets", resource), f"no module uses {shown(resource)}{hint}")


def _check_hierarchy(check: Checker, given: Document, parts: _Parts) -> None:
    softwares = parts.software.parts
    unweighted = [name for name, software in softwares.items() if software.weight is None]
    if len(unweighted) < len(softwares):
        for name in unweighted:
            check.fail(("software", name), "give every software a 'weight', or none of them")
    programs = parts.programs.parts
    if parts.functions.raw and set(map(attrgetter("weight"), programs.values())) - {1.0}:
        for name, program in programs.items():
            if program.weight != 1:
                check.warn(("programs", name, "weight"), "has no effect: functions weigh programs")
    if "fusion" in given and "programs" not in given:
        check.warn(("fusion",), "has no effect without 'programs'")


def _read_aims(
    check: Checker, given: Document, parts: _Parts, budgets: Mapping[str, float]
) -> tuple[str, ...] | None:
    if "objectives" not in given:
        budgeted = budgets or any(one.budgets for one in parts.software.parts.values())
        spent = [resource for resource in ("cost", HOURS) if resource in parts.modules.mentions]
        return (spent[0],) if spent and "target" in given and not budgeted else ("reliability",)
    objectives = read_objectives(check, given["objectives"], parts.resources)
    if (
        objectives
        and "reliability" not in objectives
        and "target" not in given
        and all(program.target is None for program in parts.programs.parts.values())
    ):
        check.warn(("objectives",), "nothing asks for reliability; add it here, or set a 'target'")
    return objectives


def _warn_of_endless_testing(check: Checker, modules: Mapping[str, Module]) -> None:
    for name, module in modules.items():
        unit = module.unit
        if isinstance(unit, Testing) and unit.max_hours is None and module.pin.hours is None:
            remedy = "add a 'target', or budgets: {hours: 1000}"
            check.warn(("modules", name, "testing"), f"nothing limits the hours; {remedy}")
            return


def _read_share_cap(
    check: Checker, given: Document, parts: _Parts, budgets: Mapping[str, float]
) -> float | None:
    raw = given.get("share_cap", False)
    if raw is False:
        return None
    softwares = parts.software.parts.values()
    if "programs" not in given:
        check.fail(("share_cap",), "needs 'programs', from which modules get their weights")
    elif "cost" not in budgets and not any("cost" in one.budgets for one in softwares):
        check.fail(("share_cap",), "needs a 'cost' budget to share, at the top or on a software")
    return 1.0 if raw is True else check.number(raw, (), "share_cap", POSITIVE)


def _is_set_aside(part: Any) -> bool:
    """By an import, which has said so, and why."""
    sources = part.get("sources") if isinstance(part, dict) else None
    records = sources.values() if isinstance(sources, dict) else ()
    return any(isinstance(each, dict) and each.get("entry") is False for each in records)


def _warnings(check: Checker, parts: _Parts) -> tuple[Finding, ...]:
    placed = parts.programs.mentions if parts.programs.raw else parts.structure.standing
    idle = "stands in no structure or program, so it only uses resources"
    orphans: list[tuple[str, Mapping[str, Any], Collection[str], str]] = [
        ("modules", parts.modules.raw, placed, idle)
    ]
    if parts.functions.raw:
        weightless = "belongs to no function, so its weight is 0"
        orphans.append(("programs", parts.programs.raw, parts.functions.mentions, weightless))
    if parts.software.raw:
        weightless = "belongs to no software, so its weight is 0"
        orphans.append(("functions", parts.functions.raw, parts.software.mentions, weightless))
    for key, names, mentioned, message in orphans:
        if len(names) > len(mentioned):
            for name in names:
                if name not in mentioned and not _is_set_aside(names[name]):
                    check.warn((key, name), message)
    warn_of_empty_zones(check, parts.zones, parts.modules.parts)
    if parts.blocks.definitions:
        warn_of_unused_blocks(check, parts.blocks, parts.structure, parts.programs.parts.values())
    layers = (parts.modules, parts.programs, parts.functions, parts.software)
    kept = (*(layer.warnings for layer in layers), parts.blocks.warnings, parts.structure.warnings)
    return (*check.warnings, *chain.from_iterable(kept))
