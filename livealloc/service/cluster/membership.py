"""A node's place in the cluster: it joins, renews its leases, and learns who else is there."""

import asyncio
import hashlib
import logging
import math
import secrets
import time
from collections.abc import Callable
from contextlib import suppress

from livealloc.errors import UnavailableError
from livealloc.service.store import Store, leases

_log = logging.getLogger(__name__)
_RENEWALS_IN_A_LEASE = 5


class Membership:
    def __init__(self, store: Store, lease_seconds: float, on_renewed: Callable[[], None]) -> None:
        self._store, self._lease_seconds, self._on_renewed = store, lease_seconds, on_renewed
        self.node = ""
        self._nodes: list[str] = []
        self._owners: dict[str, str] = {}
        self._sure_until = -math.inf
        self._wake = asyncio.Event()
        self.wake = self._wake.set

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

    async def renew(self, on_evicted: Callable[[], None]) -> None:
        # Counted from before the request, so we stop trusting a lease before anyone can end it.
        asked, seconds = time.monotonic(), self._lease_seconds
        if self.node and not await self._store.write_urgently(leases.renew, self.node, seconds):
            _log.warning("leases lost", extra={"node": self.node})
            self.node, self._sure_until = "", -math.inf
            on_evicted()
        if not self.node:
            node = secrets.token_hex(6)
            await self._store.write_urgently(leases.join, node, seconds)
            self.node = node
        if not self._store.shared:
            self._sure_until, self._nodes = math.inf, [self.node]
            return
        self._sure_until = asked + seconds
        nodes = await self._store.write_urgently(leases.evict)
        if nodes != self._nodes:
            _log.info("nodes changed", extra={"node": self.node, "nodes": len(nodes)})
            self._nodes, self._owners = nodes, {}

    async def run(self, on_evicted: Callable[[], None]) -> None:
        """A single node needs no renewals, and makes them only to find out if its store is back."""
        while True:
            periodic = self._store.shared or not self._store.up
            pause = self._lease_seconds / _RENEWALS_IN_A_LEASE if self._store.up else 0.5
            with suppress(TimeoutError):
                async with asyncio.timeout(pause if periodic else None):
                    await self._wake.wait()
            self._wake.clear()
            with suppress(UnavailableError):
                await self.renew(on_evicted)
                self._on_renewed()

    async def leave(self) -> None:
        node, self.node, self._sure_until = self.node, "", -math.inf
        if node:
            await self._store.write_urgently(leases.leave, node)
