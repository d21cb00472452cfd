"""A document under change, and the edits to its blocks."""

from collections.abc import Callable
from typing import Any

Map = dict[str, Any]
Routes = list[list[Any]]
_ABOVE = {"modules": "programs", "programs": "functions", "functions": "software"}


class Draft:
    """Only the maps and lists on the way to an edit are copied."""

    def __init__(self, document: Map) -> None:
        self._copies: dict[int, object] = {}
        self.root: Map = self.own(document)

    def own(self, container: Any) -> Any:
        if id(container) not in self._copies:
            container = container.copy()
            self._copies[id(container)] = container
        return container

    def view(self, *path: str) -> Map:
        here = self.root
        for key in path:
            here = here.get(key) or {}
        return here

    def open(self, *path: str) -> Map:
        here = self.root
        for key in path:
            inner = here[key] = self.own(here.get(key) or {})
            here = inner
        return here

    def parents_of(self, layer: str, child: str) -> list[str]:
        parents = self.view(_ABOVE[layer])
        return [name for name, parent in parents.items() if holds(parent, layer, child)]


def holds(parent: object, layer: str, child: str) -> bool:
    if not isinstance(parent, dict):
        return False
    if isinstance(children := parent.get(layer), dict | list):
        return child in children
    return renamed(parent.get("structure"), child, "") is not parent.get("structure")


def in_series(block: Any, name: str) -> Any:
    if isinstance(block, dict) and isinstance(block.get("series"), list):
        return block | {"series": [*block["series"], name]}
    return {"series": [block, name]}


def beside(block: Any, anchor: str, name: str, form: str) -> Any:
    def substitute(holder: str | None) -> list[Any]:
        return [anchor, name] if holder == form else [{form: [anchor, name]}]

    def reroute(routes: Routes) -> Routes:
        if form == "parallel":
            return routes + [_swap(route, anchor, [name]) for route in routes if anchor in route]
        return [_swap(route, anchor, [anchor, name]) for route in routes]

    return _rewritten(block, anchor, substitute, reroute)


def renamed(block: Any, name: str, to: str) -> Any:
    return _rewritten(
        block, name, lambda _: [to], lambda routes: [_swap(route, name, [to]) for route in routes]
    )


def without(block: Any, name: str) -> Any:
    """Taking a module out of `paths` was refused."""
    return _rewritten(block, name, lambda _: [], lambda routes: routes)


def standing(block: Any) -> list[str]:
    """The names in a block, in order of first mention."""
    if isinstance(block, str):
        return [block]
    parts = block.values() if isinstance(block, dict) else block if isinstance(block, list) else ()
    return list(dict.fromkeys(name for part in parts for name in standing(part)))


def _swap(route: list[Any], name: str, others: list[str]) -> list[Any]:
    return [new for step in route for new in (others if step == name else [step])]


def _rewritten(
    block: Any,
    name: str,
    substitute: Callable[[str | None], list[Any]],
    reroute: Callable[[Routes], Routes],
) -> Any:
    """The very same object where the name is not mentioned, and None where nothing is left."""
    if not isinstance(block, dict):
        return next(iter(substitute(None)), None) if block == name else block
    if "calls" in block:
        inner = _rewritten(block.get("of"), name, substitute, reroute)
        if inner is block.get("of"):
            return block
        return None if inner is None else block | {"of": inner}
    if "paths" in block:
        routes = block["paths"]
        sound = isinstance(routes, list) and all(isinstance(route, list) for route in routes)
        mentioned = sound and any(name in route for route in routes)
        return block | {"paths": reroute(routes)} if mentioned else block
    key = "series" if "series" in block else "parallel" if "parallel" in block else "of"
    if not isinstance(old := block.get(key), list):
        return block
    parts, changed = [], False
    for part in old:
        if part == name:
            parts += substitute(key)
            changed = True
        elif (new := _rewritten(part, name, substitute, reroute)) is not part:
            parts += [] if new is None else [new]
            changed = True
        else:
            parts.append(part)
    if not changed:
        return block
    if not parts:
        return None
    return parts[0] if len(parts) == 1 < len(old) and key != "of" else block | {key: parts}
