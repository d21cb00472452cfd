"""Works out the effect of every change in a log of format 1."""

from collections.abc import Iterator
from typing import Any

import orjson

from livealloc.errors import InvalidError
from livealloc.model.effects import effect_of
from livealloc.service.store.engine import Row, Session
from livealloc.service.store.format1.ops import edited, renames_of

_PAGE_BYTES, _PAGE_ROWS = 8 << 20, 500


def add_effects(session: Session) -> None:
    for (system,) in session.run("SELECT name FROM systems WHERE stamp IS NOT NULL ORDER BY name"):
        snapshots = {
            revision
            for (revision,) in session.run(
                "SELECT revision FROM snapshots WHERE system = ?", system
            )
        }
        document: dict[str, Any] = {}
        for page in _changes(session, system):
            effects = []
            for revision, written in page:
                try:
                    ops = orjson.loads(written)
                    if revision - 1 in snapshots:
                        document = _snapshot(session, system, revision - 1)
                    before = document
                    # A revision that has a snapshot was always read from that.
                    if revision in snapshots:
                        document = _snapshot(session, system, revision)
                    else:
                        document = edited(before, ops)
                    effects.append((effect_of(before, document, renames_of(ops)), system, revision))
                except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
                    raise InvalidError(
                        f"revision {revision} of the system {system} is damaged, so the store was "
                        "left as it is. Restore a backup, or delete that system with the "
                        "livealloc that wrote it"
                    ) from None
            session.run_many(
                "UPDATE changes SET effect = ? WHERE system = ? AND revision = ?", effects
            )


def _changes(session: Session, system: str) -> Iterator[list[Row]]:
    """The revision and ops of each change, in pages of bounded size."""
    where = "FROM changes WHERE system = ? AND ops IS NOT NULL AND revision > ?"
    after = 0
    while sizes := session.run(
        f"SELECT revision, size {where} ORDER BY revision LIMIT ?", system, after, _PAGE_ROWS
    ):
        last, total = after, 0
        for revision, size in sizes:
            if total < _PAGE_BYTES:
                last, total = revision, total + size
        yield session.run(
            f"SELECT revision, ops {where} AND revision <= ? ORDER BY revision", system, after, last
        )
        after = last


def _snapshot(session: Session, system: str, revision: int) -> Any:
    [(model,)] = session.run(
        "SELECT model FROM snapshots WHERE system = ? AND revision = ?", system, revision
    )
    return orjson.loads(model)
