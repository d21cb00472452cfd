"""`patch`: JSON Merge Patch, RFC 7396."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from livealloc.fields.records import declare
from livealloc.fields.values import AnyMap
from livealloc.model.editing.draft import Draft
from livealloc.model.ops.base import Assignment, Op
from livealloc.model.spec import Model


@dataclass
class Patch(Op):
    """Merges a map into the model."""

    kind = "patch"
    summary = "patch the model"

    patch: dict[str, Any] = declare(AnyMap(), "A JSON Merge Patch on the model.")

    def apply(self, draft: Draft) -> None:
        _merge(draft, draft.root, self.patch)
        draft.forget_removed()

    def describe(self) -> Iterator[Assignment]:
        return _assignments(self.patch, [])

    def is_quick(self, model: Model) -> bool:
        return self.patch.keys() <= {"budgets", "target"}


def _merge(draft: Draft, target: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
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


def _assignments(patch: Any, path: list[str | int]) -> Iterator[Assignment]:
    if isinstance(patch, dict):
        for key, value in patch.items():
            yield from _assignments(value, [*path, key])
    else:
        yield Assignment(path, patch)
