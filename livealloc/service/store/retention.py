"""How much of a system's log is kept. It is cut at a snapshot, so all the rest can be read."""

from livealloc.service.store.engine import Session


def snapshot_before(session: Session, system: str, revision: int) -> int:
    [(found,)] = session.run(
        "SELECT max(revision) FROM snapshots WHERE system = ? AND revision <= ?", system, revision
    )
    return found or 0


def compact(session: Session, system: str, keep: int, keep_bytes: int | None) -> int:
    """Keep `keep` revisions, or as many as fit `keep_bytes`. Returns the oldest that is left."""
    [(revision, oldest, written, inherited)] = session.run(
        "SELECT revision, oldest, written, inherited FROM systems WHERE name = ?", system
    )
    needed = revision - keep + 1
    floor = max(oldest, snapshot_before(session, system, needed)) if needed > oldest else oldest
    # What was stored before there was a limit in bytes goes only by count, as was promised then.
    if keep_bytes is not None and written > keep_bytes and floor > inherited:
        fitting = session.run(
            "SELECT revision FROM snapshots WHERE system = ? AND written >= ? "
            "ORDER BY written LIMIT 1",
            system,
            written - keep_bytes,
        )
        floor = max(floor, fitting[0][0] if fitting else snapshot_before(session, system, revision))
    if floor == oldest:
        return int(oldest)
    session.run("DELETE FROM spent_keys WHERE system = ? AND revision < ?", system, needed)
    session.run(
        "INSERT INTO spent_keys SELECT system, revision, key, digest FROM changes "
        "WHERE system = ? AND revision >= ? AND revision < ? AND key IS NOT NULL",
        system,
        needed,
        floor,
    )
    for table in ("changes", "snapshots"):
        session.run(f"DELETE FROM {table} WHERE system = ? AND revision < ?", system, floor)
    session.run("UPDATE systems SET oldest = ? WHERE name = ?", floor, system)
    return int(floor)
