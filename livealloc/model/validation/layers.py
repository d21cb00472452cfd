"""Reads the modules, programs, functions or softwares, sparing those that a change left alone."""

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any, Generic, TypeVar

from livealloc.errors import Finding, KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.limits import too_large

Part = TypeVar("Part")


@dataclass(frozen=True, slots=True)
class Layer(Generic[Part]):
    raw: Mapping[str, Any]
    parts: Mapping[str, Part]
    # How many parts mention each name of the layer below; for modules, each resource.
    mentions: Mapping[str, int]
    warnings: tuple[Finding, ...]


@dataclass(slots=True)
class Earlier(Generic[Part]):
    """A part before a change: as it was written, and as it was read."""

    raw: Mapping[str, Any]
    part: Part


EMPTY: Layer[Any] = Layer({}, {}, {}, ())


def read_layer(
    check: Checker,
    key: str,
    raw: object,
    before: Layer[Part],
    read: Callable[[object, KeyPath], Part | None],
    mentioned_by: Callable[[Part], Iterable[str]],
) -> tuple[Layer[Part], list[str]]:
    """The layer, and the names that it has lost."""
    if raw is before.raw:
        return before, []
    if not isinstance(raw, dict) or not raw:
        if raw is not None or key == "modules":
            check.expected((key,), f"a map of one or more {key}, by name", raw)
        return EMPTY, list(before.raw)
    if len(raw) > check.limits.modules:
        too_large((key,), f"{len(raw):,} {key}", check.limits.modules)

    changed, lost, in_order = _differences(raw, before.raw)
    parts, mentions = _copy(before.parts), _copy(before.mentions)
    for name in (*changed, *lost):
        if name in parts:
            for mention in mentioned_by(parts[name]):
                mentions[mention] -= 1
                if not mentions[mention]:
                    del mentions[mention]
    for name in lost:
        del parts[name]

    first_warning = len(check.warnings)
    for name in changed:
        path = (key, name)
        check.name(name, path)
        part = read(raw[name], path)
        if part is None:
            parts.pop(name, None)
            continue
        parts[name] = part
        for mention in mentioned_by(part):
            mentions[mention] = mentions.get(mention, 0) + 1
    if not in_order:
        parts = {name: parts[name] for name in raw if name in parts}

    warnings = list(check.take_warnings(first_warning))
    if before.warnings:
        touched = {*changed, *lost}
        warnings += [found for found in before.warnings if found.path[1] not in touched]
        rank: dict[str | int, int] = {name: at for at, name in enumerate(raw)}
        warnings.sort(key=lambda found: rank.get(found.path[1], 0))
    return Layer(raw, parts, mentions, tuple(warnings)), lost


def _copy(mapping: Mapping[str, Part]) -> dict[str, Part]:
    # Unlike dict(), copy() stays a plain copy of memory after keys were deleted.
    return mapping.copy() if isinstance(mapping, dict) else dict(mapping)


def _differences(raw: dict[str, Any], old: Mapping[str, Any]) -> tuple[list[str], list[str], bool]:
    """Names that are new or changed, names that are gone, and whether the rest kept their order.

    This is the one step of a change that looks at every name, so its loops all run in C.
    """
    names = list(raw)
    if names[: len(old)] == list(old):
        changed = compress(names, map(operator.is_not, raw.values(), old.values()))
        return [*changed, *names[len(old) :]], [], True
    missing = object()
    earlier = map(old.get, names, [missing] * len(names))
    changed = compress(names, map(operator.is_not, raw.values(), earlier))
    lost = list(compress(old, map(operator.not_, map(raw.__contains__, old))))
    return list(changed), lost, False
