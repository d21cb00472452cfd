"""Says in the log who changed what."""

import asyncio
import logging
from itertools import islice
from typing import NamedTuple

from livealloc.service.fairness import Client
from livealloc.wire.requests import Change, Delete, Write

_log = logging.getLogger(__name__)
# Logged one by one, each write would delay its sender's next by a tenth.
_GATHER_SECONDS = 0.01


class Caller(NamedTuple):
    token: str
    address: str | None

    @property
    def client(self) -> Client:
        return self.token, self.address or ""


class AuditLog:
    def __init__(self) -> None:
        self._unlogged: list[tuple[Write, Caller, int]] = []

    def written(self, request: Write, caller: Caller, revision: int) -> None:
        if not self._unlogged:
            asyncio.get_running_loop().call_later(_GATHER_SECONDS, self.flush)
        self._unlogged.append((request, caller, revision))

    def deleted(self, request: Delete, caller: Caller, revision: int) -> None:
        self.flush()
        fields = {"system": request.system, "revision": revision}
        _log.info("deleted", extra=fields | caller._asdict())

    def flush(self) -> None:
        unlogged, self._unlogged = self._unlogged, []
        for request, caller, revision in unlogged:
            fields = {"system": request.system, "revision": revision, "author": request.author}
            event = "put"
            if isinstance(request, Change):
                event, fields["ops"] = "changed", _describe(request.ops)
            _log.info(event, extra=fields | caller._asdict())


def _describe(ops: list[dict[str, object]]) -> str:
    """What a change touched, in a few words: the store has all of it."""
    words = []
    for op in ops[:5]:
        target = op.get("name") or op.get("path") or op.get("patch") or ""
        parts = islice(target, 5) if isinstance(target, list | dict) else [target]
        words.append(f"{op['op']} {('.' if 'path' in op else ',').join(map(str, parts))}"[:200])
    return "; ".join(words) + (f"; and {len(ops) - 5} more" if len(ops) > 5 else "")
