"""The subscriptions of one websocket."""

import itertools
from collections.abc import Callable

from livealloc.errors import NotFoundError, TooLargeError
from livealloc.service.api.operations import Operations
from livealloc.service.api.peer import Grant, Peer, revoked
from livealloc.service.api.results import Result, plain
from livealloc.service.api.subscriptions import (
    Allocations,
    Changes,
    Subscriber,
    Subscription,
    starting_point,
)
from livealloc.service.transport.websocket.call import Call
from livealloc.service.transport.websocket.outbox import Outbox
from livealloc.wire.requests import Subscribe


class SubscriptionTable:
    def __init__(self, operations: Operations) -> None:
        self._operations, self._gauge = operations, operations.metrics.subscribers
        self._open: dict[int, Subscription] = {}
        self._numbers = itertools.count(1)

    async def subscribe(
        self, call: Call, request: Subscribe, peer: Peer, on_ready: Callable[[Subscription], None]
    ) -> None:
        """Answers the call itself, so that the answer goes before the first push."""
        operations = self._operations
        operations.draining.refuse_if_started()
        peer.grant.require(request.system)
        if len(self._open) >= (most := operations.limits.subscriptions):
            raise TooLargeError(f"a connection may have {most:,} subscriptions; open another")
        system = await operations.registry.find(request.system)
        revision, stamp = await starting_point(system, request, operations.store)
        subscriber = Subscriber(next(self._numbers), call.codec, on_ready)
        subscription: Subscription
        if request.stream == "changes":
            subscription = Changes(subscriber, system, revision, operations.store)
        else:
            subscription = Allocations(subscriber, system, request)
        self._open[subscriber.number] = subscription
        self._gauge.labels(subscription.stream).inc()
        call.reply(plain({"subscription": subscriber.number, "revision": revision, "stamp": stamp}))
        subscription.attach()
        subscription.wake()

    def unsubscribe(self, number: int) -> Result:
        if number not in self._open:
            raise NotFoundError(f"this connection has no subscription {number}")
        self.remove(self._open[number])
        return plain({})

    def end_uncovered(self, grant: Grant, outbox: Outbox) -> None:
        for subscription in list(self._open.values()):
            if not grant.covers(name := subscription.system.name):
                outbox.reply(subscription.codec, subscription.revoke(revoked(name)))
                self.remove(subscription)

    def remove(self, subscription: Subscription) -> None:
        if self._open.pop(subscription.number, None):
            subscription.finished = True
            subscription.detach()
            self._gauge.labels(subscription.stream).dec()

    def remove_all(self) -> None:
        for subscription in list(self._open.values()):
            self.remove(subscription)
