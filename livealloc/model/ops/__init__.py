"""The ops that a change is made of."""

from collections.abc import Mapping
from typing import Any

from livealloc.fields.registry import load_kinds
from livealloc.model.ops.base import Op

OPS: dict[str, type[Op]] = load_kinds(
    __name__,
    Op,
    "patch",
    "set",
    "add_module",
    "link",
    "unlink",
    "remove_module",
    "rename_module",
    "observe",
)


def op_from(written: Mapping[str, Any]) -> Op:
    """An op that has been checked."""
    return OPS[written["op"]].from_written(written)
