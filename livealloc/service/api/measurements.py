"""A system's measurements over time: an even sample, however long its history is."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator

import orjson

from livealloc.model.effects import RENAMING, renames_in
from livealloc.service.logs import timestamp
from livealloc.service.measurements import split_result
from livealloc.service.store import log, searches
from livealloc.service.store.engine import Session
from livealloc.wire.codec import JSON


def read_measurements(session: Session, system: str, after: int, most: int) -> bytes:
    """In JSON. The sample has the latest revision with a result."""
    revisions = searches.revisions_with_results(session, system, after)
    sample = _sample(session, system, revisions, most)
    first = next((at for at, (_, point) in enumerate(sample) if point), 0)
    if first and len(revisions) > most:
        # Measuring began between two of these, and all the points can go to what came after.
        between = (revisions.index(revision) for revision, _ in sample[first - 1 : first + 1])
        began = bisect_left(
            revisions,
            True,
            *between,
            key=lambda one: bool(_sample(session, system, [one], 1)[0][1]),
        )
        sample = _sample(session, system, revisions[began:], most)
    points = [(revision, point) for revision, point in sample if point]
    return orjson.dumps({"points": list(_with_renames(session, system, after, points))})


def _with_renames(
    session: Session, system: str, after: int, points: list[tuple[int, bytes]]
) -> Iterator[orjson.Fragment]:
    """Each point with the modules that were renamed since the one before, or since `after`."""
    renaming = deque(log.effects_starting(session, system, after, RENAMING) if points else ())
    for revision, point in points:
        effects = []
        while renaming and renaming[0][0] <= revision:
            effects.append(renaming.popleft()[1])
        renamed = renames_in(effects)
        yield orjson.Fragment(
            JSON.merge(point, JSON.encode({"renamed": renamed})) if renamed else point
        )


def _sample(
    session: Session, system: str, revisions: list[int], most: int
) -> list[tuple[int, bytes | None]]:
    last, count = len(revisions) - 1, min(most, len(revisions))
    chosen = [revisions[last - step * last // max(1, count - 1)] for step in range(count)]
    points = []
    for revision, time, result in searches.results_of(session, system, chosen):
        head, measured = {"revision": revision, "time": timestamp(time)}, split_result(result)[1]
        points.append((revision, measured and JSON.merge(JSON.encode(head), measured)))
    return points
