"""Who searches which system.

A node holds its leases for as long as it renews its row in `nodes`. Each claim raises the system's
fencing number, which every write of a search's results must match.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from livealloc.service.store.engine import Hint, Session
from livealloc.service.store.schema import FORMAT


class Lease(NamedTuple):
    system: str
    fence: int
    # Which life of the system it is for: a deletion ends the lease.
    born: int


class SystemStatus(NamedTuple):
    """A system as every node can see it, enough to tell what has been missed."""

    stamp: str
    node: str | None
    fence: int
    serial: int


def join(session: Session, node: str, seconds: float) -> None:
    session.run(f"INSERT INTO nodes VALUES (?, {session.now} + ?, ?)", node, seconds, FORMAT)
    session.hint(Hint("nodes"))


def renew(session: Session, node: str, seconds: float) -> bool:
    """Keep a node's leases for `seconds` more. False if it was evicted, and has lost them."""
    return bool(
        session.run(
            f"UPDATE nodes SET expires = {session.now} + ? WHERE id = ? RETURNING 1", seconds, node
        )
    )


def evict(session: Session) -> list[str]:
    """Remove the nodes that have not renewed, which frees their systems. Returns the rest."""
    if session.run(f"DELETE FROM nodes WHERE expires < {session.now} RETURNING 1"):
        session.hint(Hint("nodes"))
    return [node for (node,) in session.run("SELECT id FROM nodes ORDER BY id")]


def leave(session: Session, node: str) -> None:
    session.run("DELETE FROM nodes WHERE id = ?", node)
    session.hint(Hint("nodes"))


def claim(session: Session, node: str, systems: Iterable[str]) -> list[Lease]:
    """Take those of `systems` that exist and that no other node holds."""
    if not session.run(f"SELECT 1 FROM nodes WHERE id = ? {session.for_update}", node):
        return []
    return [
        Lease(system, fence, born)
        for system in sorted(systems)
        # Locked in the order that a deletion locks, and so that none comes between the two.
        for (born,) in session.run(
            f"SELECT born FROM systems WHERE name = ? AND stamp IS NOT NULL {session.for_update}",
            system,
        )
        for (fence,) in session.run(
            "UPDATE searches SET node = ?, fence = fence + 1 "
            "WHERE system = ? AND (node IS NULL OR node = ?) RETURNING fence",
            node,
            system,
            node,
        )
    ]


def release(session: Session, fences: Mapping[str, int]) -> None:
    session.run_many(
        "UPDATE searches SET node = NULL WHERE system = ? AND fence = ?", sorted(fences.items())
    )
    session.hint(Hint("nodes"))


def survey(session: Session) -> dict[str, SystemStatus]:
    rows = session.run(
        "SELECT name, stamp, node, fence, serial FROM systems JOIN searches ON system = name "
        "WHERE stamp IS NOT NULL"
    )
    return {name: SystemStatus(*rest) for name, *rest in rows}
