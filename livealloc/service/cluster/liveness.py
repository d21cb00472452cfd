"""Judges which nodes are dead, by this node's monotonic clock alone.

No two clocks are compared, and the database's is never read, so setting any of them does no harm.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from livealloc.service.store.leases import Member

# A live node that has lost its connections gets this long to make new ones.
_RECONNECT_SECONDS = 0.5


@dataclass(slots=True)
class _Sighting:
    renewal: str
    since: float
    disconnected_since: float | None = None


class FailureDetector:
    def __init__(self) -> None:
        self._sightings: dict[str, _Sighting] = {}

    def dead(self, members: Iterable[Member], now: float) -> list[Member]:
        """Those that have not renewed for a whole lease, or whose connections have all closed."""
        earlier, self._sightings, dead = self._sightings, {}, []
        for member in members:
            seen = earlier.get(member.node)
            if seen is None or seen.renewal != member.renewal:
                seen = _Sighting(member.renewal, now)
            self._sightings[member.node] = seen
            if member.connected:
                seen.disconnected_since = None
            elif seen.disconnected_since is None:
                seen.disconnected_since = now
            gone = seen.disconnected_since
            if now - seen.since >= member.seconds or (
                gone is not None and now - gone >= _RECONNECT_SECONDS
            ):
                dead.append(member)
        return dead
