"""`import --sync`: read the live model, work out the change, and send it unless another won."""

import asyncio
import random
from dataclasses import dataclass, field
from typing import Any

from livealloc.cli.render.difference import render_difference
from livealloc.cli.render.support import support_warnings
from livealloc.client import Client
from livealloc.display.figures import counted
from livealloc.display.markdown import literal
from livealloc.display.text import some_of
from livealloc.errors import ConflictError, InvalidError, NotFoundError
from livealloc.importers.architecture import Architecture
from livealloc.importers.new_model import new_model
from livealloc.importers.sync.change import Sync
from livealloc.importers.sync.merge import plan_sync
from livealloc.model import edit

# Each lost race means that another writer got through, so this many can race at once.
_ATTEMPTS = 60
_MOST_NAMES = 50
_ORDER = ("add", "link", "update", "unlink", "remove")


def _named(names: list[str]) -> str:
    return some_of(map(literal, names), _MOST_NAMES)


@dataclass(slots=True)
class Outcome:
    system: str
    # The revision made, or the one that was read where nothing was written. 0: no such system.
    revision: int
    sync: Sync
    # The whole model, where the system is new.
    model: dict[str, Any] | None = None
    allocation: dict[str, Any] | None = None
    decisions: list[str] = field(default_factory=list)

    @property
    def changed(self) -> bool:
        return bool(self.sync.ops or self.model)

    def as_json(self) -> dict[str, Any]:
        fields = {"system": self.system, "revision": self.revision, "changed": self.changed}
        extras = {"model": self.model, "allocation": self.allocation, "kept": self.sync.kept}
        return fields | {"ops": self.sync.ops} | {k: v for k, v in extras.items() if v}

    def as_markdown(self, dry_run: bool) -> str:
        system = literal(self.system)
        if not self.changed:
            return f"Nothing changes: {system} is in step, at revision {self.revision}."
        if not dry_run:
            heading = f"{system} is at revision {self.revision}:"
        elif self.model:
            heading = f"### This change would create {system}"
        else:
            heading = f"### The change to {system}, from revision {self.revision}"
        steps = sorted(self.sync.summary.items(), key=lambda step: _ORDER.index(step[0].split()[0]))
        lines = [f"- {what} {_named(names)}" for what, names in steps]
        parts = [heading, "\n".join(lines) or self._why_no_steps()]
        if kept := [f"{name}.{key}" for name, keys in self.sync.kept.items() for key in keys]:
            parts.append(
                "The files changed these, but the live model keeps what was set by hand:"
                f" {_named(kept)}."
            )
        if dry_run and self.model:
            parts.append(f"There is no system {system} yet, so no target or budget was checked.")
        verdict = [render_difference(self.allocation)] if self.allocation else []
        return "\n\n".join([*parts, *verdict])

    def _why_no_steps(self) -> str:
        news = f"The files describe {_named(self.sync.redeclared)} differently now"
        if not self.sync.redeclared:
            news = f"The source takes over {counted(len(self.sync.taken_over), 'imported module')}"
        return f"{news}, but no module, link or figure of the model changes."


@dataclass(frozen=True, slots=True)
class Request:
    system: str
    source: str
    architecture: Architecture
    dry_run: bool
    author: str | None = None
    note: str | None = None

    async def send(self, client: Client) -> Outcome:
        for attempt in range(1, _ATTEMPTS):
            try:
                return await self._attempt(client)
            except ConflictError:
                await asyncio.sleep(random.uniform(0, min(0.05 * attempt, 1)))
        return await self._attempt(client)

    async def _attempt(self, client: Client) -> Outcome:
        try:
            live = await client.get(self.system)
        except NotFoundError:
            return await self._create(client)
        sync = plan_sync(live["model"], self.architecture, self.source)
        if self.architecture.objectives:
            sync.warnings += support_warnings(edit(live["model"], sync.ops))
        outcome = Outcome(self.system, live["revision"], sync)
        if sync.ops and self.dry_run:
            outcome.allocation = await self._try_out(client, outcome)
        elif sync.ops:
            outcome.revision = await client.change(
                self.system, sync.ops, expect=live["revision"], author=self.author, note=self.note
            )
        return outcome

    async def _try_out(self, client: Client, outcome: Outcome) -> dict[str, Any]:
        """A whatif has no `expect`, so a race shows only afterwards."""
        moved = ConflictError(f"{self.system} keeps changing: try again")
        try:
            allocation = await client.whatif(self.system, outcome.sync.ops)
        except InvalidError:
            if (await client.get(self.system))["revision"] != outcome.revision:
                raise moved from None
            raise
        if allocation["revision"] != outcome.revision:
            # On a busy system the answer stands as long as the ops would still be the same.
            model = (await client.get(self.system, allocation["revision"]))["model"]
            if plan_sync(model, self.architecture, self.source).ops != outcome.sync.ops:
                raise moved
            outcome.revision = allocation["revision"]
        return allocation

    async def _create(self, client: Client) -> Outcome:
        model, _, warnings = drafted = new_model(self.architecture, self.source)
        # A budget drawn from the first source would be outgrown as soon as a second one joins.
        model.pop("budgets", None)
        marks = {key: each for key, each in model.pop("assumed", {}).items() if key != "budgets"}
        model |= {"assumed": marks} if marks else {}
        model = {"objectives": ["reliability", "cost"], **model}
        sync = Sync(
            summary={"add module": [*model["modules"]], "add program": [*model["programs"]]}
        )
        if "zones" in model:
            sync.summary["add zone"] = [*model["zones"]]
        aim = "with no budget or target its plan is the knee between reliability and cost"
        if model["objectives"] == ["cost"]:
            aim = "its plan is the cheapest that meets its targets"
            warnings += support_warnings(model)
        new = f"{self.system} is new. Figures that the files lack are assumed, and {aim}"
        sync.warnings += [new, *warnings]
        outcome = Outcome(self.system, 0, sync, model, decisions=drafted.decisions())
        if not self.dry_run:
            outcome.revision = await client.put(
                self.system, model, expect=0, author=self.author, note=self.note
            )
        return outcome
