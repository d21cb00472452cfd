"""A plan as CSV, one row for each module."""

import csv
import io
import re
from collections.abc import Mapping
from typing import Any

from livealloc.display.lifetimes import lifetime
from livealloc.display.meaning import may_have_downtime
from livealloc.exporters.base import Export, Exporter, Subject

# Controls, separators of lines and paragraphs, and what reorders the text that follows it.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
# Where a spreadsheet might start a cell: some split at semicolons, whatever the quotes.
_FORMULA = re.compile(r"(^|;)(?=[ \"]*[=+\-@＝＋－＠])")
# Choices that have a column only where some module reports them.
_OCCASIONAL = ("need", "unit_lifetime", "mtbf", "mttr", "standby")


def _export(subject: Subject) -> Export:
    model, window = subject.model, subject.window
    plan = subject.allocation["plan"]
    modules, has_mission = plan["modules"], "mission" in plan
    labels = {name: model["modules"][name].get("labels") or {} for name in modules}
    resources = sorted({key for module in modules.values() for key in module.get("uses", {})})
    label_keys = sorted({key for each in labels.values() for key in each})
    chosen = ["replicas", "unit_reliability", "hours", "importance", "share"]
    chosen += [key for key in _OCCASIONAL if any(key in module for module in modules.values())]
    worth = "failure_rate" if has_mission else f"minutes_down_in_{window}"
    risks = sorted({key for module in modules.values() for key in module.get("risks", {})})
    rows: list[list[object]] = [
        [
            *("module", "reliability", "unreliability", worth, "options"),
            *chosen,
            *(f"risks.{key}" for key in risks),
            *(f"uses.{key}" for key in resources),
            *(f"labels.{key}" for key in label_keys),
        ]
    ]
    for name, module in modules.items():
        lacking = module.get("unreliability", 1 - module["reliability"])
        minutes = lacking * window.minutes if may_have_downtime(model, name) else None
        figure = module.get("failure_rate") if has_mission else minutes
        mix = " + ".join(f"{n} {kind}" for kind, n in module.get("options", {}).items() if n)
        rows.append(
            [
                *(name, module["reliability"], lacking, figure, mix),
                *(module.get(key) for key in chosen),
                *(_chosen_for(module.get("risks", {}).get(key, {})) for key in risks),
                *(module.get("uses", {}).get(key, 0) for key in resources),
                *(labels[name].get(key) for key in label_keys),
            ]
        )
    output = io.StringIO()
    csv.writer(output).writerows([_cell(value) for value in row] for row in rows)
    text = output.getvalue()
    # Excel needs the mark to take a file as UTF-8; plain ASCII is spared it, for scripts.
    return Export(text if text.isascii() else f"\ufeff{text}")


def _chosen_for(risk: Mapping[str, Any]) -> object:
    return next(iter(risk.get("options", ())), risk.get("reliability"))


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return lifetime(value, digits=12)
    if isinstance(value, int | float):
        return f"{value:.15g}"
    return _FORMULA.sub(r"\1'", _CONTROL.sub(" ", "" if value is None else str(value)))


EXPORTER = Exporter(title="CSV", export=_export)
