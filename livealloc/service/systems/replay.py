"""Rebuilds a model from what the log holds. That was accepted once, so no limit applies."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import orjson

from livealloc.model import NO_LIMITS, Document, Model, edit, validate
from livealloc.service.store.log import Entry


def since_last_put(entries: Sequence[Entry]) -> tuple[bytes | None, list[bytes]]:
    """The model of the last put among `entries`, if there is one, and the ops that follow."""
    model = None
    ops: list[bytes] = []
    for entry in entries:
        if entry.ops is None:
            model, ops = entry.model, []
        else:
            ops.append(entry.ops)
    return model, ops


def _edited(document: Document, changes: Sequence[bytes]) -> Document:
    for change in changes:
        document = edit(document, orjson.loads(change))
    return document


def rebuild_document(snapshot: bytes, changes: Sequence[bytes]) -> Document:
    return _edited(orjson.loads(snapshot), changes)


def rebuild(model: Model | None, snapshot: bytes | None, changes: Sequence[bytes]) -> Model:
    """The snapshot, or without one `model`, with the changes applied."""
    if snapshot is not None:
        return validate(rebuild_document(snapshot, changes), limits=NO_LIMITS)
    assert model is not None
    if not changes:
        return model
    return validate(_edited(model.document, changes), previous=model, limits=NO_LIMITS)


def _renamed(changes: Iterable[bytes]) -> Iterator[tuple[str, str]]:
    for change in changes:
        for op in orjson.loads(change) if b'"rename_module"' in change else ():
            if op["op"] == "rename_module":
                yield op["name"], op["to"]


def renames_in(changes: Iterable[bytes]) -> dict[str, str]:
    """Each renamed module's name before the changes, to its name after them."""
    origins: dict[str, str] = {}
    for name, to in _renamed(changes):
        origins[to] = origins.pop(name, name)
    return {origin: name for name, origin in origins.items() if origin != name}


def follow_renames(first: Mapping[str, str], then: Mapping[str, str]) -> dict[str, str]:
    taken = set(first.values())
    later = {name: to for name, to in then.items() if name not in taken and name not in first}
    return {name: then.get(to, to) for name, to in first.items()} | later
