"""A Sloth spec, `prometheus/v1`, from which Sloth generates recording rules and alerts."""

from livealloc.exporters.base import Export, Exporter, Subject
from livealloc.exporters.slo.metrics import WINDOW
from livealloc.exporters.slo.names import identifier
from livealloc.exporters.slo.objectives import Objective, objectives_of
from livealloc.exporters.window import Window
from livealloc.model import Document
from livealloc.model.syntax.yaml.block import Code, block

_DEFAULT_PERIOD = Window.parse("30d")
_SECONDS_IN_A_DAY = 86400


def _export(subject: Subject) -> Export:
    objectives, warnings = objectives_of(subject)
    if subject.window.minutes != _DEFAULT_PERIOD.minutes:
        warnings.append(f"a spec has no window: give Sloth --default-slo-period={subject.window}")
    service = identifier(subject.system)
    spec = {
        "version": "prometheus/v1",
        # Sloth takes no name of one letter.
        "service": service if len(service) > 1 else identifier("system", service),
        "slos": [_slo(objective, subject.watching.min_failures) for objective in objectives],
    }
    return Export(block(spec), warnings)


def _slo(objective: Objective, least: int) -> Document:
    requests, failures = objective.queries
    if least > 1:
        # Sloth's alerts take no condition of ours, so the query holds back a day's few failures.
        in_a_day = f"{_SECONDS_IN_A_DAY} * {failures.replace(WINDOW, '1d')}"
        failures = f"{failures}\n* (\n{in_a_day}\n> bool {least - 0.5})"
    return {
        "name": identifier(objective.kind, objective.name),
        "objective": float(100 * objective.target),
        "labels": objective.labels,
        # No requests would give NaN, which would spoil Sloth's average over the whole period.
        "sli": {"events": {"error_query": Code(failures), "total_query": Code(f"{requests} > 0")}},
        "alerting": {
            "name": "ErrorBudgetBurn",
            "page_alert": {"labels": {"severity": "page"}},
            "ticket_alert": {"labels": {"severity": "ticket"}},
        },
    }


EXPORTER = Exporter(title="Sloth", export=_export, watches=True)
