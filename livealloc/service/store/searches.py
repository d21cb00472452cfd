"""What searches leave behind: plans, each revision's result, populations and failures."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from livealloc.service.store import log
from livealloc.service.store.engine import Hint, Session
from livealloc.service.store.leases import Lease

# How far back a saved population is followed through renamed modules.
_RENAMES_FOLLOWED = 1000


class StoredPlan(NamedTuple):
    """An allocation, in parts that are each JSON."""

    final: bool
    revision: int
    stamp: str
    step: int
    summary: bytes
    body: bytes
    # The front without its plans' modules, and with them where they were worked out.
    points: bytes
    plans: bytes | None


class StoredPopulation(NamedTuple):
    revision: int
    state: bytes


class Published(NamedTuple):
    # Rises with each write, so that a reader can ask for what it has not seen.
    serial: int
    plans: list[StoredPlan]
    failure: bytes | None


class Listed(NamedTuple):
    system: str
    revision: int
    born: int
    planned: int | None
    summary: bytes | None
    failure: bytes | None


class Start(NamedTuple):
    """All that a worker needs to take a system up."""

    replay: log.Replay
    state: bytes | None
    # The changes that the saved population has not seen.
    effects_since_state: list[bytes]


def publish(
    session: Session,
    lease: Lease,
    plans: Sequence[StoredPlan] = (),
    results: Mapping[int, bytes] | None = None,
    population: StoredPopulation | None = None,
    failure: bytes | None = None,
) -> int | None:
    """Store a search's output and return its serial, or None if the lease has been lost."""
    system = lease.system
    # Compaction takes this lock too before it touches the rows that get results.
    if results:
        log.head(session, system, lock=True)
    rows = session.run(
        "UPDATE searches SET serial = serial + 1, failure = ? "
        "WHERE system = ? AND fence = ? AND node IS NOT NULL RETURNING serial",
        failure,
        system,
        lease.fence,
    )
    if not rows:
        return None
    serial: int = rows[0][0]
    for plan in plans:
        # A final plan replaces both kinds; any other leaves the last final one standing.
        session.run("DELETE FROM plans WHERE system = ? AND final <= ?", system, int(plan.final))
        session.run(
            "INSERT INTO plans VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            system,
            int(plan.final),
            serial,
            *plan[1:],
        )
    if results:
        session.run_many(
            "UPDATE changes SET result = ? WHERE system = ? AND revision = ?",
            [(result, system, revision) for revision, result in results.items()],
        )
    if population:
        session.run("DELETE FROM populations WHERE system = ?", system)
        session.run("INSERT INTO populations VALUES (?, ?, ?)", system, *population)
    session.hint(Hint("plan", system))
    return serial


def published(session: Session, system: str, after: int = 0) -> Published:
    """The plans stored since serial `after`, oldest first."""
    rows = session.run("SELECT serial, failure FROM searches WHERE system = ?", system)
    serial, failure = rows[0] if rows else (0, None)
    if serial == after:
        return Published(serial, [], failure)
    rows = session.run(
        "SELECT final, revision, stamp, step, summary, body, points, plans FROM plans "
        "WHERE system = ? AND serial > ? ORDER BY revision, final",
        system,
        after,
    )
    return Published(serial, [StoredPlan(bool(final), *rest) for final, *rest in rows], failure)


def revisions_with_results(session: Session, system: str, after: int) -> list[int]:
    rows = session.run(
        "SELECT revision FROM changes WHERE system = ? AND revision > ? AND result IS NOT NULL "
        "ORDER BY revision",
        system,
        after,
    )
    return [revision for (revision,) in rows]


def results_of(
    session: Session, system: str, revisions: Sequence[int]
) -> list[tuple[int, float, bytes]]:
    """Each revision with its time and its result, oldest first."""
    if not revisions:
        return []
    rows = session.run(
        "SELECT revision, time, result FROM changes WHERE system = ? "
        f"AND revision IN ({', '.join('?' * len(revisions))}) ORDER BY revision",
        system,
        *revisions,
    )
    return [(revision, time, result) for revision, time, result in rows]


def listing(session: Session) -> list[Listed]:
    rows = session.run(
        "SELECT name, s.revision, born, p.revision, summary, failure FROM systems s "
        "JOIN searches ON searches.system = name LEFT JOIN plans p ON p.system = name "
        "WHERE s.stamp IS NOT NULL ORDER BY p.revision, final"
    )
    latest = {row[0]: Listed(*row) for row in rows}
    return [latest[name] for name in sorted(latest)]


def start(
    session: Session, system: str, revision: int, newer: StoredPopulation | None = None
) -> Start | None:
    """`newer` is a population that is still on its way to the store."""
    replay = log.replay(session, system, revision)
    if replay is None:
        return None
    query = "SELECT revision, state FROM populations WHERE system = ?"
    rows = [newer] if newer else session.run(query, system)
    if not rows:
        return Start(replay, None, [])
    saved, state = rows[0]
    after = max(saved, revision - _RENAMES_FOLLOWED)
    return Start(replay, state, log.effects_between(session, system, after, revision))
