"""A system that is deleted and created again, by a caller that sends each request to one node."""

import asyncio
import itertools

import aiohttp

from tests.faults.actors import make_model
from tests.faults.history import Step

_OUTCOMES = {200: "acknowledged", 404: "not_found", 503: "unknown"}


class Mortal:
    """It uses no `key`, `expect` or `seen`, so only the service keeps a late write from harm."""

    def __init__(self, name, history, servers, rng):
        self._name, self._servers, self._rng = name, servers, rng
        self._steps = history.lives.setdefault(name, [])
        self._budgets = itertools.count(100)

    async def send(self, method, server):
        """Waits for as long as the node takes to answer, or to die."""
        budget = next(self._budgets) if method in ("put", "change") else None
        verb, path, body = method.upper(), f"/v1/systems/{self._name}", None
        if method == "put":
            body = make_model({}) | {"budgets": {"cost": budget}}
        elif method == "change":
            verb, path = "POST", f"{path}/changes"
            body = {"ops": [{"op": "set", "path": ["budgets", "cost"], "value": budget}]}
        self._steps.append(step := Step(method, "unknown", budget))
        try:
            async with aiohttp.request(verb, server.url + path, json=body) as response:
                answer = await response.json()
        except aiohttp.ClientError:
            return step
        step.outcome = _OUTCOMES[response.status]
        if step.outcome == "acknowledged":
            step.revision = answer["revision"]
            if method == "get":
                step.budget = answer["model"]["budgets"]["cost"]
        return step

    async def insist(self, *methods, servers=None):
        """Each in turn, on one node after another until its outcome is known."""
        for method in methods:
            while (
                await self.send(method, self._rng.choice(servers or self._servers))
            ).outcome == "unknown":
                await asyncio.sleep(0.05)

    async def keep_living(self, stop):
        while not stop.is_set():
            await self.insist(self._rng.choice(["put", "change", "get", "get", "delete"]))
            await asyncio.sleep(self._rng.expovariate(15))
