"""Trials and their failures update a module's reliability."""

from livealloc.estimation.trials import measured, updated
from livealloc.fields.limits import too_large
from livealloc.kinds.units.known import Known
from livealloc.model.editing.draft import Draft
from livealloc.model.validation.observed import MOST_TRIALS, Evidence


def record_trials(
    draft: Draft, name: str, stated: Known | None, evidence: Evidence, trials: int, failures: int
) -> None:
    module, kept = draft.open("modules", name), draft.open("modules", name, "observed")
    before = evidence.counts
    if stated and before and evidence.prior and before.reliability == stated.reliability:
        stated = evidence.prior
    elif stated:
        # The first evidence, or somebody has stated a new figure since: counting starts afresh.
        kept["prior"], before = module["reliability"], None
    if before:
        trials, failures = trials + before.trials, failures + before.failures
    if trials > MOST_TRIALS:
        too_large((*draft.place, "trials"), "too many trials", MOST_TRIALS)
    interval = (
        updated(stated.reliability, stated.unreliability, trials, failures)
        if stated
        else measured(trials, failures)
    )
    kept.update(trials=trials, failures=failures, reliability=interval)
    if stated:
        module["reliability"] = list(interval)
