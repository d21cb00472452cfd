"""The model's zones, and those that a module is spread over."""

import re
from collections.abc import Collection, Mapping

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, shown
from livealloc.fields.limits import too_large
from livealloc.kinds.reliability import read_reliability
from livealloc.kinds.units.known import Known
from livealloc.kinds.zones import EVERY_ZONE
from livealloc.model.spec import Module
from livealloc.model.validation.units import warn_if_inverted

_EXAMPLE = "zones: {a: 99.95%, b: 99.95%, c: 99.95%}"
# Stands in for a faulty figure, so that the modules in that zone are not blamed as well.
_FAULTY = Known.exactly(1.0, 0.0)


def read_zones(check: Checker, raw: object) -> dict[str, Known] | None:
    """None where not even their names can be told."""
    path = ("zones",)
    if raw is None:
        return {}
    if not isinstance(raw, dict):
        check.fail(path, f"give each zone a name and its reliability, as in {_EXAMPLE}")
        return None
    if len(raw) > check.limits.zones:
        too_large(path, f"{len(raw):,} zones", check.limits.zones)
    zones, spellings = {}, dict[str, str]()
    for name, value in raw.items():
        if check.name(name, (*path, name)):
            # Every module that is in all zones would spread into a misspelt one.
            first = spellings.setdefault(re.sub(r"[ ._-]", "", name.casefold()), name)
            if first != name:
                check.fail((*path, name), f"this is too like {shown(first)}; did you mean that?")
        figure = read_reliability(check, value, path, name)
        if not isinstance(figure, Known | None):
            check.fail((*path, name), "a zone's reliability is known, not chosen")
        warn_if_inverted(check, figure, (*path, name), "it is up")
        zones[name] = figure if isinstance(figure, Known) else _FAULTY
    return zones


def read_spread(
    check: Checker, raw: object, path: KeyPath, zones: Collection[str] | None
) -> tuple[str, ...]:
    if zones is None:
        return ()
    if not zones:
        remedy = f"first name them at the top level, as in {_EXAMPLE}, and write zones: all here"
        check.fail(path, f"the model has no zones; {remedy}")
        return ()
    if raw == EVERY_ZONE:
        return tuple(zones)
    if not isinstance(raw, list) or not raw:
        one = raw if isinstance(raw, str) and raw in zones else next(iter(zones))
        check.expected(path, f"'all' or a list of zones, such as [{shown(one)}]", raw)
        return ()
    check.count(len(raw), path)
    spread: list[str] = []
    for at, name in enumerate(raw):
        if not isinstance(name, str):
            check.expected((*path, at), "a zone's name, in quotes if it looks like a figure", name)
        elif name not in zones:
            check.unknown((*path, at), "zone", name, zones)
        elif name in spread:
            check.fail((*path, at), f"{shown(name)} is listed twice")
        else:
            spread.append(name)
    return tuple(spread)


def warn_of_empty_zones(
    check: Checker, zones: Collection[str], modules: Mapping[str, Module]
) -> None:
    empty = set(zones)
    for module in modules.values():
        if not empty:
            return
        empty.difference_update(module.zones)
    for name in zones:
        if name in empty:
            check.warn(("zones", name), "no module is in this zone; give modules `zones: all`")
