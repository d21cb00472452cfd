"""`observe`: evidence from testing and from use updates a module."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, Key, shown
from livealloc.fields.durations import POSITIVE_DURATION
from livealloc.fields.records import declare
from livealloc.fields.shapes import Definitions, ListOf, Schema
from livealloc.fields.values import AMOUNT, NAME, TEXT, WHOLE, Value
from livealloc.kinds.lifetimes.base import Lifetime
from livealloc.kinds.options import Options
from livealloc.kinds.units.known import Known
from livealloc.kinds.units.testing import Testing
from livealloc.model.editing.draft import Draft
from livealloc.model.keys import MODULE_SCOPE, SCOPE
from livealloc.model.log import Log
from livealloc.model.observing.periods import record_period
from livealloc.model.observing.trials import Counts, record_module, record_program, record_replica
from livealloc.model.ops.base import Op
from livealloc.model.spec import Module
from livealloc.model.validation.modules import read_module
from livealloc.model.validation.settings import read_mission
from livealloc.model.validation.zones import read_zones

# What an estimate costs, in the steps by which a change is limited.
_ESTIMATE_STEPS = 500
_PERIOD_STEPS = 100


class _Failures(Value[Any]):
    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> Any:
        if not isinstance(value, list):
            return WHOLE.read(check, value, path, key)
        return [TEXT.read(check, failure, (*path, key), at) for at, failure in enumerate(value)]

    def schema(self, definitions: Definitions) -> Schema:
        return (WHOLE | ListOf(TEXT)).schema(definitions)


@dataclass
class Observe(Op):
    """Updates a module from evidence, or records what a program achieved."""

    kind = "observe"
    summary = "observe {name}"
    caption = "New evidence on {name}{program}"

    failures: int | list[str] = declare(
        _Failures(), "A count, or ids. With hours, an id counts once ever."
    )
    name: str | None = declare(NAME, "A module.", None)
    program: str | None = declare(NAME, "Instead of a module.", None)
    hours: float | None = declare(AMOUNT, "For a testing module.", None)
    trials: int | None = declare(WHOLE, "For any other module, or a program.", None)
    scope: str | None = declare(SCOPE, "Whose trials they are. Default replica.", None)
    window: str | float | None = declare(
        POSITIVE_DURATION, "The time that the counts cover. They replace all earlier ones.", None
    )

    def describe(self) -> Iterator[str]:
        yield self.summary.format(name=self.name or f"program {self.program}")

    def apply(self, draft: Draft) -> None:
        draft.spend(_ESTIMATE_STEPS)
        if self.window is not None and isinstance(self.failures, list):
            draft.refuse("with a 'window', give a count of failures and not their ids", "failures")
        if self.name is not None and self.program is None:
            self._on_module(draft, self.name)
        elif self.program is not None and self.name is None:
            self._on_program(draft, self.program)
        else:
            draft.refuse("'observe' needs one of 'name', for a module, and 'program'", "name")

    def _on_program(self, draft: Draft, name: str) -> None:
        draft.require("programs", name, "program")
        if self.scope is not None:
            draft.refuse("a program's counts are always its own, so leave this out", "scope")
        if (counts := self._trials(draft, f"{shown(name)} is a program")).trials:
            record_program(draft, name, counts)

    def _on_module(self, draft: Draft, name: str) -> None:
        draft.require("modules", name, "name")
        module, zones = _read(draft, name)
        if isinstance(module.unit, Testing):
            self._on_testing(draft, name, module.unit, module.log or Log())
            return
        kinds = module.unit.kinds.values() if isinstance(module.unit, Options) else [module]
        if any(isinstance(kind.unit.notation, Lifetime) for kind in kinds):
            remedy = "set its rate instead, or state its reliability as a share"
            draft.refuse(
                f"{shown(name)} has a lifetime, which counts cannot update; {remedy}", "name"
            )
        counts = self._trials(draft, f"{shown(name)} is not a 'testing' module")
        if counts.trials and self.scope == MODULE_SCOPE:
            record_module(draft, name, module, zones, counts)
        elif counts.trials:
            record_replica(draft, name, module, counts)

    def _on_testing(self, draft: Draft, name: str, unit: Testing, log: Log) -> None:
        hours, count = self._counted(draft, "hours", f"{shown(name)} is a 'testing' module")
        if self.window is not None or self.scope == MODULE_SCOPE:
            key = "scope" if self.window is None else "window"
            draft.refuse("is only for 'trials'; hours of testing always add to the log", key)
        draft.spend(_PERIOD_STEPS * len(log.periods) + len(log.ids))
        if not hours:
            return
        # A fault is found only once, though a test that fails again is another failed trial.
        if isinstance(self.failures, list) and self.failures:
            seen = set(log.ids)
            fresh = [failure for failure in dict.fromkeys(self.failures) if failure not in seen]
            draft.open("modules", name, "observed")["ids"] = [*log.ids, *fresh]
            count = len(fresh)
        record_period(draft, name, unit, log, hours, count)

    def _trials(self, draft: Draft, reason: str) -> Counts:
        trials, failures = self._counted(draft, "trials", reason)
        return Counts(int(trials), failures, self.window)

    def _counted(self, draft: Draft, wanted: str, reason: str) -> tuple[float, int]:
        """The hours or the trials, and the failures in them."""
        other = "trials" if wanted == "hours" else "hours"
        exposure, reported = getattr(self, wanted), self.failures
        if exposure is None or getattr(self, other) is not None:
            draft.refuse(f"{reason}, so give '{wanted}' and not '{other}'")
        count = len(set(reported)) if isinstance(reported, list) else int(reported)
        if count and (not exposure or (wanted == "trials" and count > exposure)):
            draft.refuse(f"{count} failures cannot come from {exposure} {wanted}", "failures")
        return exposure, count


def _read(draft: Draft, name: str) -> tuple[Module, Mapping[str, Known]]:
    """The module as the draft has it, and the model's zones."""
    raw, written_zones, start = draft.view("modules", name), draft.root.get("zones"), draft.start
    if (
        start is not None
        and raw is start.document["modules"].get(name)
        and written_zones is start.document.get("zones")
        and draft.root.get("mission") == start.document.get("mission")
    ):
        return start.modules[name], start.zones
    check = Checker(draft.limits)
    check.mission = read_mission(check, draft.root)
    zones = {} if raw.get("zones") is None else read_zones(check, written_zones)
    module = read_module(check, raw, ("modules", name), zones)
    check.finish()
    assert module is not None and zones is not None
    return module, zones
