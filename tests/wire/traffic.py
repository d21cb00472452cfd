"""Makes a real server send every kind of message, and keeps each with its part of the schema."""

import asyncio
import os
from pathlib import Path

import aiohttp

from livealloc.model import read_model
from tests.cases import case_path
from tests.support.random_models import EVERY_KIND, WHOLE_KINDS, random_model
from tests.support.server import Server
from tests.support.wire import PATIENCE, connect

SEEDS = range(64)
SMALL = {
    "budgets": {"cost": 6},
    "modules": {"web": {"reliability": 0.9, "replicas": {"min": 1, "max": 4}, "uses": {"cost": 2}}},
}
_TOKENS = "write writer\nread reader system=shop\n"
_LIMITS = "history=20,whatifs=1,write_rate=100000"
# No real model is known to make a search fail.
_PLANTED_FAULT = """
from livealloc.solver import Solver
def load(self, model, *args, sound=Solver.load, **kwargs):
    return 1 / 0 if "fails" in model.modules else sound(self, model, *args, **kwargs)
Solver.load = load
"""


def varied_model(seed):
    document = random_model(
        seed,
        size=3 + seed % 4,
        kinds=WHOLE_KINDS if seed % 5 == 0 else EVERY_KIND,
        objectives=["reliability", "cost"] if seed % 3 == 0 else None,
        tight=seed % 4 == 1,
        services=seed >= 48,
    )
    # Without `seconds`, the search for an infeasible model's remedies takes as long as it likes.
    document["search"] = {"seed": seed, "generations": 2, "seconds": 0.5, "front": 4}
    return document | ({"stability": 0.05} if seed % 2 == 0 else {})


def _set(*path, value):
    return {"op": "set", "path": list(path), "value": value}


def _note(text):
    return _set("modules", "web", "labels", value={"note": text})


def _observations(document):
    counts = {"op": "observe", "trials": 500, "failures": 3}
    known = [
        n for n, one in document["modules"].items() if isinstance(one.get("reliability"), float)
    ]
    ops = [counts | {"program": name} for name in document.get("programs", ())][:1]
    for name, scope in zip(known, ("replica", "module"), strict=False):
        ops.append(_set("modules", name, "current", value={"replicas": 3}))
        ops.append(counts | {"name": name, "scope": scope})
    return ops


class Traffic:
    def __init__(self, folder):
        # (part, value) for each result, error and push; and some of them in their envelopes.
        self.messages, self.frames = [], []
        (folder / "sitecustomize.py").write_text(_PLANTED_FAULT)
        (folder / "tokens").write_text(_TOKENS)
        env = {"PYTHONPATH": os.pathsep.join([str(folder), str(Path(__file__).parents[2])])}
        flags = "--limit", _LIMITS, "--token-file", folder / "tokens"
        with Server(folder, *flags, env=env) as self._server:
            asyncio.run(self._run())

    async def _run(self):
        for seed in SEEDS:
            async with connect(self._server, token="writer", binary=seed % 7 == 0) as wire:
                await self._solve(wire, seed)
                self._keep_pushes(wire)
        for scene in (
            self._service,
            self._hardware,
            self._assumptions,
            self._every_method,
            self._refusals,
            self._failure,
            self._falling_behind,
        ):
            async with connect(self._server, token="writer") as wire:
                await scene(wire)
                self._keep_pushes(wire)
                self.frames += wire.received
        await self._over_http()
        async with connect(self._server, token="writer") as wire:
            await self._too_many_whatifs(wire)

    async def _call(self, wire, method, **params):
        self.messages.append((f"{method}.result", result := await wire.call(method, **params)))
        return result

    async def _refused(self, wire, method, **params):
        self.messages.append(("error", (await wire.refusal(method, **params)).error))

    def _keep_pushes(self, wire):
        pushes = (frame for frame in wire.received if "method" in frame)
        self.messages += [(f"{push['method']}.push", push["params"]) for push in pushes]

    async def _solve(self, wire, seed):
        """Cold, then warm with evidence, then a what-if with a module more and less to spend."""
        document, on = varied_model(seed), {"system": f"random-{seed}"}
        asked = on | {"front": "plans" if seed % 2 else "points"}
        asked |= {"layout": "columns"} if seed % 7 < 3 else {}
        cost = document["budgets"]["cost"]
        await wire.put(**on, model=document)
        await wire.call("subscribe", **asked)
        await self._call(wire, "allocation", **on, revision=1, timeout=PATIENCE)
        await wire.change(
            **on, ops=[_set("budgets", "cost", value=cost * 1.1), *_observations(document)]
        )
        await wire.push("allocation", revision=2, final=True)
        await self._call(wire, "allocation", **asked, revision=2)
        added = {
            "op": "add_module",
            "name": "new",
            "module": {"reliability": 0.999, "uses": {"power": 1}},
        }
        added |= {"programs": ["p0"]} if "programs" in document else {}
        ops = [_set("budgets", "cost", value=cost * 0.9), added]
        await self._call(wire, "whatif", **asked, ops=ops)
        await self._call(wire, "measurements", **on)
        await self._call(wire, "history", **on)

    async def _service(self, wire):
        """Zones, needs and risks, in both layouts."""
        on, web = {"system": "zones"}, ("modules", "web")
        await wire.put(**on, model=read_model(case_path("zones")).document)
        ops = [
            _set(*web, "need", "load", value=1500),
            _set(*web, "risks", "certificates", value={"reliability": [0.99999, 0.999999]}),
            # No target depends on it, so it has no `slo`.
            _set("modules", "spare", value={"reliability": 0.9}),
        ]
        for layout in ("rows", "columns"):
            await self._call(wire, "whatif", **on, ops=ops, layout=layout)
        outdating = [
            {"op": "observe", "name": "web", "trials": 500, "failures": 3},
            _set(*web, "reliability", value=0.999),
            {"op": "rename_module", "name": "web", "to": "front"},
        ]
        await wire.final("zones", await wire.change(**on, ops=outdating))
        await self._call(wire, "measurements", **on)

    async def _hardware(self, wire):
        """Lifetimes, standby and chosen times, in both layouts."""
        on, span = {"system": "hardware"}, {"min": 10, "max": 1000}
        chosen = {
            "life": {"reliability": {"mtbf": span}},
            "repair": {"reliability": {"mtbf": 1000, "mttr": span}},
        }
        pump = {"reliability": {"fit": 9000}, "replicas": 2, "standby": {"optional": True}}
        await wire.final(
            "hardware", await wire.put("hardware", {"mission": 10, "modules": {"pump": pump}})
        )
        await self._call(wire, "history", **on)
        await self._call(wire, "list")
        front = _set("objectives", value=["reliability", "cost"])
        priced = _set("modules", "pump", value=pump | {"replicas": {"max": 3}, "uses": {"cost": 1}})
        more = _set("modules", value=chosen | {"pump": pump | {"risks": chosen}})
        for layout in ("rows", "columns"):
            for ops in ([front, priced], [more], [_set("mission", value=20)]):
                await self._call(wire, "whatif", **on, ops=ops, layout=layout, front="plans")

    async def _assumptions(self, wire):
        """A target that an assumed figure puts out of reach, in both layouts."""
        on, marks = {"system": "assumed"}, {"common_cause": 0.05}
        web = SMALL["modules"]["web"] | marks | {"assumed": marks, "labels": {"team": "a"}}
        web |= {"current": {"replicas": 1}, "risks": {"deploys": {"reliability": 0.999}}}
        modules = {"web": web, "db": {"reliability": 0.999}}
        model = {"programs": {"buy": {"modules": [*modules], "target": 0.9}}, "modules": modules}
        await wire.final("assumed", await wire.put("assumed", model))
        await self._call(wire, "history", **on)
        await self._call(wire, "list")
        ops = [_set("programs", "buy", "target", value=0.9999), _set("mission", value=10)]
        for layout in ("rows", "columns"):
            await self._call(wire, "whatif", **on, ops=ops, layout=layout)
        ample = [
            _set("modules", "web", "replicas", "max", value=9),
            _set("budgets", value={"cost": 99}),
        ]
        await self._call(wire, "whatif", **on, ops=ample)
        ranged = {"reliability": {"min": 0.9, "max": 0.999}, "current": {"unit_reliability": 0.9}}
        options = {"old": {"reliability": 0.9}, "new": {"reliability": 0.999}}
        either = {"options": options, "current": {"options": {"old": 1}}}
        tested = {"testing": {"faults": 5, "rate": 0.01, "max_hours": 9}, "current": {"hours": 1}}
        today = {"web": ranged | {"risks": {"a": ranged, "b": either}}, "db": either, "ui": tested}
        whole = _set(value={"modules": today})
        await self._call(wire, "whatif", **on, ops=[whole])
        await wire.call("subscribe", **on)
        await wire.push("allocation", **on, revision=await wire.change(**on, ops=ops), final=True)
        await self._call(wire, "allocation", **on)
        await self._call(wire, "whatif", system="hardware", ops=[_set(value=SMALL)])

    async def _every_method(self, wire):
        on = {"system": "shop"}
        model = SMALL | {
            "modules": SMALL["modules"] | {"db": {"reliability": 0.9, "uses": {"disk": 1}}}
        }
        await self._call(wire, "put", **on, model=model, key="k", author="ada", note="first")
        await self._call(wire, "subscribe", **on, stream="changes", after=0)
        stream = await self._call(wire, "subscribe", **on)
        await wire.push("allocation", final=True)
        await self._call(wire, "whatif", **on, ops=[{"op": "remove_module", "name": "db"}])
        await self._call(wire, "change", **on, ops=[_note("second")])
        await wire.push("change", revision=2)
        for method in ("get", "history", "measurements"):
            await self._call(wire, method, **on)
        await self._call(wire, "list")
        await self._call(wire, "auth")
        await self._call(wire, "unsubscribe", subscription=stream["subscription"])
        await self._call(wire, "delete", **on)
        await wire.push("deleted")

    async def _refusals(self, wire):
        on = {"system": "shop"}
        await self._refused(wire, "get", **on)
        await self._refused(wire, "put", **on, model=SMALL | {"structure": {"series": ["x"]}})
        await self._refused(wire, "put", **on, model=SMALL | {"search": {"front": 10**9}})
        await self._refused(wire, "no_such_method")
        revision = await wire.put(**on, model=SMALL)
        await self._refused(wire, "put", **on, model=SMALL, expect=0)
        await self._refused(wire, "allocation", **on, revision=10**6, timeout=0)
        for after in (1, revision):
            await self._refused(wire, "subscribe", **on, stream="changes", after=after, stamp="0")
        async with connect(self._server) as other:
            await self._refused(other, "list")
            await self._call(other, "auth", token="reader")
            await self._refused(other, "delete", **on)
            await other.socket.send_str("not JSON")
            self.frames.append(await other.receive())

    async def _failure(self, wire):
        on = {"system": "failing"}
        await wire.put(**on, model={"modules": {"fails": {"reliability": 0.9}}})
        await wire.call("subscribe", **on)
        await wire.push("failed")
        await self._refused(wire, "allocation", **on, revision=1)
        await self._call(wire, "list")

    async def _falling_behind(self, wire):
        on = {"system": "busy"}
        await wire.put(**on, model=SMALL)
        async with connect(self._server, token="writer") as slow:
            await slow.call("subscribe", **on, stream="changes")
            resume = slow.stall()
            # Enough to fill the buffers on the way, and then to pass the kept history.
            for ops in [[_note("x" * 1000)] * 300] * 30 + [[_note(str(n))] for n in range(600)]:
                await wire.change(**on, ops=ops)
            resume()
            self.messages.append(("ended.push", await slow.push("ended")))
            self.frames.append(slow.received[-1])
        wire.received.clear()

    async def _too_many_whatifs(self, wire):
        """It comes last, since its first what-if is left running."""
        endless = [_set("search", value={"algorithm": "nsga2", "seconds": 3600})]
        await wire.send("whatif", system="random-0", ops=endless)
        await self._refused(wire, "whatif", system="random-0", ops=endless)

    async def _over_http(self):
        routes = [
            ("put.result", "PUT", "/web", SMALL),
            ("change.result", "POST", "/web/changes", {"ops": [_note("second")]}),
            ("allocation.result", "GET", "/web/allocation?revision=2", None),
            ("whatif.result", "POST", "/web/whatif", {"ops": [_set("target", value=0.999999)]}),
            ("get.result", "GET", "/web", None),
            ("history.result", "GET", "/web/changes", None),
            ("list.result", "GET", "", None),
            ("delete.result", "DELETE", "/web", None),
            ("error", "GET", "/web", None),
            ("error", "PUT", "/web", {}),
        ]
        headers = {"Authorization": "Bearer writer"}
        async with aiohttp.ClientSession(self._server.url, headers=headers) as http:
            for part, verb, path, body in routes:
                async with http.request(verb, f"/v1/systems{path}", json=body) as response:
                    self.messages.append((part, await response.json()))
            async with http.get("/v1/schema") as response:
                self.published_schema = await response.json()
