"""Blocks: how modules combine."""

from collections.abc import Collection
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, listed
from livealloc.fields.limits import too_large
from livealloc.model.spec import AtLeast, Block, Calls

_FORMS = {
    "series": frozenset({"series"}),
    "parallel": frozenset({"parallel"}),
    "at_least": frozenset({"at_least", "of"}),
    "paths": frozenset({"paths"}),
    "calls": frozenset({"calls", "of"}),
}
_KEYS = frozenset().union(*_FORMS.values())
# Stands in for a faulty block, so that reading can go on.
_FAULTY = AtLeast(0, ())


class BlockReader:
    def __init__(self, check: Checker, modules: Collection[str]) -> None:
        self._check = check
        self._modules = modules
        self._known: dict[tuple[int, int], Block] = {}

    def remember(self, raw: object, block: Block, depth: int = 1) -> None:
        """Note a block that was read before, so that its untouched parts are not read again."""
        if not isinstance(raw, dict):
            return
        self._known[id(raw), depth] = block
        if isinstance(block, Calls):
            self.remember(raw["of"], block.block, depth + 1)
        elif isinstance(block, AtLeast) and "paths" not in raw:
            parts = raw.get("series") or raw.get("parallel") or raw["of"]
            for raw_part, part in zip(parts, block.parts, strict=True):
                if type(part) is not str:
                    self.remember(raw_part, part, depth + 1)

    def read(self, raw: object, path: KeyPath, depth: int = 1) -> Block:
        check = self._check
        if isinstance(raw, list):
            check.fail(path, "say how these combine: {series: [...]} or {parallel: [...]}")
            return _FAULTY
        if not isinstance(raw, dict):
            return self._name(raw, path)
        if known := self._known.get((id(raw), depth)):
            return known
        if depth > check.limits.nesting:
            too_large(path, "blocks are nested too deeply", check.limits.nesting)
        forms = [key for key in raw if key in _FORMS]
        if len(forms) != 1:
            check.record(raw, path, _KEYS)
            if _KEYS.issuperset(raw):
                check.fail(path, f"a block has exactly one of {listed(_FORMS)}")
            return _FAULTY
        form = forms[0]
        check.record(raw, path, _FORMS[form])
        if form == "paths":
            return self._paths(raw[form], (*path, form))
        if form == "calls":
            return self._calls(raw, path, depth)
        key = "of" if form == "at_least" else form
        place, modules = (*path, key), self._modules
        parts = tuple(
            [
                part
                if type(part) is str and part in modules
                else self.read(part, (*place, at), depth + 1)
                for at, part in enumerate(self._items(raw.get(key), place, "blocks"))
            ]
        )
        if form != "at_least":
            return AtLeast(len(parts) if form == "series" else 1, parts)
        count = check.integer(raw[form], path, form, 1) or 1
        if parts and count > len(parts):
            check.fail((*path, form), f"{count} must work, but 'of' has only {len(parts)}")
        return AtLeast(count, parts)

    def _name(self, raw: object, path: KeyPath) -> Block:
        if isinstance(raw, str):
            if raw in self._modules:
                return raw
            self._check.unknown(path, "module", raw, self._modules)
        else:
            quotes = " in quotes" if isinstance(raw, int | float) else ""
            self._check.expected(path, f"a module's name{quotes}", raw)
        return _FAULTY

    def _items(self, raw: object, path: KeyPath, of: str) -> list[Any]:
        if not isinstance(raw, list) or not raw:
            self._check.expected(path, f"a list of one or more {of}", raw)
            return []
        self._check.count(len(raw), path)
        return raw

    def _paths(self, raw: object, path: KeyPath) -> Block:
        routes = []
        for at, route in enumerate(self._items(raw, path, "paths")):
            names = self._items(route, (*path, at), "modules")
            parts = tuple(self._name(name, (*path, at, step)) for step, name in enumerate(names))
            routes.append(AtLeast(len(parts), parts))
        return AtLeast(1, tuple(routes))

    def _calls(self, raw: dict[str, Any], path: KeyPath, depth: int) -> Block:
        count = self._check.integer(raw["calls"], path, "calls", 1) or 1
        if count > self._check.limits.calls:
            too_large((*path, "calls"), f"{count:,} calls", self._check.limits.calls)
        return Calls(count, self.read(raw.get("of"), (*path, "of"), depth + 1))


def names_in(block: Block) -> dict[str, None]:
    """The modules that stand in a block, in order of first mention."""
    names: dict[str, None] = {}

    def visit(parts: tuple[Block, ...]) -> None:
        for part in parts:
            if isinstance(part, str):
                names[part] = None
            else:
                visit(part.parts if isinstance(part, AtLeast) else (part.block,))

    visit((block,))
    return names
