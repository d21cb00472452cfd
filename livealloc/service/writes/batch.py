"""Decides a run of writes to one system, each on the model that the one before it left."""

import hashlib
import logging
import secrets
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import orjson

from livealloc.admission import admit
from livealloc.errors import ConflictError, LiveallocError, TooLargeError, UnavailableError
from livealloc.model import Model, apply_change, validate
from livealloc.model.changes import read_ops
from livealloc.model.effects import effect_of
from livealloc.service.limits import Limits
from livealloc.service.store.log import Entry, Head, Keyed
from livealloc.service.systems.refusals import no_such_system
from livealloc.wire.requests import Change, Put, Write

_log = logging.getLogger(__name__)
# Reading a revision replays at most this many changes.
_SNAPSHOT_EVERY = 250
# Large changes get one sooner: history is cut only at a snapshot, and replay reads all since.
_MOST_BACKLOG_BYTES, _SNAPSHOTS_IN_HISTORY = 4 << 20, 8
# The first writes of a batch wait for the last, so a batch stops growing after this long.
_BATCH_SECONDS = 0.005
_LIGHT_MODEL_BYTES, _LIGHT_OPS_BYTES = 200_000, 1_000


def revision_conflict(name: str, expect: int, revision: int) -> ConflictError:
    if not expect:
        return ConflictError(f"{name} already exists, at revision {revision}")
    found = f"is at revision {revision}" if revision else "does not exist"
    return ConflictError(f"{name} {found}, but revision {expect} was expected; read it again")


def changed_model(
    model: Model, ops: object, limits: Limits, start: Mapping[str, float] | None = None
) -> tuple[Model, bytes]:
    """The next model, and the effect that makes it from this one."""
    changed, renames = apply_change(model, ops, limits=limits.model)
    admit(changed, model)
    return changed, effect_of(model.document, changed.document, renames, start)


def _compact_json(value: object) -> bytes:
    """For keeping: what orjson returns holds on to a buffer of 4 KB or more."""
    return bytes(memoryview(orjson.dumps(value)))


def _is_quick(model: Model, ops: object, limits: Limits) -> bool:
    if len(orjson.dumps(ops)) > _LIGHT_OPS_BYTES:
        return False
    try:
        return all(op.is_quick(model) for op in read_ops(ops, limits.model))
    except LiveallocError:
        # Its refusal will take no longer than this did.
        return True


@dataclass(slots=True)
class Batch:
    """Pure and synchronous, so it can run off the event loop. Nothing holds until it is stored."""

    base: Head
    model: Model | None
    size: int | None
    used_keys: Mapping[bytes, Keyed]
    limits: Limits
    entries: list[Entry] = field(default_factory=list)
    # For each write decided, in order: its entry, the revision that its key made, or its refusal.
    outcomes: list[Entry | int | LiveallocError] = field(default_factory=list)
    # The keys that were taken to be new. The store must confirm it.
    new_keys: set[bytes] = field(default_factory=set)
    _backlog: int = field(init=False)

    def __post_init__(self) -> None:
        self._backlog = self.base.backlog

    def is_light(self, writes: Iterable[Write]) -> bool:
        """Whether deciding is sure to take less time than handing it to a thread would."""
        if (model := self.model) is None or self.size is None or self.size > _LIGHT_MODEL_BYTES:
            return False
        return all(
            isinstance(write, Change) and _is_quick(model, write.ops, self.limits)
            for write in writes
        )

    def decide(self, writes: Sequence[tuple[Write, float]]) -> None:
        deadline = time.monotonic() + _BATCH_SECONDS
        for write, arrived in writes:
            try:
                self.outcomes.append(self._decide(write, arrived))
            except LiveallocError as refusal:
                self.outcomes.append(refusal.with_traceback(None))
            except Exception:
                _log.exception("internal error", extra={"system": write.system})
                self.outcomes.append(UnavailableError("internal error; the server's log has more"))
            if time.monotonic() > deadline:
                break

    def _decide(self, write: Write, arrived: float) -> Entry | int:
        assert isinstance(write, Put | Change)
        content = write.model if isinstance(write, Put) else write.ops
        key = digest = None
        if write.key is not None:
            key = write.key.encode()
            canonical = orjson.dumps([isinstance(write, Put), content], option=orjson.OPT_SORT_KEYS)
            digest = hashlib.sha256(canonical).digest()[:16]
            if (repeated := self._repeated(key, digest)) is not None:
                return repeated
        last = self.entries[-1].revision if self.entries else self.base.revision
        present = last if self.entries or self.base.stamp else 0
        if not present and isinstance(write, Change):
            raise no_such_system(write.system)
        if write.expect is not None and write.expect != present:
            raise revision_conflict(write.system, write.expect, present)
        encoded = _compact_json(content)
        about = _compact_json({"author": write.author, "note": write.note, "key": write.key})
        entry = Entry(last + 1, secrets.token_hex(8), arrived, about, None, None, key, digest)
        if isinstance(write, Put):
            model = validate(content, limits=self.limits.model)
            admit(model)
            entry, size = replace(entry, model=encoded), len(encoded)
        else:
            assert self.model is not None
            model, effect = changed_model(self.model, content, self.limits, write.start)
            entry, size = self._measure(model, replace(entry, ops=encoded, effect=effect))
        if size > self.limits.message_bytes:
            raise TooLargeError(
                f"the model would take {size:,} bytes; the limit is {self.limits.message_bytes:,}"
            )
        self.entries.append(entry)
        self._backlog = entry.backlog_after(self._backlog)
        self.model, self.size = model, size
        return entry

    def _repeated(self, key: bytes, digest: bytes) -> int | None:
        earlier = (Keyed(e.revision, e.digest or b"") for e in self.entries if e.key == key)
        first = self.used_keys.get(key) or next(earlier, None)
        if first is None:
            self.new_keys.add(key)
            return None
        if first.digest != digest:
            raise ConflictError(
                f"this key made revision {first.revision} with other content; use a new key"
            )
        return first.revision

    def _measure(self, model: Model, entry: Entry) -> tuple[Entry, int]:
        """The entry, with a snapshot if one is due, and no less than the model's size."""
        # A model grows by no more than the effect that spells out what is new in it.
        size = None if self.size is None else self.size + len(entry.effect or b"")
        backlog = entry.backlog_after(self._backlog)
        most_backlog = min(_MOST_BACKLOG_BYTES, self.limits.history_bytes // _SNAPSHOTS_IN_HISTORY)
        due = entry.revision % min(_SNAPSHOT_EVERY, self.limits.history) == 0

        def wants_snapshot(size: int) -> bool:
            # One that is taken early costs at most twice what the changes before it did.
            return due or backlog > max(most_backlog, size // 2)

        if size and size <= self.limits.message_bytes and not wants_snapshot(size):
            return entry, size
        snapshot = orjson.dumps(model.document)
        size = len(snapshot)
        return replace(entry, model=snapshot) if wants_snapshot(size) else entry, size
