"""Whether two documents are one model, but for the names of its modules."""

import hashlib
from collections.abc import Mapping

import orjson

from livealloc.errors import InvalidError, TooLargeError
from livealloc.fields.limits import DEFAULT_LIMITS
from livealloc.model.editing.draft import Draft
from livealloc.model.ops.rename_module import RenameModule
from livealloc.model.spec import Document
from livealloc.model.validation.hierarchy import group_members


def digest_of(document: Document) -> bytes:
    """The order of keys does not bear on it, nor the spaces in a group, which a rename drops."""
    programs = {
        name: program | {"opinions": {by: _tidied(each) for by, each in opinions.items()}}
        for name, program in (document.get("programs") or {}).items()
        if (opinions := program.get("opinions"))
    }
    if programs:
        document = document | {"programs": document["programs"] | programs}
    return hashlib.sha256(orjson.dumps(document, option=orjson.OPT_SORT_KEYS)).digest()


def digest_before(document: Document, renames: Mapping[str, str]) -> bytes | None:
    """With the renames undone. None where they cannot be, or only by more work than a change."""
    back = {to: name for name, to in renames.items() if name != to}
    # A module whose name another wants steps aside first, to one that no model may give.
    aside = {name: f"\0{name}" for name in back.keys() & back.values()}
    draft = Draft(document, DEFAULT_LIMITS)
    try:
        for name, to in (*aside.items(), *((aside.get(n, n), to) for n, to in back.items())):
            RenameModule(name=name, to=to).apply(draft)
    except (InvalidError, TooLargeError):
        return None
    return digest_of(draft.root)


def _tidied(opinion: Document) -> Document:
    masses = opinion["weights"].items()
    return opinion | {"weights": {"|".join(group_members(key)): mass for key, mass in masses}}
