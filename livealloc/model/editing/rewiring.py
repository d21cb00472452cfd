"""Edits to a block as it is written. Each returns the very same object where nothing changes."""

from collections.abc import Callable
from typing import Any

from livealloc.fields.checker import shown
from livealloc.fields.limits import too_large
from livealloc.kinds.blocks import BLOCKS
from livealloc.kinds.blocks.base import BlockKind, parts_of
from livealloc.model.editing.draft import Draft

Routes = list[list[Any]]
# What stands in for a name, given the form of the block that holds it.
Substitute = Callable[[str | None], list[Any]]


def in_series(draft: Draft, block: Any, name: str) -> Any:
    if isinstance(block, dict) and isinstance(block.get("series"), list):
        block = draft.own(block)
        block["series"] = draft.own(block["series"])
        block["series"].append(name)
        return block
    return {"series": [block, name]}


def beside(draft: Draft, block: Any, anchor: str, name: str, form: str) -> Any:
    """`name` in series or in parallel with `anchor`, everywhere that it stands."""

    def substitute(holder: str | None) -> list[Any]:
        return [anchor, name] if holder == form else [{form: [anchor, name]}]

    def reroute(routes: Routes) -> Routes:
        if form == "parallel":
            return routes + [_swap(route, anchor, [name]) for route in routes if anchor in route]
        return [_swap(route, anchor, [anchor, name]) for route in routes]

    return _Rewrite(draft, anchor, substitute, reroute).block(block)


def renamed(draft: Draft, block: Any, name: str, to: str) -> Any:
    def reroute(routes: Routes) -> Routes:
        return [_swap(route, name, [to]) for route in routes]

    return _Rewrite(draft, name, lambda _: [to], reroute).block(block)


def without(draft: Draft, block: Any, name: str) -> Any:
    """None where nothing is left."""

    def reroute(_: Routes) -> Routes:
        draft.refuse(
            f"{shown(name)} stands in 'paths', where its going could shorten a path or break it; "
            "first set the paths without it, in the same change"
        )

    return _Rewrite(draft, name, lambda _: [], reroute).block(block)


def mentions(draft: Draft, block: Any, name: str) -> bool:
    """In the block itself, whatever the named blocks in it hold."""
    return renamed(draft, block, name, "") is not block


def stands_in(draft: Draft, block: Any, name: str) -> bool:
    return name in standing(draft, block) if draft.view("blocks") else mentions(draft, block, name)


def standing(draft: Draft, block: Any) -> dict[str, None]:
    """The modules in a block and in the named blocks that it mentions, by first mention."""
    names: dict[str, None] = {}
    waiting, named, entered = [block], draft.view("blocks"), set()
    while waiting:
        draft.spend(1)
        part = waiting.pop()
        if isinstance(part, str):
            if part not in named:
                names[part] = None
            elif part not in entered:
                entered.add(part)
                waiting.append(named[part])
        elif isinstance(part, list):
            waiting += reversed(part)
        elif isinstance(part, dict) and (kind := _kind_of(part)):
            waiting.append(part.get(parts_of(kind)[0]))
    return names


def in_named_blocks(draft: Draft, rewrite: Callable[[Any], Any]) -> list[str]:
    """Rewrite each of the model's `blocks`. Returns those that were left empty, and are gone."""
    emptied = []
    for name, block in list(draft.view("blocks").items()):
        draft.spend(1)
        if (new := rewrite(block)) is block:
            continue
        if new is None:
            emptied.append(name)
            del draft.open("blocks")[name]
        else:
            draft.open("blocks")[name] = new
    return emptied


def _kind_of(block: dict[str, Any]) -> type[BlockKind] | None:
    """A later op of the change may yet supply a missing key, so its parts are enough to go by."""
    for name, kind in BLOCKS.items():
        if name in block:
            return kind
    return next((kind for kind in BLOCKS.values() if parts_of(kind)[0] in block), None)


def _swap(route: list[Any], name: str, others: list[str]) -> list[Any]:
    return [new for step in route for new in (others if step == name else [step])]


class _Rewrite:
    """Replaces each mention of a name. Malformed blocks are passed over, for validation to tell."""

    def __init__(
        self, draft: Draft, name: str, substitute: Substitute, reroute: Callable[[Routes], Routes]
    ) -> None:
        self._draft = draft
        self._name = name
        self._substitute = substitute
        self._reroute = reroute

    def block(self, block: Any, depth: int = 1) -> Any:
        if not isinstance(block, dict):
            return next(iter(self._substitute(None)), None) if block == self._name else block
        if depth > self._draft.limits.nesting:
            too_large(self._draft.place, "blocks are nested too deeply", self._draft.limits.nesting)
        if (kind := _kind_of(block)) is None:
            return block
        key, shape = parts_of(kind)
        match shape.held:
            case "one":
                return self._around_one(block, key, depth)
            case "list":
                return self._around_list(kind, block, key, depth)
            case "routes":
                return self._around_routes(block, key)

    def _around_one(self, block: dict[str, Any], key: str, depth: int) -> Any:
        self._draft.spend(1)
        inner = self.block(block.get(key), depth + 1)
        if inner is block.get(key):
            return block
        return None if inner is None else block | {key: inner}

    def _around_list(
        self, kind: type[BlockKind], block: dict[str, Any], key: str, depth: int
    ) -> Any:
        old = block.get(key)
        if not isinstance(old, list) or (parts := self._parts(old, kind.kind, depth)) is None:
            return block
        if not parts:
            return None
        if objection := kind.objection(block, len(parts)):
            self._draft.refuse(f"without {shown(self._name)}, {objection}, in the same change")
        return parts[0] if kind.transparent and len(parts) == 1 < len(old) else block | {key: parts}

    def _parts(self, old: list[Any], form: str, depth: int) -> list[Any] | None:
        self._draft.spend(len(old))
        parts, changed = [], False
        for part in old:
            if part == self._name:
                parts += self._substitute(form)
                changed = True
            elif isinstance(part, dict) and (new := self.block(part, depth + 1)) is not part:
                parts += [] if new is None else [new]
                changed = True
            else:
                parts.append(part)
        return parts if changed else None

    def _around_routes(self, block: dict[str, Any], key: str) -> Any:
        routes = block.get(key)
        if not isinstance(routes, list) or not all(isinstance(route, list) for route in routes):
            return block
        self._draft.spend(len(routes) + sum(map(len, routes)))
        if not any(self._name in route for route in routes):
            return block
        return block | {key: self._reroute(routes)}
