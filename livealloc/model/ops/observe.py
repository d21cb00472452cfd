"""`observe`: evidence from testing and from use updates a module."""

from dataclasses import dataclass
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, Key, shown
from livealloc.fields.records import declare
from livealloc.fields.shapes import Definitions, ListOf, Schema
from livealloc.fields.values import AMOUNT, NAME, TEXT, WHOLE, Value
from livealloc.kinds.units.known import Known
from livealloc.kinds.units.testing import Testing
from livealloc.model.editing.draft import Draft
from livealloc.model.observing.periods import record_period
from livealloc.model.observing.trials import record_trials
from livealloc.model.ops.base import Op
from livealloc.model.validation.modules import read_module
from livealloc.model.validation.observed import read_observed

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
    """Updates a module from evidence."""

    kind = "observe"
    summary = "observe {name}"
    caption = "New evidence on {name}"

    name: str = declare(NAME)
    failures: int | list[str] = declare(
        _Failures(), "A count, or ids. With hours, an id counts once ever."
    )
    hours: float | None = declare(AMOUNT, "For a testing module.", None)
    trials: int | None = declare(WHOLE, "For any other module.", None)

    def apply(self, draft: Draft) -> None:
        name = self.name
        draft.require("modules", name, "name")
        raw, path = draft.view("modules", name), ("modules", name)
        check = Checker(draft.limits)
        module = read_module(check, raw, path)
        check.finish()
        assert module is not None
        evidence = read_observed(check, raw.get("observed"), (*path, "observed"))
        draft.spend(_ESTIMATE_STEPS + _PERIOD_STEPS * len(evidence.periods) + len(evidence.ids))

        wanted, other = (
            ("hours", "trials") if isinstance(module.unit, Testing) else ("trials", "hours")
        )
        exposure = getattr(self, wanted)
        if exposure is None or getattr(self, other) is not None:
            kind = "a 'testing' module" if wanted == "hours" else "not a 'testing' module"
            draft.refuse(f"{shown(name)} is {kind}, so give '{wanted}' and not '{other}'")
        reported = self.failures
        ids = list(dict.fromkeys(reported)) if isinstance(reported, list) else []
        count = len(ids) if isinstance(reported, list) else int(reported)
        if count and (not exposure or (wanted == "trials" and count > exposure)):
            draft.refuse(f"{count} failures cannot come from {exposure} {wanted}", "failures")
        if not exposure:
            return
        # A fault is found once, but a test that fails again is another failed trial.
        if ids and wanted == "hours":
            seen = set(evidence.ids)
            fresh = [failure for failure in ids if failure not in seen]
            draft.open(*path, "observed")["ids"] = evidence.ids + fresh
            count = len(fresh)
        if isinstance(module.unit, Testing):
            record_period(draft, name, module.unit, evidence, exposure, count)
        else:
            stated = module.unit if isinstance(module.unit, Known) else None
            record_trials(draft, name, stated, evidence, int(exposure), count)
