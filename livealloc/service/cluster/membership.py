"""A node's place in the cluster: it joins, renews its leases, and learns who else is there."""

import asyncio
import hashlib
import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress

from livealloc.errors import UnavailableError
from livealloc.service.cluster.liveness import FailureDetector
from livealloc.service.store import Store, leases

_log = logging.getLogger(__name__)
_RENEWALS_IN_A_LEASE = 5
# Each renewal also tries a connection and polls the systems, so a long lease must not slow them.
_LONGEST_RENEWAL_GAP_SECONDS = 2.0
_LOOK_SECONDS = 0.25
_RETRY_SECONDS = 0.25
# A node whose store keeps failing stays out for longer each time, so that the others get to plan.
_SHORTEST_ABSENCE_SECONDS, _LONGEST_ABSENCE_SECONDS = 0.2, 10.0
_STEADY_SECONDS = 5.0


class Membership:
    """On a shared store, a node serves only while it is sure that it is a member."""

    def __init__(
        self,
        store: Store,
        lease_seconds: float,
        on_news: Callable[[], None],
        on_leases_lost: Callable[[], None],
    ) -> None:
        self._store, self._lease_seconds = store, lease_seconds
        self._on_news, self._on_leases_lost = on_news, on_leases_lost
        self.node = store.engine.node
        # Rises each time that the leases are lost.
        self.term = 0
        self._nodes: list[str] = []
        self._owners: dict[str, str] = {}
        self._detector = FailureDetector()
        self._joined_at = self._sure_until = -math.inf
        self._absence = _SHORTEST_ABSENCE_SECONDS
        self._expiry: asyncio.TimerHandle | None = None
        self._renew_now, self._look_now = asyncio.Event(), asyncio.Event()
        self.look_soon = self._look_now.set
        store.on_failure.append(self._withdraw if store.shared else self._renew_now.set)
        if store.shared:
            store.admits = self.leases_hold

    def leases_hold(self) -> bool:
        return time.monotonic() < self._sure_until

    def should_search(self, system: str) -> bool:
        """Rendezvous hashing: all nodes agree, and one that comes or goes moves few systems."""
        if len(self._nodes) == 1:
            return self._nodes[0] == self.node
        if system not in self._owners:
            self._owners[system] = max(
                self._nodes,
                key=lambda node: hashlib.blake2b(f"{node}/{system}".encode()).digest(),
                default="",
            )
        return self._owners[system] == self.node

    async def start(self) -> None:
        if self._store.shared:
            # Waits for a connection, which could otherwise take up the whole of a short lease.
            await self._store.read_urgently(leases.roster)
            await self._join()
            with suppress(UnavailableError):
                await self._look()
        else:
            await self._store.write(leases.join, self.node, self._lease_seconds)
            self._sure_until, self._nodes = math.inf, [self.node]

    async def run(self) -> None:
        if self._store.shared:
            await asyncio.gather(self._keep_renewing(), self._keep_looking())
        else:
            await self._probe_after_failures()

    async def leave(self) -> None:
        self._trust_until(-math.inf)
        await self._store.write_urgently(leases.leave, self.node)

    async def _probe_after_failures(self) -> None:
        """A single node needs no renewals, and makes them only to find out if its store is back."""
        while True:
            await _pause(self._renew_now, None if self._store.up else 2 * _RETRY_SECONDS)
            with suppress(UnavailableError):
                await self._store.write(leases.renew, self.node)
                self._on_news()

    async def _keep_renewing(self) -> None:
        gap = min(self._lease_seconds / _RENEWALS_IN_A_LEASE, _LONGEST_RENEWAL_GAP_SECONDS)
        while True:
            await _pause(self._renew_now, gap if self._expiry else _RETRY_SECONDS)
            with suppress(UnavailableError):
                await (self._renew() if self._expiry else self._come_back())
                self._on_news()

    async def _renew(self) -> None:
        asked, term = time.monotonic(), self.term
        renewed = await self._store.write_urgently(leases.renew, self.node)
        if term != self.term:
            return
        if renewed:
            # Counted from before the request, so we stop trusting a lease before it can run out.
            self._trust_until(asked + self._lease_seconds)
        else:
            self._lose_leases()
            await self._join()

    async def _come_back(self) -> None:
        await self.leave()
        await asyncio.sleep(self._absence)
        await self._join()

    async def _join(self) -> None:
        asked, term = time.monotonic(), self._store.term
        await self._store.write_urgently(leases.join, self.node, self._lease_seconds)
        if term == self._store.term:
            self._joined_at = asked
            self._trust_until(asked + self._lease_seconds)
            self.look_soon()

    def _trust_until(self, moment: float) -> None:
        if self._expiry:
            self._expiry.cancel()
        self._sure_until, self._expiry = moment, None
        if moment > -math.inf:
            self._expiry = asyncio.get_running_loop().call_later(
                moment - time.monotonic(), self._store.fail, "the leases were not renewed in time"
            )

    def _withdraw(self) -> None:
        if not self._expiry:
            return
        relapsed = time.monotonic() - self._joined_at < max(
            2 * self._lease_seconds, _STEADY_SECONDS
        )
        longer = min(2 * self._absence, self._lease_seconds, _LONGEST_ABSENCE_SECONDS)
        self._absence = longer if relapsed else _SHORTEST_ABSENCE_SECONDS
        self._trust_until(-math.inf)
        self._lose_leases()
        self._renew_now.set()

    def _lose_leases(self) -> None:
        _log.warning("leases lost", extra={"node": self.node})
        self.term += 1
        self._nodes, self._owners = [], {}
        self._on_leases_lost()

    async def _keep_looking(self) -> None:
        while True:
            prompted = await _pause(self._look_now, _LOOK_SECONDS)
            with suppress(UnavailableError):
                if self.leases_hold() and (await self._look() or prompted):
                    self._on_news()

    async def _look(self) -> bool:
        """Evict the nodes that are dead. True if the members are not who they were."""
        members = await self._store.read_urgently(leases.roster)
        nodes = [member.node for member in members]
        others = [member for member in members if member.node != self.node]
        if self.node not in nodes:
            self._renew_now.set()
        for member in self._detector.dead(others, time.monotonic()):
            if await self._store.write_urgently(leases.evict, member):
                nodes.remove(member.node)
        if nodes == self._nodes:
            return False
        _log.info("nodes changed", extra={"node": self.node, "nodes": len(nodes)})
        self._nodes, self._owners = nodes, {}
        return True


async def _pause(unless: asyncio.Event, seconds: float | None) -> bool:
    """True if the event cut it short."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await unless.wait()
    was_set = unless.is_set()
    unless.clear()
    return was_set
