"""A system's latest plans, and whoever is waiting for the next."""

import asyncio
from dataclasses import dataclass

from livealloc.service.systems.demand import Demand
from livealloc.service.systems.listeners import Listeners
from livealloc.service.systems.plan import Plan


@dataclass(frozen=True, slots=True)
class Failure:
    revision: int
    message: str


class Feed:
    def __init__(self) -> None:
        self.latest: Plan | None = None
        self.final: Plan | None = None
        self.failure: Failure | None = None
        # How much of what searches have stored is already in here.
        self.serial = 0
        self.listeners = Listeners()
        self.demand = Demand()

    def offer(self, plan: Plan) -> bool:
        """Make a plan the latest, unless that would be going backwards."""
        latest = self.latest
        if latest and plan.revision < latest.revision:
            return False
        if latest and plan.revision == latest.revision:
            if latest.final:
                return False
            # Another worker or node may have taken the search over in the middle of a revision.
            plan.step = max(plan.step, latest.step + 1)
        self.latest = plan
        if plan.final:
            self.final = plan
        self.listeners.notify()
        return True

    def fail(self, failure: Failure | None) -> None:
        if failure != self.failure:
            self.failure = failure
            self.listeners.notify()

    async def changed(self) -> None:
        event = asyncio.Event()
        self.listeners.add(event.set)
        try:
            await event.wait()
        finally:
            self.listeners.discard(event.set)
