"""The change that goes back to an earlier revision."""

import uuid
from collections.abc import Iterable, Mapping
from typing import Any

from livealloc.model import Document

Op = dict[str, Any]


def undoing_renames(
    records: Iterable[Mapping[str, Any]], old: Document, live: Document
) -> list[Op]:
    """Ops that give the live modules the names that they had in `old`, before `records`.

    Without them, a module that only gets its name back would be planned as a new one.
    """
    origins = {name: name for name in old["modules"]}
    for op in (op for record in records for op in record.get("ops", ())):
        if op["op"] == "rename_module" and op["name"] in origins:
            origins[op["to"]] = origins.pop(op["name"])
    modules, blocks = live["modules"], live.get("blocks") or {}
    back = {
        name: origin
        for name, origin in origins.items()
        if name != origin and name in modules and origin not in blocks
    }
    # Whatever has a wanted name now steps aside first, which also lets two names change places.
    aside = {name: uuid.uuid4().hex for name in back.values() if name in modules}
    renames = [*aside.items(), *((aside.get(name, name), to) for name, to in back.items())]
    return [{"op": "rename_module", "name": name, "to": to} for name, to in renames]
