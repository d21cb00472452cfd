"""`set`: one value, by its path."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from livealloc.errors import Finding, KeyPath
from livealloc.fields.checker import Checker, Key, shown
from livealloc.fields.limits import printable_step, too_large
from livealloc.fields.records import declare
from livealloc.fields.shapes import Definitions, ListOf, Schema
from livealloc.fields.values import TEXT, WHOLE, Anything, Value
from livealloc.model.editing.draft import Draft
from livealloc.model.ops.base import Assignment, Op
from livealloc.model.spec import Model

_LAYERS = ("modules", "programs", "functions", "software")


class _Path(Value[Any]):
    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> Any:
        if not isinstance(value, list) or any(type(step) not in (str, int) for step in value):
            check.expected((*path, key), 'a list of keys, such as ["budgets", "cost"]', value)
        elif len(value) > check.limits.depth:
            too_large((*path, key), "too many keys", check.limits.depth)
        return value

    def schema(self, definitions: Definitions) -> Schema:
        return ListOf(TEXT | WHOLE).schema(definitions)


@dataclass
class Set(Op):
    """Replaces one value."""

    kind = "set"
    summary = "set {path}"

    path: list[Any] = declare(_Path())
    value: Any = declare(Anything(), "Null removes the key.")

    def apply(self, draft: Draft) -> None:
        path, value = self.path, self.value
        if not path:
            if not isinstance(value, dict):
                draft.refuse("an empty path replaces the whole model, so give a map", "value")
            draft.root = draft.own(value)
        else:
            # A misspelt name must not quietly make a new module.
            if len(path) > 2 and path[0] in _LAYERS:
                draft.require(path[0], path[1], "path")
            _put(draft, draft.root, path, 0, value)
        draft.forget_removed()

    def describe(self) -> Iterator[Assignment]:
        yield Assignment(self.path, self.value)

    def is_quick(self, model: Model) -> bool:
        match self.path:
            case ["modules", _, _, *_] | ["budgets" | "target", *_]:
                return True
        return False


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
