"""What a report did to a module or a program, in a few sentences."""

from collections.abc import Iterator, Sequence
from typing import Any

from livealloc.display.figures import amount, chance, counted, percent, stated_percent
from livealloc.estimation.trials import measured
from livealloc.kinds.units.known import Known
from livealloc.kinds.units.testing import HOURS, Testing
from livealloc.model import Model
from livealloc.model.keys import MODULE_SCOPE, REPLICA_SCOPE, UNEXPLAINED
from livealloc.model.observing.today import Today


def describe_evidence(op: dict[str, Any], before: Model, after: Model) -> Iterator[str]:
    if "program" in op:
        yield from _on_program(op, before, after)
    elif "hours" in op:
        yield from _on_testing(op, before, after)
    else:
        yield from _on_module(op, before, after)


def _on_program(op: dict[str, Any], *models: Model) -> Iterator[str]:
    name = op["program"]
    was, now = (model.document["programs"][name].get("observed") or {} for model in models)
    figures = (_span(seen["reliability"]) if seen else "not measured" for seen in (was, now))
    yield f"Program {name}, as measured: {' -> '.join(figures)}"
    if (target := models[1].programs[name].target) is not None:
        low, high = now["reliability"]
        verdict = "misses" if high < target else "meets" if low >= target else "may or may not meet"
        is_lifetime = isinstance(models[1].document["programs"][name]["target"], dict)
        goal = chance(target) if is_lifetime else stated_percent(target)
        yield f"As measured, it {verdict} its target of {goal}."
    yield f"The counts were taken as the program's own, and change no module. {_so_far(now)}"
    yield from _on_earlier_counts(op, was, now)


def _on_testing(op: dict[str, Any], *models: Model) -> Iterator[str]:
    name = op["name"]
    units = [model.modules[name].unit for model in models]
    was, now = (unit for unit in units if isinstance(unit, Testing))
    figures = " -> ".join(percent(unit.after(0).unreliability) for unit in (was, now))
    yield f"{name}, for a mission of {amount(now.mission)} h: {figures}"
    yield f"The failures were taken as faults found in testing, {amount(now.spent)} h so far."
    seen = (models[0].document["modules"][name].get("observed") or {}).get("ids") or ()
    if isinstance(op["failures"], list) and (again := len(set(op["failures"]).intersection(seen))):
        yield f"Of those, {again:,} had been found before, and did not count again."
        yield "The figure leaves them out, since it takes a fault to be fixed once it is found."
    left = models[0].budgets.get(HOURS)
    if left is not None and op["hours"] > left:
        yield f"That overspends the budget of hours, which had {amount(left)} left."


def _on_module(op: dict[str, Any], *models: Model) -> Iterator[str]:
    name = op["name"]
    modules = [model.modules[name] for model in models]
    was, now = (model.document["modules"][name].get("observed") or {} for model in models)
    known = [module.unit for module in modules if isinstance(module.unit, Known)]
    replica = " -> ".join(_span(unit.reliability) for unit in known)
    if now.get("scope") == MODULE_SCOPE:
        wholes = (Today(model.modules[name], model.zones).whole for model in models)
        yield f"{name}, as it runs today: {' -> '.join(_span(one.reliability) for one in wholes)}"
        yield f"The counts were taken as the whole module's ({now['setting']}). {_so_far(now)}"
        yield f"They measure it at {_span(now['reliability'])}."
        if risk := (modules[1].risks or {}).get(UNEXPLAINED):
            figure = _span(risk.unit.reliability) if isinstance(risk.unit, Known) else ""
            yield f"That is below the prediction, so it has the risk {UNEXPLAINED!r}: {figure}."
        if known and known[0] != known[1]:
            yield f"One replica: {replica}"
    else:
        if known:
            yield f"{name}, one replica: {replica}"
        else:
            earlier = _span(was["reliability"]) if was.get("trials") else "not measured"
            yield f"{name}, as measured: {earlier} -> {_span(now['reliability'])}"
            yield "The plan chooses its reliability, so no figure in the model changes."
        yield f"The counts were taken as one replica's. {_so_far(now)}"
        if "scope" not in op and modules[1].max_replicas > 1:
            yield "If they are the whole module's, report them again with --scope module."
    if [UNEXPLAINED in (module.risks or ()) for module in modules] == [True, False]:
        yield f"The risk {UNEXPLAINED!r} is gone."
    yield from _on_earlier_counts(op, was, now)


def _so_far(seen: dict[str, Any]) -> str:
    window = seen.get("window")
    period = (
        f"In the last {window}{'' if isinstance(window, str) else ' h'}" if window else "So far"
    )
    return (
        f"{period}: {counted(seen['failures'], 'failure')} in {counted(seen['trials'], 'trial')}."
    )


def _on_earlier_counts(
    op: dict[str, Any], was: dict[str, Any], now: dict[str, Any]
) -> Iterator[str]:
    if not was.get("trials") or "window" in op:
        return
    if now["trials"] == op["trials"]:
        same_scope = (was.get("scope") or REPLICA_SCOPE) == now.get("scope", REPLICA_SCOPE)
        yield f"The {'module' if same_scope else 'scope'} has changed, so the count starts again."
        return
    failures = now["failures"] - int(was["failures"])
    (low, high), overall = measured(op["trials"], failures), 1 - now["failures"] / now["trials"]
    # Chance alone often puts a report a little outside its interval.
    if 1 - high > 2 * (1 - overall) or 2 * (1 - low) < 1 - overall:
        yield (
            f"These counts alone give {_span((low, high))}, and earlier ones outweigh them. "
            "To replace those, give --window."
        )


def _span(reliability: Sequence[float]) -> str:
    low, high = (percent(1 - end) for end in reliability)
    return low if low == high else f"[{low}, {high}]"
