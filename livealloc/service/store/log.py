"""Each system's log: its revisions in order, with a snapshot of the model now and then."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from livealloc.service.store.engine import Hint, Session
from livealloc.service.store.retention import compact, snapshot_before

# A page stops growing here, so that reading history takes bounded memory.
PAGE_BYTES = 1 << 20


class Head(NamedTuple):
    """Where a system's log stands. `stamp` is None for a system that does not exist."""

    revision: int = 0
    stamp: str | None = None
    # The first revision since the system was last created, and the first that is still kept.
    born: int = 0
    oldest: int = 0
    # The revision of the latest put.
    pushed: int = 0

    def had(self, revision: int) -> bool:
        """Whether a revision belongs to this life of the system."""
        return self.born <= revision <= self.revision

    # The bytes logged since the latest snapshot.
    backlog: int = 0


@dataclass(frozen=True, slots=True)
class Entry:
    """One revision. Its bytes are JSON."""

    revision: int
    stamp: str
    time: float
    # The author, note and key.
    about: bytes
    # As they were sent, for people to read. None for a put.
    ops: bytes | None
    # The whole model: of a put, or of a change that is stored with a snapshot.
    model: bytes | None = None
    key: bytes | None = None
    digest: bytes | None = None
    result: bytes | None = None
    # What the ops did, for replay.
    effect: bytes | None = None

    @property
    def size(self) -> int:
        """Of what a subscriber is sent."""
        return len(self.about) + len(self.ops or self.model or b"")

    @property
    def stored_size(self) -> int:
        return sum(len(part or b"") for part in (self.about, self.ops, self.effect, self.model))

    def backlog_after(self, backlog: int) -> int:
        return backlog + self.stored_size if self.model is None else 0


class Keyed(NamedTuple):
    revision: int
    digest: bytes


class Replay(NamedTuple):
    """A model as a snapshot, and the effect of each revision since."""

    stamp: str
    snapshot: bytes
    effects: list[bytes]


def head(session: Session, system: str, *, lock: bool = False) -> Head:
    rows = session.run(
        "SELECT revision, stamp, born, oldest, last_put, backlog FROM systems WHERE name = ? "
        + (session.for_update if lock else ""),
        system,
    )
    return Head(*rows[0]) if rows else Head()


def append(
    session: Session,
    system: str,
    base: Head,
    entries: Sequence[Entry],
    keys: Collection[bytes] = (),
    *,
    keep: int,
    keep_bytes: int | None = None,
    most_systems: int,
) -> Head | dict[bytes, Keyed] | Literal["stale", "full"]:
    """Add `entries` after `base`, and return the new head; or write nothing, and say why.

    The reasons: the log has moved on from `base`, there is no room for another system, or some
    of `keys` have been used, and are returned with what they stand for. History is cut back
    to `keep` revisions and `keep_bytes` whenever a snapshot is stored.
    """
    found = head(session, system, lock=True)
    if (found.revision, found.stamp) != (base.revision, base.stamp):
        return "stale"
    if used := _used(session, system, keys):
        return used
    if not entries:
        return found
    created = found.stamp is None
    if created:
        [(count,)] = session.run("SELECT count(stamp) FROM systems")
        if count >= most_systems:
            return "full"
        if not found.revision and not _create(session, system):
            return "stale"
        session.run(
            "INSERT INTO searches (system, fence, serial) "
            "SELECT name, last_fence, 0 FROM systems WHERE name = ?",
            system,
        )
        found = found._replace(born=entries[0].revision, oldest=entries[0].revision)
    new = _advanced(found, entries)
    added = sum(entry.stored_size for entry in entries)
    [(written,)] = session.run(
        "UPDATE systems SET revision = ?, stamp = ?, born = ?, oldest = ?, last_put = ?, "
        "backlog = ?, written = written + ? WHERE name = ? RETURNING written",
        *new,
        added,
        system,
    )
    _insert(session, system, entries, written - added)
    if any(entry.model is not None for entry in entries):
        new = new._replace(oldest=compact(session, system, keep, keep_bytes))
    session.hint(Hint("created" if created else "log", system))
    return new


def _advanced(found: Head, entries: Sequence[Entry]) -> Head:
    pushed, backlog = found.pushed, found.backlog
    for entry in entries:
        pushed = entry.revision if entry.ops is None else pushed
        backlog = entry.backlog_after(backlog)
    return Head(entries[-1].revision, entries[-1].stamp, found.born, found.oldest, pushed, backlog)


def _used(session: Session, system: str, keys: Collection[bytes]) -> dict[bytes, Keyed]:
    if not keys:
        return {}
    where = f"WHERE system = ? AND key IS NOT NULL AND key IN ({', '.join('?' * len(keys))})"
    rows = session.run(
        f"SELECT key, revision, digest FROM changes {where} "
        f"UNION ALL SELECT key, revision, digest FROM spent_keys {where}",
        *(system, *keys) * 2,
    )
    return {key: Keyed(revision, digest) for key, revision, digest in rows}


def _create(session: Session, system: str) -> bool:
    """False if another node got there first: there was no row yet to lock."""
    return bool(
        session.run(
            "INSERT INTO systems (name, revision, born, oldest, last_put) VALUES (?, 0, 0, 0, 0) "
            "ON CONFLICT DO NOTHING RETURNING 1",
            system,
        )
    )


def _insert(session: Session, system: str, entries: Sequence[Entry], written: int) -> None:
    session.run_many(
        "INSERT INTO changes (system, revision, stamp, time, key, digest, about, size, ops, "
        "effect) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [
            (system, e.revision, e.stamp, e.time, e.key, e.digest, e.about, e.size, e.ops, e.effect)
            for e in entries
        ],
    )
    for entry in entries:
        if entry.model is not None:
            row = system, entry.revision, entry.model, written
            session.run("INSERT INTO snapshots VALUES (?, ?, ?, ?)", *row)
        written += entry.stored_size


def delete(session: Session, system: str, expect: int | None, seen: int | None = None) -> Head:
    """Delete a system, if it is at `expect` and has had `seen`. Returns the head that was found."""
    found = head(session, system, lock=True)
    if found.stamp is None or expect not in (None, found.revision):
        return found
    if seen is not None and not found.had(seen):
        return found
    # The lease goes first, so that no plan can be stored behind the deletions.
    [(fence,)] = session.run("DELETE FROM searches WHERE system = ? RETURNING fence", system)
    session.run("UPDATE systems SET stamp = NULL, last_fence = ? WHERE name = ?", fence, system)
    for table in ("changes", "snapshots", "spent_keys", "plans", "populations"):
        session.run(f"DELETE FROM {table} WHERE system = ?", system)
    session.hint(Hint("log", system))
    return found


def stamp_of(session: Session, system: str, revision: int) -> str | None:
    rows = session.run(
        "SELECT stamp FROM changes WHERE system = ? AND revision = ?", system, revision
    )
    return rows[0][0] if rows else None


def page(
    session: Session, system: str, after: int | None, limit: int, *, models: bool
) -> tuple[Head, list[Entry]]:
    """The first entries above `after`, or the newest without it.

    `models` adds what it takes to follow the model: those of puts, and the effects of changes.
    """
    found = head(session, system)
    if after is not None and after >= found.revision:
        return found, []
    sizes = session.run(
        "SELECT revision, CASE WHEN ? = 1 THEN size + coalesce(length(effect), 0) "
        "WHEN ops IS NULL THEN length(about) ELSE size END "
        "FROM changes WHERE system = ? AND revision > ? "
        f"ORDER BY revision {'DESC' if after is None else 'ASC'} LIMIT ?",
        int(models),
        system,
        after or 0,
        limit,
    )
    chosen, total = [], 0
    for revision, size in sizes:
        chosen.append(revision)
        if (total := total + size) > PAGE_BYTES:
            break
    if not chosen:
        return found, []
    model = "(SELECT model FROM snapshots s WHERE s.system = c.system AND s.revision = c.revision)"
    rows = session.run(
        f"SELECT revision, stamp, time, about, ops, CASE WHEN ops IS NULL AND ? = 1 THEN {model} "
        "END, key, digest, result, CASE WHEN ? = 1 THEN effect END FROM changes c "
        "WHERE system = ? AND revision BETWEEN ? AND ? ORDER BY revision",
        int(models),
        int(models),
        system,
        min(chosen),
        max(chosen),
    )
    return found, [Entry(*row) for row in rows]


def since(session: Session, system: str, known: Head) -> tuple[Head, list[Entry], bool]:
    """The head, a page of what follows `known`, and whether the log has forked from `known`."""
    found, entries = page(session, system, known.revision, 1000, models=True)
    if found.stamp == known.stamp or (found.born == known.born and found.oldest > known.revision):
        return found, entries, False
    if found.stamp is None or found.born != known.born:
        return found, [], found.revision < known.revision
    return found, entries, stamp_of(session, system, known.revision) != known.stamp


def replay(session: Session, system: str, revision: int) -> Replay | None:
    """What rebuilds a revision's model, or None if that revision is not kept."""
    stamp = stamp_of(session, system, revision)
    if stamp is None:
        return None
    base = snapshot_before(session, system, revision)
    [(snapshot,)] = session.run(
        "SELECT model FROM snapshots WHERE system = ? AND revision = ?", system, base
    )
    return Replay(stamp, snapshot, effects_between(session, system, base, revision))


def effects_starting(
    session: Session, system: str, after: int, prefix: bytes
) -> list[tuple[int, bytes]]:
    """Each with its revision, oldest first."""
    rows = session.run(
        "SELECT revision, effect FROM changes WHERE system = ? AND revision > ? "
        f"AND ops IS NOT NULL AND substr(effect, 1, {len(prefix)}) = ? ORDER BY revision",
        system,
        after,
        prefix,
    )
    return [(revision, effect) for revision, effect in rows]


def effects_between(session: Session, system: str, after: int, until: int) -> list[bytes]:
    rows = session.run(
        "SELECT effect FROM changes WHERE system = ? AND revision > ? AND revision <= ? "
        "AND ops IS NOT NULL ORDER BY revision",
        system,
        after,
        until,
    )
    return [effect for (effect,) in rows]
