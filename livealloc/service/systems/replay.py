"""Rebuilds a model from what the log holds. That was accepted once, so no limit applies."""

from collections.abc import Mapping, Sequence
from functools import reduce

import orjson

from livealloc.model import NO_LIMITS, Document, Model, validate
from livealloc.model.effects import apply_effect
from livealloc.service.store.log import Entry


def since_last_put(entries: Sequence[Entry]) -> tuple[bytes | None, list[bytes]]:
    """The model of the last put among `entries`, if there is one, and the effects that follow."""
    model = None
    effects: list[bytes] = []
    for entry in entries:
        if entry.ops is None:
            model, effects = entry.model, []
        else:
            assert entry.effect is not None
            effects.append(entry.effect)
    return model, effects


def rebuild_document(snapshot: bytes, effects: Sequence[bytes]) -> Document:
    return reduce(apply_effect, effects, orjson.loads(snapshot))


def rebuild(model: Model | None, snapshot: bytes | None, effects: Sequence[bytes]) -> Model:
    """The snapshot, or without one `model`, with the effects applied."""
    if snapshot is not None:
        return validate(rebuild_document(snapshot, effects), limits=NO_LIMITS)
    assert model is not None
    if not effects:
        return model
    return validate(reduce(apply_effect, effects, model.document), previous=model, limits=NO_LIMITS)


def follow_renames(first: Mapping[str, str], then: Mapping[str, str]) -> dict[str, str]:
    taken = set(first.values())
    later = {name: to for name, to in then.items() if name not in taken and name not in first}
    return {name: then.get(to, to) for name, to in first.items()} | later
