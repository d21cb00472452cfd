"""Bounds the sum of what a node has made ready to send, and its peers have yet to read."""

import logging
import time
from typing import Protocol

from livealloc.errors import UnavailableError
from livealloc.service.limits import Limits
from livealloc.service.metrics import Metrics

_log = logging.getLogger(__name__)
# A smaller reply goes to the kernel whole, whether or not the peer reads it.
UNBUFFERED_BYTES = 64 * 1024
# When room is needed, a peer that has been behind for this long is cut off.
_GRACE_SECONDS = 2.0
# Counting every peer's bytes afresh is not worth doing more often.
_RECOUNT_SECONDS = 0.01


class Reader(Protocol):
    @property
    def unread(self) -> int: ...

    def cut_off(self) -> None: ...


class OutboundLimiter:
    """While the node is full, large pushes wait and large replies are refused. Small ones pass."""

    def __init__(self, limits: Limits, metrics: Metrics) -> None:
        self._most_bytes, self._metrics = limits.outbound_bytes, metrics
        # Each peer's unread bytes and since when it has had some, the longest behind first.
        self._behind: dict[Reader, tuple[int, float]] = {}
        self._held, self._counted_at = 0, 0.0
        metrics.unread.set_function(self._recount)

    def count(self, reader: Reader) -> None:
        """A peer's unread bytes have changed. A fall need not be told, since all are recounted."""
        before, since = self._behind.get(reader, (0, None))
        if unread := reader.unread:
            self._behind[reader] = unread, since or time.monotonic()
        elif before:
            del self._behind[reader]
        self._held += unread - before

    def has_room(self) -> bool:
        if self._held < self._most_bytes:
            return True
        now = time.monotonic()
        if now - self._counted_at > _RECOUNT_SECONDS:
            self._recount()
            for reader, (unread, since) in list(self._behind.items()):
                if self._held < self._most_bytes or now - since < _GRACE_SECONDS:
                    break
                self._metrics.dropped.inc()
                _log.warning("reader shed", extra={"bytes": unread})
                reader.cut_off()
                self.count(reader)
        return self._held < self._most_bytes

    def require_room(self, size: int) -> None:
        if size > UNBUFFERED_BYTES and not self.has_room():
            raise UnavailableError(
                f"this node holds {self._most_bytes:,} bytes that its clients have yet to read, "
                "which is its limit; try again"
            )

    def _recount(self) -> int:
        self._counted_at = time.monotonic()
        for reader in list(self._behind):
            self.count(reader)
        return self._held
