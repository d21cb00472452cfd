"""Fitted growth curves, for a person and as JSON."""

from collections.abc import Mapping
from typing import Any

from livealloc.cli.output import table
from livealloc.display.text import plain
from livealloc.estimation.failure_record import Record
from livealloc.evidence.growth.fit import CONFIDENCE, Fit, NoEstimateError, Span
from livealloc.evidence.growth.fit_model import testing_keys
from livealloc.model.syntax.yaml.flow import flow

Outcome = Fit | NoEstimateError
_INTERVAL = f"{CONFIDENCE:.0%} interval"


def fit_json(record: Record, found: Outcome, compared: Mapping[str, Outcome] | None) -> Any:
    """`compared` has every curve's fit, where the best was chosen."""
    seen = {"failures": record.failures, "until": record.end}
    if not isinstance(found, Fit):
        return seen | {"message": str(found)}
    described = {
        "curve": found.curve.kind,
        **dict.fromkeys(found.figures._fields),
        **found.curve.named(found.figures),
        **{f"{name}_interval": span for name, span in found.intervals.items()},
        **seen,
        "remaining": found.remaining,
        "log_likelihood": found.log_likelihood,
        "aic": found.aic,
    }
    aics = {kind: getattr(one, "aic", None) for kind, one in (compared or {}).items()}
    return described | ({"compared": aics} if aics else {})


def render_fit(found: Fit, compared: Mapping[str, Outcome] | None) -> str:
    spans = {name: _span(span) for name, span in found.intervals.items()}
    figures = found.curve.named(found.figures)
    rows = [(name, f"{figure:.6g}", spans[name]) for name, figure in figures.items()]
    rows += [("found", str(found.record.failures), ""), ("remaining", *_remaining(found))]
    lines = [*table(("", "estimate", _INTERVAL), rows, "<><"), "", _testing(found)]
    if compared:
        rivals = [
            (kind, f"{one.aic:.1f}", _remaining(one)[0], "<- best" * (one is found))
            if isinstance(one, Fit)
            else (kind, "", "", "no estimate")
            for kind, one in compared.items()
        ]
        lines = [*table(("curve", "AIC", "remaining", ""), rivals, "<>><"), "", *lines]
    return "\n".join(lines)


def render_fits(outcomes: Mapping[str, tuple[Record, Outcome]]) -> str:
    rows, lines = [], []
    for name, (record, found) in outcomes.items():
        if isinstance(found, Fit):
            rows.append((name, found.curve.kind, str(record.failures), *_remaining(found)))
            lines.append(plain(f"  {flow(name)}: {{{_testing(found)}}}"))
        else:
            rows.append((name, "no estimate", str(record.failures), "", ""))
    summary = table(("module", "curve", "found", "remaining", _INTERVAL), rows, "<<>><")
    return "\n".join([*summary, *(["", "modules:", *lines] if lines else [])])


def _remaining(found: Fit) -> tuple[str, str]:
    if found.remaining is None:
        return "endless", ""
    return f"{found.remaining:.3g}", _span(found.intervals["remaining"])


def _span(span: Span) -> str:
    low, high = span
    return f"{low:.4g} or more" if high is None else f"{low:.4g} to {high:.4g}"


def _testing(found: Fit) -> str:
    return f"testing: {flow(testing_keys(found.curve, found.figures, found.record.end, 6))}"
