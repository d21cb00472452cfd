"""A subscription is a place in a stream, not a queue: a slow reader costs no memory."""

import asyncio
import sys
from collections.abc import Callable
from itertools import islice
from typing import Any, ClassVar, NamedTuple

from livealloc.errors import InvalidError, LiveallocError, NotFoundError, UnavailableError
from livealloc.service.api.records import record
from livealloc.service.store import Store, log
from livealloc.service.store.log import Entry
from livealloc.service.systems.feed import Failure
from livealloc.service.systems.plan import Form, View
from livealloc.service.systems.refusals import compacted, diverged, recreated
from livealloc.service.systems.system import System
from livealloc.wire.codec import JSON, Codec
from livealloc.wire.errors import error_object
from livealloc.wire.frames import notification
from livealloc.wire.requests import Subscribe


async def starting_point(
    system: System, request: Subscribe, store: Store
) -> tuple[int, str | None]:
    """The revision that a subscription starts from, and its stamp. Raises if it cannot."""
    name, head, after = system.name, system.head, request.after
    if after is None:
        if request.stamp is not None:
            raise InvalidError("a stamp belongs to a revision; send that as `after`")
        return head.revision, head.stamp
    if after > head.revision:
        raise diverged(name)
    if 0 < after < head.born:
        raise recreated(name, head.born)
    stamp = head.stamp if after == head.revision else await store.read(log.stamp_of, name, after)
    if request.stream == "changes":
        # Without its stamp, the revision just before the oldest is as good as kept.
        needed = after if after and request.stamp else max(after + 1, head.born)
        if needed < system.head.oldest:
            raise compacted(name, system.head.oldest)
    if stamp and request.stamp not in (None, stamp):
        raise diverged(name)
    return after, stamp or request.stamp


class Subscriber(NamedTuple):
    """A subscription's number and encoding on its connection, and how it asks for a turn."""

    number: int
    codec: Codec
    on_ready: Callable[["Subscription"], None]


class Subscription:
    stream: ClassVar[str]

    def __init__(self, subscriber: Subscriber, system: System) -> None:
        self.number, self.codec, self._on_ready = subscriber
        self.system = system
        # Set once its last push has been taken.
        self.finished = False
        # Set if not even the pushes that have been taken may be sent.
        self.revoked = False

    def wake(self) -> None:
        self._on_ready(self)

    def attach(self) -> None:
        raise NotImplementedError

    def detach(self) -> None:
        raise NotImplementedError

    def take_at_hand(self) -> list[bytes] | None:
        """The frames that are due now, or None if they have to be read from the store."""
        raise NotImplementedError

    async def take(self, must_wait: Callable[[int], bool]) -> list[bytes]:
        """`must_wait` is given the size of what the store returns, and wakes it later."""
        return self.take_at_hand() or []

    def due_bytes(self) -> int:
        """About how much taking would give."""
        raise NotImplementedError

    def revoke(self, why: LiveallocError) -> bytes:
        """Its last push."""
        self.revoked = True
        return self._finish(why, 0)[0]

    def _notice(self, method: str, **fields: Any) -> bytes:
        params = {"subscription": self.number, "system": self.system.name, **fields}
        return notification(self.codec, method, self.codec.encode(params))

    def _finish(self, why: LiveallocError, last_revision: int) -> list[bytes]:
        self.finished = True
        if isinstance(why, NotFoundError):
            return [self._notice("deleted", revision=last_revision)]
        return [self._notice("ended", error=error_object(why))]


class Allocations(Subscription):
    stream = "allocations"

    def __init__(self, subscriber: Subscriber, system: System, request: Subscribe) -> None:
        super().__init__(subscriber, system)
        self._view, self._seen = View.asked(request.layout, request.front), (request.after or 0, 0)
        self._form = Form(self._view.layout, self.codec.name)
        self._fresh = True
        self._told: Failure | None = None

    def attach(self) -> None:
        self.system.feed.listeners.add(self.wake)
        self.system.feed.demand.subscribed[self._form] += 1

    def detach(self) -> None:
        self.system.feed.listeners.discard(self.wake)
        self.system.feed.demand.subscribed[self._form] -= 1

    def due_bytes(self) -> int:
        plans = {plan for plan in (self.system.feed.final, self.system.feed.latest) if plan}
        return sum(plan.size(self._view) for plan in plans if plan.position > self._seen)

    def take_at_hand(self) -> list[bytes]:
        system, feed = self.system, self.system.feed
        if system.ended:
            return self._finish(system.ended, system.last_revision)
        latest = feed.latest
        if latest and self._view.front_plans and not latest.whole:
            latest = feed.final
        frames = []
        # Under a stream a final is overtaken at once, and would otherwise never be seen.
        for plan in (latest,) if self._fresh else (feed.final, latest):
            if plan and plan.position > self._seen:
                self._seen = plan.position
                frames.append(plan.frame(self.codec, self._view, self.number))
        self._fresh = False
        if feed.failure and feed.failure != self._told:
            failure = feed.failure
            frames.append(
                self._notice("failed", revision=failure.revision, message=failure.message)
            )
        self._told = feed.failure
        return frames


def _size(entries: list[Entry]) -> int:
    return sum(len(entry.ops or entry.model or b"") for entry in entries)


class Changes(Subscription):
    stream = "changes"

    def __init__(self, subscriber: Subscriber, system: System, after: int, store: Store) -> None:
        super().__init__(subscriber, system)
        self._after, self._store = max(after, system.head.born - 1), store

    def attach(self) -> None:
        self.system.log_listeners.add(self.wake)

    def detach(self) -> None:
        self.system.log_listeners.discard(self.wake)

    def due_bytes(self) -> int:
        if entries := self._recent():
            return _size(entries)
        # What has to be read from the store may be of any size.
        return sys.maxsize if self._after < self.system.head.revision else 0

    def take_at_hand(self) -> list[bytes] | None:
        entries = self._recent()
        if entries or self.system.ended or self._after >= self.system.head.revision:
            return self._deliver(entries)
        return None

    async def take(self, must_wait: Callable[[int], bool]) -> list[bytes]:
        if (frames := self.take_at_hand()) is not None:
            return frames
        system = self.system
        try:
            head, entries = await self._store.read(
                log.page, system.name, self._after, 1000, models=True
            )
        except UnavailableError:
            asyncio.get_running_loop().call_later(1, self.wake)
            return []
        if head.stamp is None or head.born != system.head.born or system.ended:
            # The deletion wakes us again once this node has taken it in.
            entries = []
        elif self._after + 1 < head.oldest:
            return self._finish(compacted(system.name, head.oldest), head.revision)
        return [] if must_wait(_size(entries)) else self._deliver(entries)

    def _deliver(self, entries: list[Entry]) -> list[bytes]:
        system = self.system
        if not entries:
            return self._finish(system.ended, system.last_revision) if system.ended else []
        self._after = entries[-1].revision
        if system.ended or self._after < system.head.revision:
            self.wake()
        return [self._frame(entry) for entry in entries]

    def _frame(self, entry: Entry) -> bytes:
        system, codec = self.system, self.codec
        shared = system.head_frames if entry.stamp == system.head.stamp else {}
        number, frame = shared.get(codec.name, (0, b""))
        if number != self.number:
            fields = JSON.encode({"subscription": self.number, "system": system.name})
            params = codec.from_json(JSON.merge(fields, record(entry, pushed=True)))
            frame = notification(codec, "change", params)
            shared[codec.name] = self.number, frame
        return frame

    def _recent(self) -> list[Entry]:
        tail = self.system.tail
        if tail and tail[-1].revision == self._after + 1:
            return [tail[-1]]
        if not tail or not tail[0].revision <= self._after + 1 <= tail[-1].revision:
            return []
        return list(islice(reversed(tail), tail[-1].revision - self._after))[::-1]
