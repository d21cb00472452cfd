"""An effect: what a change did to a document, exactly, so that doing it again computes nothing.

Effects are stored, so what `apply_effect` makes of one must never change. An effect is the JSON
`{"renames": {old: new}, "edit": EDIT}`, where either may be absent. Modules are renamed first, in
their places. A `"start"` beside them is for the search alone. An EDIT turns one value into another:

    {key: EDIT}                     edits members of a map, or of a list by position; a new key
                                    goes last
    ["set", value]                  replaces the value
    ["splice", cuts, {key: EDIT}]   makes each cut, [start, stop, items], in a list's items or a
                                    map's keys, and then edits members
    ["wrap", key, EDIT]             edits {key: [the value]}
    ["unwrap", key, position, EDIT] edits value[key][position], which takes the value's place
"""

from collections.abc import Iterable, Mapping
from itertools import chain, compress, repeat
from operator import is_not
from typing import Any

import orjson

from livealloc.model.editing.alignment import differences
from livealloc.model.spec import Document

Edit = dict[str, Any] | list[Any]

# How the effect of a change that renames begins.
RENAMING = b'{"renames"'

_ABSENT = object()
# Each splice, wrap and unwrap nests an effect deeper than its document, and orjson stops at 255.
_SPARE_LEVELS = 40


def effect_of(
    before: Document,
    after: Document,
    renames: Mapping[str, str],
    start: Mapping[str, float] | None = None,
) -> bytes:
    """It is found quickly where `after` shares its unchanged parts with `before`."""
    edit = _edit(_renamed(before, renames), after, _SPARE_LEVELS)
    parts = {"renames": renames, "edit": edit, "start": start}
    # Copied, since what orjson returns holds on to a buffer of 4 KB or more.
    return bytes(memoryview(orjson.dumps({key: part for key, part in parts.items() if part})))


def apply_effect(document: Document, effect: bytes) -> Document:
    """The next document, which shares with this one all that the effect leaves alone."""
    parts = orjson.loads(effect)
    edited: Document = _apply(_renamed(document, parts.get("renames", {})), parts.get("edit", {}))
    return edited


def renames_in(effects: Iterable[bytes]) -> dict[str, str]:
    """Each renamed module's name before the effects, to its name after them."""
    origins: dict[str, str | None] = {}
    for effect in effects:
        if effect.startswith(RENAMING):
            renames = orjson.loads(effect)["renames"]
            moved = {to: origins.get(name, name) for name, to in renames.items()}
            origins |= dict.fromkeys(renames) | moved
    return {origin: name for name, origin in origins.items() if origin and origin != name}


def start_in(effect: bytes) -> dict[str, float] | None:
    """The plan that the change's search was asked to start from."""
    return orjson.loads(effect).get("start") if b'"start":{' in effect else None


def _renamed(document: Document, renames: Mapping[str, str]) -> Document:
    if not renames or "modules" not in document:
        return document
    modules = document["modules"]
    names = map(renames.get, modules, modules)
    return document | {"modules": dict(zip(names, modules.values(), strict=True))}


def _edit(old: Any, new: Any, spare: int) -> Edit:
    """Empty where the two are alike."""
    if old is new:
        return {}
    if type(old) is type(new) and spare:
        if isinstance(new, dict):
            return _regrouping(old, new, spare) or _map_edit(old, new, spare)
        if isinstance(new, list):
            return _list_edit(old, new, spare)
        if repr(old) == repr(new):
            return {}
    return ["set", new]


def _map_edit(old: dict[str, Any], new: dict[str, Any], spare: int) -> Edit:
    before, after = list(old), list(new)
    cuts = []
    held: Iterable[Any] = chain(old.values(), repeat(_ABSENT))
    if before != after[: len(before)]:
        held = map(old.get, after, repeat(_ABSENT))
        for gone, come in differences(before, after):
            cuts.append([gone.start, gone.stop, after[come.start : come.stop]])
    members = {}
    for key in compress(after, map(is_not, held, new.values())):
        if edit := _edit(old.get(key, _ABSENT), new[key], spare - bool(cuts)):
            members[key] = edit
    return ["splice", cuts, members] if cuts else members


def _list_edit(old: list[Any], new: list[Any], spare: int) -> Edit:
    cuts = []
    pairs: list[tuple[int, int]] = []
    for gone, come in differences(old, new):
        paired = _pairs(old, gone, new, come)
        pairs += paired
        start, first = gone.start, come.start
        for at, to in (*paired, (gone.stop, come.stop)):
            if (start, first) != (at, to):
                cuts.append([start, at, new[first:to]])
            start, first = at + 1, to + 1
    members = {}
    for at, to in pairs:
        if edit := _edit(old[at], new[to], spare - bool(cuts)):
            members[str(to)] = edit
    return ["splice", cuts, members] if cuts else members


def _pairs(old: list[Any], gone: range, new: list[Any], come: range) -> list[tuple[int, int]]:
    """The items of two runs that are worth editing one into the other."""
    if len(gone) == len(come) == 1:
        return [(gone.start, come.start)]
    before = (at for at in gone if isinstance(old[at], dict | list))
    return list(zip(before, (to for to in come if isinstance(new[to], dict | list)), strict=False))


def _regrouping(old: dict[str, Any], new: dict[str, Any], spare: int) -> Edit | None:
    """Ops put a whole block in a series, and dissolve a block that is left with one part."""
    if place := _place_in(new, old):
        return ["wrap", place[0], _map_edit({place[0]: [old]}, new, spare - 1)]
    if place := _place_in(old, new):
        return ["unwrap", *place, _edit(old[place[0]][place[1]], new, spare - 1)]
    return None


def _place_in(block: dict[str, Any], part: dict[str, Any]) -> tuple[str, int] | None:
    """Where a map of one list holds the part itself, or what looks like another version of it."""
    if len(block) != 1:
        return None
    [(key, parts)] = block.items()
    if not isinstance(parts, list):
        return None
    for at, other in enumerate(parts):
        if other is part or (
            key not in part and isinstance(other, dict) and other.keys() == part.keys()
        ):
            return key, at
    return None


def _apply(old: Any, edit: Edit) -> Any:
    match edit:
        case ["set", value]:
            return value
        case ["wrap", key, inner]:
            return _apply({key: [old]}, inner)
        case ["unwrap", key, position, inner]:
            return _apply(old[key][position], inner)
        case ["splice", cuts, members]:
            new: Any = _spliced(list(old), cuts)
            if isinstance(old, dict):
                new = dict(zip(new, map(old.get, new), strict=True))
        case dict(members) if members:
            new = old.copy()
        case dict():
            return old
        case _:
            raise ValueError("not an edit")
    for key, inner in members.items():
        if isinstance(new, dict):
            new[key] = _apply(new.get(key), inner)
        else:
            new[int(key)] = _apply(new[int(key)], inner)
    return new


def _spliced(old: list[Any], cuts: list[Any]) -> list[Any]:
    new, kept_from = [], 0
    for start, stop, items in cuts:
        new += old[kept_from:start] + items
        kept_from = stop
    return new + old[kept_from:]
