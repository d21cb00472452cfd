"""The ops that edit by position: `patch` and `set`."""

from typing import Any

from livealloc.errors import Finding
from livealloc.fields.checker import Checker, shown
from livealloc.fields.limits import printable_step
from livealloc.model.ops.draft import Draft

_LAYERS = ("modules", "programs", "functions", "software")


def patch(draft: Draft, op: dict[str, Any]) -> None:
    _merge(draft, draft.root, op["patch"])
    _forget_removed(draft)


def _merge(draft: Draft, target: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """JSON Merge Patch, RFC 7396."""
    target = draft.own(target)
    for key, value in changes.items():
        if value is None:
            target.pop(key, None)
        elif isinstance(value, dict):
            inner = target.get(key)
            target[key] = _merge(draft, inner if isinstance(inner, dict) else {}, value)
        else:
            target[key] = value
    return target


def set_(draft: Draft, op: dict[str, Any]) -> None:
    path, value = op["path"], op["value"]
    if not path:
        if not isinstance(value, dict):
            draft.refuse("an empty path replaces the whole model, so give a map", "value")
        draft.root = draft.own(value)
    else:
        # A misspelt name must not quietly make a new module.
        if len(path) > 2 and path[0] in _LAYERS:
            draft.require(path[0], path[1], "path")
        _put(draft, draft.root, path, 0, value)
    _forget_removed(draft)


def _put(draft: Draft, here: Any, path: list[Any], at: int, value: object) -> Any:
    """`here` with the value put at `path[at:]`. Null removes."""
    key, last = path[at], at == len(path) - 1
    if isinstance(here, list):
        if not isinstance(key, int) or not 0 <= key < len(here):
            wanted = f"a position from 0 to {len(here) - 1}"
            draft.refuse(f"this step is into a list: give {wanted}, not {shown(key)}", "path", at)
        inner = here[key]
    elif not isinstance(key, str):
        draft.refuse(f"this step is not into a list: give a key, not {shown(key)}", "path", at)
    elif value is None and not (isinstance(here, dict) and key in here):
        if draft.replaying:
            return here
        # A misspelt key must not pass for a key that is gone.
        hint = Checker(draft.limits).suggestion(key, here if isinstance(here, dict) else ())
        place = Finding(tuple(map(printable_step, path[: at + 1])), "").place
        draft.refuse(f"the model has no {place}, so there is nothing to remove{hint}", "path", at)
    else:
        here = here if isinstance(here, dict) else {}
        inner = here.get(key)
    here = draft.own(here)
    if last and value is None:
        del here[key]
    else:
        here[key] = value if last else _put(draft, inner, path, at + 1, value)
    return here


def _forget_removed(draft: Draft) -> None:
    """A renamed module that is then deleted hands its past to no later holder of the name."""
    modules = draft.root.get("modules")
    draft.spend(len(draft.origins))
    for name in draft.origins:
        if not isinstance(modules, dict) or name not in modules:
            draft.origins[name] = None
