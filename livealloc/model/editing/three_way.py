"""Joining two versions of a document that each grew from the same base."""

from typing import Any

from livealloc.errors import KeyPath
from livealloc.model.keys import CURVE_FIGURES
from livealloc.model.spec import Document

_ABSENT: Any = object()
# A curve is fitted as a whole, so half of each side's would be one that nobody chose.
_CURVE = CURVE_FIGURES.fields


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
        members, earlier = {}, len(clashes)
        for key in ours | theirs:
            was, mine, yours = (side.get(key, _ABSENT) for side in (base, ours, theirs))
            members[key] = merged(was, mine, yours, (*path, key))
        if path[-1:] == ("testing",) and any(at[-1] in _CURVE for at in clashes[earlier:]):
            members |= {key: ours.get(key, _ABSENT) for key in _CURVE}
        return {key: value for key, value in members.items() if value is not _ABSENT}

    return merged(base, ours, theirs, ()), clashes
