"""Edits to a block as it is written. Each returns the very same object where nothing changes."""

from collections.abc import Callable
from typing import Any

from livealloc.fields.checker import shown
from livealloc.fields.limits import too_large
from livealloc.model.ops.draft import Draft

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


def stands_in(draft: Draft, block: Any, name: str) -> bool:
    return renamed(draft, block, name, "") is not block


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
        if "calls" in block:
            self._draft.spend(1)
            inner = self.block(block.get("of"), depth + 1)
            if inner is block.get("of"):
                return block
            return None if inner is None else block | {"of": inner}
        if "paths" in block:
            return self._paths(block)
        key = "series" if "series" in block else "parallel" if "parallel" in block else "of"
        old = block.get(key)
        parts = self._parts(old, key, depth) if isinstance(old, list) else None
        if parts is None:
            return block
        if not parts:
            return None
        count = block.get("at_least")
        if key == "of" and isinstance(count, int | float) and count > len(parts):
            self._draft.refuse(
                f"without {shown(self._name)}, a block needs at least {shown(count)} of only "
                f"{len(parts)}; first lower 'at_least', in the same change"
            )
        emptied_to_one = len(parts) == 1 < len(block[key]) and key != "of"
        return parts[0] if emptied_to_one else block | {key: parts}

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

    def _paths(self, block: dict[str, Any]) -> Any:
        routes = block["paths"]
        if not isinstance(routes, list) or not all(isinstance(route, list) for route in routes):
            return block
        self._draft.spend(len(routes) + sum(map(len, routes)))
        if not any(self._name in route for route in routes):
            return block
        return block | {"paths": self._reroute(routes)}
