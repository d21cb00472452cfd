"""Trials and their failures update a module's reliability, or record a program's."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from livealloc.estimation.trials import measured, reliability_of, updated
from livealloc.fields.checker import Checker, shown
from livealloc.fields.limits import too_large
from livealloc.fields.values import Interval
from livealloc.kinds.options import Options
from livealloc.kinds.units.known import Known
from livealloc.model.editing.draft import Draft
from livealloc.model.keys import MODULE_SCOPE, REPLICA_SCOPE, UNEXPLAINED
from livealloc.model.observing.revising import keeps_repair, known, revise, undo
from livealloc.model.observing.today import Today, UnstatedError
from livealloc.model.observing.whole_module import SCORES, adjustment
from livealloc.model.spec import Module
from livealloc.model.validation.observed import MOST_TRIALS, read_program_observed

# What a score of the module costs, in the steps by which a change is limited.
_SCORE_STEPS = 5


class Counts(NamedTuple):
    trials: int
    failures: int
    # As it was written. With one, these counts replace the earlier ones.
    window: str | float | None = None


def record_program(draft: Draft, name: str, counts: Counts) -> None:
    check, earlier = Checker(draft.limits), draft.view("programs", name, "observed")
    read_program_observed(check, earlier, ("programs", name, "observed"))
    check.finish()
    kept = _added(draft, earlier, counts)
    kept["reliability"] = measured(kept["trials"], kept["failures"])
    draft.open("programs", name)["observed"] = kept


def record_replica(draft: Draft, name: str, module: Module, counts: Counts) -> None:
    stated, earlier = undo(draft, name, module, REPLICA_SCOPE)
    kept, holder = _added(draft, earlier, counts), draft.open("modules", name)
    if isinstance(stated.unit, Known):
        kept["reliability"] = _updated(stated.unit, kept)
        revise(holder, kept["reliability"], kept, as_uptime=keeps_repair(draft, stated))
    else:
        kept["reliability"] = measured(kept["trials"], kept["failures"])
    holder["observed"] = kept


def record_module(
    draft: Draft, name: str, module: Module, zones: Mapping[str, Known], counts: Counts
) -> None:
    stated, earlier = undo(draft, name, module, MODULE_SCOPE)
    today, path = _today(draft, name, stated, zones), ("modules", name)
    predicted = known(_figures(today.whole.unreliability))
    expected = None if counts.window else earlier.get("expected")
    if earlier and not counts.window and earlier.get("setting") != today.setting:
        # The old counts are of another deployment. What they taught is the prior of the new ones.
        learnt = _figures(_today(draft, name, module, zones).whole.unreliability)
        earlier, expected = {}, None if tuple(learnt) == predicted.reliability else learnt
    kept = _added(draft, earlier, counts)
    kept["reliability"] = _updated(
        known(expected) if expected else predicted, kept, derived=not expected
    )
    kept.update(scope=MODULE_SCOPE, setting=today.setting)
    if expected:
        kept["expected"] = expected
    found = known(kept["reliability"])
    units, unexplained = adjustment(today, predicted.unreliability, found.unreliability)
    if unexplained:
        draft.open(*path, "risks")[UNEXPLAINED] = {"reliability": _figures(unexplained)}
    if isinstance(stated.unit, Known | Options):
        for at, (option, _, _) in enumerate(today.groups):
            holder = draft.open(*path, "options", option) if option else draft.open(*path)
            record = kept.setdefault("options", {}).setdefault(option, {}) if option else kept
            figures = _figures(units[at]) if units else None
            revise(holder, figures, record, as_uptime=keeps_repair(draft, stated))
    draft.open(*path)["observed"] = kept


def _today(draft: Draft, name: str, module: Module, zones: Mapping[str, Known]) -> Today:
    try:
        today = Today(module, zones)
    except UnstatedError as unstated:
        whose = f"its risk {shown(unstated.risk)}" if unstated.risk else "it"
        draft.refuse(
            f"these counts are of {shown(name)} as it runs today, and the model does not say how "
            f"that is; give {whose} current: {{{unstated.key}: ...}}",
            "scope",
        )
    draft.spend(_SCORE_STEPS * SCORES * today.steps)
    return today


def _added(draft: Draft, earlier: dict[str, Any], counts: Counts) -> dict[str, Any]:
    trials, failures, window = counts
    if window is None and earlier.get("trials"):
        trials, failures = trials + int(earlier["trials"]), failures + int(earlier["failures"])
    if trials > MOST_TRIALS:
        too_large((*draft.place, "trials"), "too many trials", MOST_TRIALS)
    return {"trials": trials, "failures": failures} | ({"window": window} if window else {})


def _updated(prior: Known, kept: dict[str, Any], *, derived: bool = False) -> list[float]:
    counts = kept["trials"], kept["failures"]
    return updated(prior.reliability, prior.unreliability, *counts, derived=derived)


def _figures(unreliability: Interval) -> list[float]:
    return [reliability_of(unreliability.high), reliability_of(unreliability.low)]
