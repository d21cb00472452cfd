"""A change: a list of ops, applied all or nothing. The same ops always give the same result."""

from collections.abc import Callable
from typing import Any, NamedTuple

from livealloc.errors import KeyPath
from livealloc.fields.checker import NOT_NEGATIVE, POSITIVE, Checker
from livealloc.fields.limits import DEFAULT_LIMITS, NO_LIMITS, ModelLimits, too_large
from livealloc.model.observe.op import observe
from livealloc.model.ops import architecture, patching
from livealloc.model.ops.draft import Draft
from livealloc.model.spec import Document, Model
from livealloc.model.validation.document import validate


class Changed(NamedTuple):
    model: Model
    # Old name to new, for the modules that were there before the change and still are.
    renames: dict[str, str]


class _Op(NamedTuple):
    apply: Callable[[Draft, dict[str, Any]], None]
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


_OPS = {
    "patch": _Op(patching.patch, ("patch",)),
    "set": _Op(patching.set_, ("path", "value")),
    "add_module": _Op(
        architecture.add_module, ("name", "module"), ("programs", "series_with", "parallel_with")
    ),
    "link": _Op(architecture.link, ("program", "name"), ("weight",)),
    "unlink": _Op(architecture.unlink, ("program", "name"), ("weight",)),
    "remove_module": _Op(architecture.remove_module, ("name",)),
    "rename_module": _Op(architecture.rename_module, ("name", "to")),
    "observe": _Op(observe, ("name", "failures"), ("hours", "trials")),
}


def apply_change(model: Model, ops: object, *, limits: ModelLimits = DEFAULT_LIMITS) -> Changed:
    """The next revision. It shares all that the ops leave alone, and parts of the ops themselves.

    Raises InvalidError or TooLargeError. A fault in an op has a path that starts at `ops`; a
    fault in the result has its path in the model.
    """
    draft = _apply(Draft(model.document, limits), _checked(ops, limits))
    renames = {old: new for new, old in draft.origins.items() if old and old != new}
    return Changed(validate(draft.root, previous=model, limits=limits), renames)


def edit(document: Document, ops: list[dict[str, Any]]) -> Document:
    """The document after ops that `apply_change` accepted before. Nothing is checked again."""
    return _apply(Draft(document, NO_LIMITS, replaying=True), ops).root


def _apply(draft: Draft, ops: list[dict[str, Any]]) -> Draft:
    for at, op in enumerate(ops):
        draft.place = ("ops", at)
        _OPS[op["op"]].apply(draft, op)
    return draft


def _checked(ops: object, limits: ModelLimits) -> list[dict[str, Any]]:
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
    return ops


def _check_op(check: Checker, op: object, path: KeyPath) -> None:
    if not isinstance(op, dict):
        check.expected(path, "a map with the key 'op'", op)
        return
    kind = check.choice(op.get("op"), (*path, "op"), _OPS)
    if kind is None:
        return
    _, required, optional = _OPS[kind]
    check.record(op, path, frozenset({"op", *required, *optional}))
    for field in (*required, *optional):
        if op.get(field) is not None:
            _check_field(check, field, op[field], path)
        elif field in required and not (field == "value" and field in op):
            check.fail((*path, field), f"missing: '{kind}' needs '{field}'")


def _check_field(check: Checker, field: str, value: Any, op_path: KeyPath) -> None:
    path = (*op_path, field)
    if field in ("name", "to", "program", "series_with", "parallel_with"):
        check.name(value, path)
    elif field in ("patch", "module"):
        check.table(value, path)
    elif field == "weight":
        check.number(value, op_path, field, POSITIVE)
    elif field == "hours":
        check.number(value, op_path, field, NOT_NEGATIVE)
    elif field == "trials" or (field == "failures" and not isinstance(value, list)):
        check.integer(value, op_path, field, 0)
    elif field == "failures":
        for at, failure in enumerate(value):
            check.text(failure, (*path, at))
    elif field == "path":
        if not isinstance(value, list) or any(type(key) not in (str, int) for key in value):
            check.expected(path, 'a list of keys, such as ["budgets", "cost"]', value)
        elif len(value) > check.limits.depth:
            too_large(path, "too many keys", check.limits.depth)
    elif field == "programs" and isinstance(value, list):
        for at, program in enumerate(value):
            check.name(program, (*path, at))
    elif field == "programs":
        for program, weight in check.table(value, path).items():
            if weight is not None:
                check.number(weight, path, program, POSITIVE)
