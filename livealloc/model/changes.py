"""A change: a list of ops, applied all or nothing. The same ops always give the same result."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.limits import DEFAULT_LIMITS, NO_LIMITS, ModelLimits
from livealloc.fields.values import Anything
from livealloc.model.editing.draft import Draft
from livealloc.model.ops import OPS, op_from
from livealloc.model.ops.base import Op
from livealloc.model.spec import Document, Model
from livealloc.model.validation.document import validate


class Changed(NamedTuple):
    model: Model
    # Old name to new, for the modules that were there before the change and still are.
    renames: dict[str, str]


def apply_change(model: Model, ops: object, *, limits: ModelLimits = DEFAULT_LIMITS) -> Changed:
    """The next revision. It shares all that the ops leave alone, and parts of the ops themselves.

    Raises InvalidError or TooLargeError. A fault in an op has a path that starts at `ops`; a
    fault in the result has its path in the model.
    """
    draft = _apply(Draft(model.document, limits, model), read_ops(ops, limits))
    renames = {old: new for new, old in draft.origins.items() if old and old != new}
    return Changed(validate(draft.root, previous=model, limits=limits), renames)


def edit(document: Document, ops: list[dict[str, Any]]) -> Document:
    """The document after ops that are known to be sound. The result is not validated."""
    return _apply(Draft(document, NO_LIMITS), map(op_from, ops)).root


def _apply(draft: Draft, ops: Iterable[Op]) -> Draft:
    for at, op in enumerate(ops):
        draft.place = ("ops", at)
        op.apply(draft)
    return draft


def read_ops(ops: object, limits: ModelLimits) -> list[Op]:
    """The ops of a change, each sound in itself."""
    check = Checker(limits)
    if not isinstance(ops, list) or not ops:
        check.expected(("ops",), "a list of one or more ops", ops)
    else:
        # Ops are stored as they came, so even a value that a later op replaces must be sound.
        check.plain(ops, ("ops",), limits.depth)
        check.finish()
        for at, op in enumerate(ops):
            _check_op(check, op, ("ops", at))
    check.finish()
    assert isinstance(ops, list)
    return [op_from(op) for op in ops]


def _check_op(check: Checker, op: object, path: KeyPath) -> None:
    if not isinstance(op, dict):
        check.expected(path, "a map with the key 'op'", op)
        return
    kind = check.choice(op.get("op"), (*path, "op"), OPS)
    if kind is None:
        return
    record = OPS[kind].record()
    check.record(op, path, record.keys)
    for key, field in record.fields.items():
        if op.get(key) is not None:
            record.get(check, op, path, key)
        elif field.required and not (key in op and isinstance(field.shape, Anything)):
            check.fail((*path, key), f"missing: '{kind}' needs '{key}'")
