"""Softwares, functions and programs: the parents, each with its children and opinions on them."""

import math
from collections.abc import Collection
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import NOT_NEGATIVE, POSITIVE, Checker, listed, shown
from livealloc.fields.limits import too_large
from livealloc.fields.names import resource_name_fault
from livealloc.kinds.blocks.gates import Block, all_of, names_in
from livealloc.model.keys import DEFAULT_TRUST, FUNCTION, OPINION, PROGRAM, SOFTWARE
from livealloc.model.spec import Opinion, Parent, Program, Software
from livealloc.model.validation.blocks import BlockReader, Scope
from livealloc.model.validation.modules import check_sources
from livealloc.model.validation.observed import check_followed, read_program_observed

INLINE_SOURCE = "inline weights"


def read_program(check: Checker, value: object, path: KeyPath, scope: Scope) -> Program | None:
    raw = check.record(value, path, PROGRAM.keys)
    if raw is None:
        return None
    block: Block
    modules, named, copies = scope.modules, frozenset[str](), 0
    if raw.get("structure") is None:
        children, opinions = _read_children(check, raw, path, "modules", modules)
        block = all_of(children)
    else:
        faults = len(check.problems)
        reader = BlockReader(check, scope)
        block = reader.read(raw["structure"], (*path, "structure")).block
        standing = names_in(block)
        if named := frozenset(reader.named):
            check.count(len(standing), path)
            copies = scope.count_copies(block, (*path, "structure"))
        if raw.get("modules") is None:
            children = tuple(standing)
            opinions = _read_opinions(check, raw, path, children)
        else:
            children, opinions = _read_children(check, raw, path, "modules", modules)
            if len(check.problems) == faults:
                _compare(check, path, children, standing)
    target = PROGRAM.get(check, raw, path, "target")
    weight = PROGRAM.get(check, raw, path, "weight") or 1.0
    check_sources(check, raw.get("sources"), (*path, "sources"))
    check_followed(check, raw.get("followed"), (*path, "followed"))
    observed = read_program_observed(check, raw.get("observed"), (*path, "observed"))
    return Program(children, opinions, block, target, weight, named, observed, copies)


def _compare(
    check: Checker, path: KeyPath, children: tuple[str, ...], standing: Collection[str]
) -> None:
    members = set(children)
    for name in standing:
        if name not in members:
            check.fail((*path, "structure"), f"{shown(name)} stands here, so add it to 'modules'")
    for name in children:
        if name not in standing:
            effect = "so the program's reliability does not depend on it"
            check.warn((*path, "modules"), f"{shown(name)} is not in the structure, {effect}")


def read_function(
    check: Checker, value: object, path: KeyPath, programs: Collection[str]
) -> Parent | None:
    raw = check.record(value, path, FUNCTION.keys)
    return None if raw is None else Parent(*_read_children(check, raw, path, "programs", programs))


def read_software(
    check: Checker, value: object, path: KeyPath, functions: Collection[str]
) -> Software | None:
    raw = check.record(value, path, SOFTWARE.keys)
    if raw is None:
        return None
    children, opinions = _read_children(check, raw, path, "functions", functions)
    weight = None if raw.get("weight") is None else SOFTWARE.get(check, raw, path, "weight") or 1.0
    budgets = read_budgets(check, raw.get("budgets"), (*path, "budgets"))
    return Software(children, opinions, budgets, weight)


def read_budgets(check: Checker, raw: object, path: KeyPath) -> dict[str, float]:
    budgets = {}
    for resource, value in check.table(raw, path).items():
        if fault := resource_name_fault(resource):
            check.fail((*path, resource), fault)
        else:
            budgets[resource] = check.number(value, path, resource, NOT_NEGATIVE) or 0.0
    return budgets


def _read_children(
    check: Checker, parent: dict[str, Any], path: KeyPath, layer: str, known: Collection[str]
) -> tuple[tuple[str, ...], tuple[Opinion, ...]]:
    raw, place, kind = parent.get(layer), (*path, layer), layer.removesuffix("s")
    if not isinstance(raw, dict | list) or not raw:
        check.expected(place, f"a list of one or more {layer}, or a map of them to weights", raw)
        return (), ()
    check.count(len(raw), place)
    weighted = isinstance(raw, dict)
    children: dict[str, None] = {}
    weights = {}
    for at, name in enumerate(raw):
        key = name if weighted else at
        if not isinstance(name, str):
            quotes = " in quotes" if isinstance(name, int | float) else ""
            check.expected((*place, key), f"a {kind}'s name{quotes}", name)
            continue
        if name in children:
            check.fail((*place, key), f"{shown(name)} is listed twice")
        elif name not in known:
            check.unknown((*place, key), kind, name, known)
        children[name] = None
        # A child mapped to nothing is one on which the inline weights are silent.
        if weighted and raw[key] is not None:
            weights[name] = check.number(raw[key], place, name, POSITIVE) or 1.0
    opinions = _read_opinions(check, parent, path, children)
    if weights:
        total = math.fsum(weights.values())
        masses = {frozenset((name,)): weight / total for name, weight in weights.items()}
        opinions = (Opinion(INLINE_SOURCE, DEFAULT_TRUST, masses), *opinions)
    return tuple(children), opinions


def _read_opinions(
    check: Checker, parent: dict[str, Any], parent_path: KeyPath, children: Collection[str]
) -> tuple[Opinion, ...]:
    if parent.get("opinions") is None:
        return ()
    path = (*parent_path, "opinions")
    sources = check.table(parent["opinions"], path)
    if len(sources) > check.limits.opinions:
        too_large(path, f"{len(sources):,} sources", check.limits.opinions)
    members = dict.fromkeys(children)
    opinions = []
    for source, value in sources.items():
        place = (*path, source)
        check.name(source, place)
        if (raw := check.record(value, place, OPINION.keys)) is not None:
            trust = OPINION.get(check, raw, place, "trust") or 0.0
            masses = _read_masses(check, raw.get("weights"), (*place, "weights"), members)
            opinions.append(Opinion(source, trust, masses))
    return tuple(opinions)


def group_members(key: str) -> list[str]:
    """The children that a key of an opinion names: `a|b` is either of two."""
    return [name.strip() for name in key.split("|")]


def _read_masses(
    check: Checker, raw: object, path: KeyPath, children: Collection[str]
) -> dict[frozenset[str], float]:
    if not isinstance(raw, dict):
        check.expected(path, "a map of children to masses", raw)
        return {}
    check.count(len(raw), path)
    masses: dict[frozenset[str], float] = {}
    for key, value in raw.items():
        if not check.text(key, (*path, key)):
            continue
        names = group_members(key)
        for name in names:
            if name not in children:
                hint = check.suggestion(name, children)
                check.fail((*path, key), f"{shown(name)} is not a child of {shown(path[1])}{hint}")
        group = frozenset(names)
        if group in masses:
            check.fail((*path, key), f"{listed(sorted(group))} already has a mass in this source")
        mass = check.number(value, path, key, NOT_NEGATIVE)
        if mass == 0:
            effect = "a child left with no mass gets the mean of the others; give a small one"
            check.warn((*path, key), f"a mass of 0 is no evidence, and {effect}")
        masses[group] = mass or 0.0
    total = math.fsum(masses.values())
    return {group: mass / total for group, mass in masses.items()} if total > 1 else masses
