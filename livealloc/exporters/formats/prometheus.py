"""Prometheus rules: multi-window, multi-burn-rate alerts (Google's SRE Workbook, chapter 5).

Only two rules for each objective read the raw metrics. The windows and alerts are shared.
"""

from typing import NamedTuple

from livealloc.errors import InvalidError
from livealloc.exporters.base import Export, Exporter, Subject
from livealloc.exporters.slo.metrics import WINDOW
from livealloc.exporters.slo.names import escaped, identifier
from livealloc.exporters.slo.objectives import Objective, objectives_of
from livealloc.exporters.window import Window
from livealloc.model import Document
from livealloc.model.syntax.yaml.block import Code, block


class _Burn(NamedTuple):
    """This share of the error budget went in the long window, and the short one is no better."""

    share: float
    long: str
    short: str


_BURNS = {
    "page": (_Burn(0.02, "1h", "5m"), _Burn(0.05, "6h", "30m")),
    "ticket": (_Burn(0.1, "1d", "2h"), _Burn(0.1, "3d", "6h")),
}
_RECORDED = "5m"
_SHORTEST_PERIOD = Window.parse("7d")


def _export(subject: Subject) -> Export:
    if subject.window.minutes < _SHORTEST_PERIOD.minutes:
        raise InvalidError(f"--window: burn-rate alerts need at least {_SHORTEST_PERIOD}")
    objectives, warnings = objectives_of(subject)
    ours = f'{{slo_system="{escaped(subject.system)}"}}'
    rules = [rule for objective in objectives for rule in _recordings(objective)]
    rules += _windows(ours)
    rules += [_alert(severity, ours, subject) for severity in _BURNS]
    # One group, so that each rule sees what those before it have just recorded.
    groups = [{"name": identifier("livealloc", subject.system), "rules": rules}]
    return Export(block({"groups": groups}), warnings)


def _recordings(objective: Objective) -> list[Document]:
    requests, failures = (query.replace(WINDOW, _RECORDED) for query in objective.queries)
    queries = {
        f"slo:requests:rate{_RECORDED}": requests,
        f"slo:failures:rate{_RECORDED}": failures,
        "slo:allowed_failures:ratio": f"vector({1 - objective.target:f})",
    }
    return [_record(name, query) | {"labels": objective.labels} for name, query in queries.items()]


def _windows(ours: str) -> list[Document]:
    """Failures are summed before they are divided, so a quiet minute weighs as little as it is."""
    burns = [burn for pair in _BURNS.values() for burn in pair]
    spans = {span for burn in burns for span in (burn.long, burn.short)}
    rules = []
    for span in sorted(spans, key=lambda span: Window.parse(span).minutes):
        failures, requests = (_total(what, ours, span) for what in ("failures", "requests"))
        ratio = f"{failures}\n/ ({requests} > 0)"
        rules.append(_record(f"slo:failures_per_request:ratio_rate{span}", ratio))
    return rules


def _total(what: str, ours: str, span: str) -> str:
    """The sum of a rate's minutes, whatever the interval at which rules are evaluated."""
    rate = f"slo:{what}:rate{_RECORDED}{ours}"
    return rate if span == _RECORDED else f"sum_over_time({rate}[{span}:1m])"


def _alert(severity: str, ours: str, subject: Subject) -> Document:
    cases = []
    for burn in _BURNS[severity]:
        # Below 1, an objective that is being met would alert.
        rate = max(1, burn.share * subject.window.minutes / Window.parse(burn.long).minutes)
        conditions = [
            f"slo:failures_per_request:ratio_rate{span}{ours}"
            f" > {rate:.6g} * slo:allowed_failures:ratio{ours}"
            for span in (burn.long, burn.short)
        ]
        # A count that comes from rates is not quite whole.
        least = subject.watching.min_failures - 0.5
        conditions.append(f"60 * {_total('failures', ours, burn.long)} > {least}")
        cases.append("(\n  " + "\n  and\n  ".join(conditions) + "\n)")
    pace = "quickly" if severity == "page" else "steadily"
    whose = "{{ $labels.slo_kind }} {{ $labels.slo_name }} of {{ $labels.slo_system }}"
    return {
        "alert": "ErrorBudgetBurn",
        "expr": Code("\nor\n".join(cases)),
        "labels": {"severity": severity},
        "annotations": {
            "summary": f"The {whose} is {pace} using up its error budget.",
            "description": "{{ $value | humanizePercentage }} of its requests failed.",
        },
    }


def _record(name: str, query: str) -> Document:
    return {"record": name, "expr": Code(query)}


EXPORTER = Exporter(title="Prometheus", export=_export, watches=True)
