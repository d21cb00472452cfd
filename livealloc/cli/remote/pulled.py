"""Pushing a file that `pull` wrote, with the evidence that has arrived since."""

import hashlib
import uuid
from pathlib import Path
from typing import Any

from livealloc.cli.output import tell
from livealloc.client import Client
from livealloc.connectors import MEASURED
from livealloc.display.text import some_of
from livealloc.errors import CompactedError, ConflictError, Finding, NotFoundError
from livealloc.model import Document
from livealloc.model.editing.three_way import merge
from livealloc.model.ops.observe import Observe

_ATTEMPTS = 20
_KEY_START = "pulled-"
_REMEDY = "Pull it again and repeat your edits, or overwrite it with --force."
_OVERRULED = "evidence has changed this since the pull, and your edit replaces it"


def marked(system: str, live: dict[str, Any]) -> Document:
    """A live model with the key `pulled`, which says where it came from."""
    origin = {"system": system, "revision": live["revision"], "stamp": live["stamp"]}
    if (name := live["model"].get("name")) not in (None, system):
        origin["name"] = name
    return {"pulled": origin, **unmarked(live["model"])}


def unmarked(document: Document) -> Document:
    return {key: value for key, value in document.items() if key != "pulled"}


async def check_evidence_is_kept(
    client: Client, system: str, live: dict[str, Any], document: Document
) -> None:
    """For a file that was not pulled, where nothing has changed since the last push.

    If that push was of a pulled file, it took in evidence that this file may never have had.
    """
    lost = [
        name
        for layer in ("modules", "programs")
        for name, part in (document.get(layer) or {}).items()
        if (seen := ((live["model"].get(layer) or {}).get(name) or {}).get("observed"))
        and seen != part.get("observed")
    ]
    if not lost:
        return
    said = f"{system!r} has evidence on {some_of(lost)} that is not in this file"
    try:
        pushes = await client.history(system, live["pushed"] - 1, limit=1)
    except CompactedError:
        pushes = []
    if any((record.get("key") or "").startswith(_KEY_START) for record in pushes):
        raise ConflictError(f"{said}. Start from `livealloc pull`, or overwrite it with --force.")
    tell(f"warning: {said}. It is replaced; revision {live['revision']} still has it")


def _is_evidence(record: dict[str, Any]) -> bool:
    kinds = {op["op"] for op in record.get("ops", ())}
    return kinds == {Observe.kind} or (record.get("key") or "").startswith(MEASURED)


class PulledFile:
    def __init__(self, file: Path, document: Document, author: str | None) -> None:
        origin, name = document["pulled"], document.get("name")
        self.system: str = origin["system"]
        # A file that has been given a new name is for the system of that name.
        self.meant_system: str = self.system if name in (None, origin.get("name")) else name
        self._revision, self._stamp = int(origin["revision"]), origin["stamp"]
        self._file, self._document, self._author = file, unmarked(document), author
        # The keys of this file's pushes start alike, so that they do not block its next one.
        identity = ascii((self._stamp, author, str(file.resolve()))).encode()
        self._key_prefix = f"{_KEY_START}{hashlib.sha256(identity).hexdigest()[:16]}-"

    async def push(self, client: Client, live: dict[str, Any], note: str | None) -> int:
        for _ in range(_ATTEMPTS):
            base = unmarked(await self._as_last_sent(client, live["revision"]))
            document, clashes = merge(base, self._document, unmarked(live["model"]))
            if document == unmarked(live["model"]):
                tell("The service already has all that is in this file.")
                return int(live["revision"])
            try:
                revision = await client.put(
                    self.system,
                    document,
                    expect=live["revision"],
                    key=self._key_prefix + uuid.uuid4().hex,
                    author=self._author,
                    note=note,
                )
            except ConflictError:
                # More evidence may have come first.
                live = await client.get(self.system)
                continue
            if document != self._document:
                tell("The evidence that came after this file was pulled is kept.")
            for path in clashes:
                tell(f"{self._file}: warning: {Finding(path, _OVERRULED)}")
            return revision
        raise ConflictError(f"{self.system!r} keeps changing: try again")

    async def _as_last_sent(self, client: Client, latest: int) -> Document:
        """The file as it was pulled, or as it stood at its last push. Refuses others' edits."""
        try:
            pulled = await client.get(self.system, self._revision)
        except (CompactedError, NotFoundError):
            pulled = {"stamp": None}
        if pulled["stamp"] != self._stamp:
            raise ConflictError(
                f"{self.system!r} does not have the revision {self._revision} that this file was "
                f"pulled from, so it may have been edited since. {_REMEDY}"
            )
        base: Document = pulled["model"]
        for record in await client.history(self.system, self._revision):
            revision = record["revision"]
            if revision > latest:
                break
            if (record.get("key") or "").startswith(self._key_prefix):
                # What that push changed is what the file had changed.
                before, after = [await client.get(self.system, revision - n) for n in (1, 0)]
                base = merge(before["model"], after["model"], base)[0]
            elif not _is_evidence(record):
                who = f" by {record['author']}" if record.get("author") else ""
                raise ConflictError(
                    f"{self.system!r} was edited{who} at revision {revision}, after this file was "
                    f"pulled at revision {self._revision}; see `livealloc history`. {_REMEDY}"
                )
        return base
