"""Who searches which system.

A node holds its leases for as long as it renews its row in `nodes`. Each claim raises the system's
fencing number, which every write of a search's results must match. The rows hold no times: a node
is evicted by one that has itself seen the same renewal stand for a whole lease.
"""

import secrets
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


class Member(NamedTuple):
    node: str
    # The length of its lease, and a word that is new at each renewal.
    seconds: float
    renewal: str
    connected: bool


def join(session: Session, node: str, seconds: float) -> None:
    """Become a member that holds no lease, whatever was held before."""
    leave(session, node)
    session.run(
        "INSERT INTO nodes (id, seconds, renewal, format) VALUES (?, ?, ?, ?)",
        node,
        seconds,
        _new_renewal(),
        FORMAT,
    )


def renew(session: Session, node: str) -> bool:
    """Keep a node's leases. False if it was evicted, and has lost them."""
    sql = "UPDATE nodes SET renewal = ? WHERE id = ? RETURNING 1"
    return bool(session.run(sql, _new_renewal(), node))


def _new_renewal() -> str:
    return secrets.token_hex(8)


def roster(session: Session) -> list[Member]:
    rows = session.run("SELECT id, seconds, renewal FROM nodes ORDER BY id")
    connected = session.connected_nodes()
    return [Member(node, seconds, renewal, node in connected) for node, seconds, renewal in rows]


def evict(session: Session, member: Member) -> bool:
    """Remove a node, which frees its systems, unless it has renewed since it was seen."""
    sql = "DELETE FROM nodes WHERE id = ? AND renewal = ? RETURNING 1"
    if evicted := bool(session.run(sql, member.node, member.renewal)):
        session.hint(Hint("nodes"))
    return evicted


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
