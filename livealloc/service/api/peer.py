"""Who is asking, and what they may do."""

import time
from dataclasses import dataclass

from livealloc.errors import ForbiddenError, RateLimitedError
from livealloc.service.fairness import Client


@dataclass(frozen=True, slots=True)
class Grant:
    # For the log, which never has the token itself.
    name: str
    may_write: bool
    systems: frozenset[str] | None = None

    def covers(self, system: str) -> bool:
        return self.systems is None or system in self.systems

    def require(self, system: str, *, write: bool = False) -> None:
        if not self.covers(system):
            raise ForbiddenError(f"this token is not for the system {system}")
        if write and not self.may_write:
            raise ForbiddenError("this token may only read; use a write token")


def revoked(system: str) -> ForbiddenError:
    return ForbiddenError(
        f"`auth` gave this connection a token that is not for the system {system}"
    )


class WriteRateLimiter:
    """A token bucket for one connection, which holds a second's worth."""

    def __init__(self, rate: float) -> None:
        self._rate, self._left, self._at = rate, max(rate, 1), time.monotonic()

    def spend(self) -> None:
        now = time.monotonic()
        self._left = min(self._left + (now - self._at) * self._rate, max(self._rate, 1))
        self._at = now
        if self._left < 1:
            raise RateLimitedError(
                f"a connection may write {self._rate:,g} times a second; slow down"
            )
        self._left -= 1


@dataclass(slots=True)
class Peer:
    grant: Grant
    address: str | None
    write_limiter: WriteRateLimiter

    @property
    def client(self) -> Client:
        """Its token, its address, and its connection, of which each has one write limiter."""
        return self.grant.name, self.address or "", str(id(self.write_limiter))
