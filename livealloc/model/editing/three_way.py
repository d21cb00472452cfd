"""Joining two versions of a document that each grew from the same base."""

from typing import Any

from livealloc.errors import KeyPath
from livealloc.model.spec import Document

_ABSENT: Any = object()


def merge(base: Document, ours: Document, theirs: Document) -> tuple[Document, list[KeyPath]]:
    """Both sides' changes, and the places where the two clash. There, ours stand."""
    clashes: list[KeyPath] = []

    def merged(base: Any, ours: Any, theirs: Any, path: KeyPath) -> Any:
        if theirs in (base, ours):
            return ours
        if ours == base:
            return theirs
        # A map that they made or emptied, such as `risks`, can hold our keys as well.
        base, theirs = ({} if side is _ABSENT else side for side in (base, theirs))
        if not all(isinstance(side, dict) for side in (base, ours, theirs)):
            clashes.append(path)
            return ours
        members = {}
        for key in ours | theirs:
            was, mine, yours = (side.get(key, _ABSENT) for side in (base, ours, theirs))
            members[key] = merged(was, mine, yours, (*path, key))
        return {key: value for key, value in members.items() if value is not _ABSENT}

    return merged(base, ours, theirs, ()), clashes
