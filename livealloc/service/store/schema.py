"""The stored format. A change to it is a new entry in MIGRATIONS; released entries never change."""

import logging

from livealloc.errors import InvalidError
from livealloc.service.store.engine import Session
from livealloc.service.store.format1.migration import add_effects

_log = logging.getLogger(__name__)

_FIRST = """
CREATE TABLE systems (
    name TEXT PRIMARY KEY,
    revision BIGINT NOT NULL,
    stamp TEXT,  -- NULL once deleted: the row stays, so that no revision number is used twice
    born BIGINT NOT NULL,
    oldest BIGINT NOT NULL,
    pushed BIGINT NOT NULL
);
CREATE TABLE changes (
    system TEXT NOT NULL,
    revision BIGINT NOT NULL,
    stamp TEXT NOT NULL,
    time DOUBLE PRECISION NOT NULL,
    key {bytes},
    digest {bytes},
    about {bytes} NOT NULL,
    result {bytes},
    size BIGINT NOT NULL,
    ops {bytes},  -- NULL for a put, whose model is the snapshot of its revision
    PRIMARY KEY (system, revision)
);
CREATE UNIQUE INDEX changes_by_key ON changes (system, key) WHERE key IS NOT NULL;
CREATE TABLE snapshots (
    system TEXT NOT NULL,
    revision BIGINT NOT NULL,
    model {bytes} NOT NULL,
    PRIMARY KEY (system, revision)
);
CREATE TABLE plans (
    system TEXT NOT NULL,
    final INTEGER NOT NULL,
    serial BIGINT NOT NULL,
    revision BIGINT NOT NULL,
    stamp TEXT NOT NULL,
    step BIGINT NOT NULL,
    summary {bytes} NOT NULL,
    body {bytes} NOT NULL,
    points {bytes} NOT NULL,
    plans {bytes},
    PRIMARY KEY (system, final)
);
CREATE TABLE populations (
    system TEXT PRIMARY KEY,
    revision BIGINT NOT NULL,
    state {bytes} NOT NULL
);
CREATE TABLE nodes (
    id TEXT PRIMARY KEY,
    expires DOUBLE PRECISION NOT NULL
);
CREATE TABLE searches (
    system TEXT PRIMARY KEY,
    node TEXT REFERENCES nodes ON DELETE SET NULL,
    fence BIGINT NOT NULL,
    serial BIGINT NOT NULL,
    failure {bytes}
)
"""

_SECOND = """
-- These three stop a node of format 1 that is still running. It loses its leases, it cannot join
-- again, and it cannot read a system's head, which its every read and write starts with.
DELETE FROM nodes;
ALTER TABLE nodes ADD COLUMN format INTEGER NOT NULL DEFAULT 1 CHECK (format > 1);
ALTER TABLE systems RENAME COLUMN pushed TO last_put;

-- A lease has a length and a word that changes at each renewal, but no time of day.
ALTER TABLE nodes RENAME COLUMN expires TO seconds;
ALTER TABLE nodes ADD COLUMN renewal TEXT;

-- What the ops did, which is all that replay reads. NULL for a put.
ALTER TABLE changes ADD COLUMN effect {bytes};

-- The bytes ever logged, those since the last snapshot, and those before each snapshot.
ALTER TABLE systems ADD COLUMN written BIGINT NOT NULL DEFAULT 0;
ALTER TABLE systems ADD COLUMN backlog BIGINT NOT NULL DEFAULT 0;
ALTER TABLE snapshots ADD COLUMN written BIGINT NOT NULL DEFAULT 0;
CREATE INDEX snapshots_by_bytes ON snapshots (system, written, revision);
-- Revisions up to this one were stored when history had no limit in bytes.
ALTER TABLE systems ADD COLUMN inherited BIGINT NOT NULL DEFAULT 0;
UPDATE systems SET inherited = revision;
-- The keys of revisions that were dropped for their bytes, so that a retry still counts once.
CREATE TABLE spent_keys (
    system TEXT NOT NULL,
    revision BIGINT NOT NULL,
    key {bytes} NOT NULL,
    digest {bytes} NOT NULL,
    PRIMARY KEY (system, revision),
    UNIQUE (system, key)
);

-- A deleted system keeps one row, which has the fence that its next life starts from.
ALTER TABLE systems ADD COLUMN last_fence BIGINT NOT NULL DEFAULT 0;
UPDATE systems SET last_fence = (SELECT fence FROM searches WHERE system = name)
    WHERE stamp IS NULL;
DELETE FROM searches WHERE system IN (SELECT name FROM systems WHERE stamp IS NULL)
"""

# Each format's statements, and what then fills in the rows that were there before.
MIGRATIONS = ((_FIRST, None), (_SECOND, add_effects))
FORMAT = len(MIGRATIONS)


def refuse_newer(found: int, source: str) -> None:
    if found > FORMAT:
        raise InvalidError(
            f"the store has format {found}, from a newer livealloc; this one reads up to {FORMAT}. "
            "Upgrade livealloc, or restore a backup made before the upgrade",
            source,
        )


def migrate(session: Session, found: int, bytes_type: str) -> None:
    """Bring the tables from format `found` to FORMAT, inside the caller's transaction."""
    if 0 < found < FORMAT:
        _log.info("migrating the store", extra={"from": found, "to": FORMAT})
        if session.for_update:
            _exclude_other_nodes(session)
    for script, fill in MIGRATIONS[found:]:
        for statement in script.format(bytes=bytes_type).split(";"):
            session.run(statement)
        if fill:
            fill(session)


def _exclude_other_nodes(session: Session) -> None:
    # Timeouts that suit a write would end a migration, which computes between its statements.
    session.run("SET LOCAL idle_in_transaction_session_timeout = '10min'")
    session.run("SET LOCAL statement_timeout = 0")
    session.run("SET LOCAL lock_timeout = 0")
    # In the order in which running nodes lock them, so that none can deadlock with us.
    session.run("LOCK TABLE nodes, systems, changes, snapshots")
