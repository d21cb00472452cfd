"""A plan as OpenSLO v1: an objective for the system, each program and each module."""

import hashlib
import re
import unicodedata
from decimal import ROUND_DOWN, Decimal

from livealloc.exporters.base import Export, Exporter, Subject
from livealloc.exporters.window import Window
from livealloc.model.spec import Document
from livealloc.model.syntax.yaml.flow import flow

_LONGEST_NAME = 63
_LABEL_KEY = re.compile(r"[a-zA-Z0-9]([a-zA-Z0-9_.-]{0,61}[a-zA-Z0-9])?")
# OpenSLO allows no target of 1, and nobody can measure more nines than this.
_HIGHEST_TARGET = Decimal("0.999999999")


def _export(subject: Subject) -> Export:
    system, window, plan = subject.system, subject.window, subject.allocation["plan"]
    service = _identifier(system)
    documents = [
        _object("Service", service, system, {"description": "Planned by livealloc."}),
        _objective(service, service, system, plan["reliability"], window),
    ]
    for name, reliability in plan.get("programs", {}).items():
        identifier = _identifier(system, "program", name)
        documents.append(_objective(service, identifier, name, reliability, window))
    warnings = []
    for name, module in plan["modules"].items():
        written = subject.model["modules"][name]
        method, slices = _budgeting(written)
        if not 1 <= slices.get("timeSliceWindow", 1) <= window.minutes:
            warnings.append(f"{name} is left out: its mission is not between a minute and {window}")
            continue
        identifier = _identifier(system, "module", name)
        slo = _objective(service, identifier, name, module["reliability"], window)
        slo["spec"]["budgetingMethod"] = method
        slo["spec"]["objectives"][0] |= slices
        labels = (written.get("labels") or {}).items()
        if usable := {key: str(value) for key, value in labels if _LABEL_KEY.fullmatch(key)}:
            slo["metadata"]["labels"] = usable
        documents.append(slo)
    return Export("---\n".join(map(_block, documents)), warnings)


def _budgeting(module: Document) -> tuple[str, dict[str, float]]:
    """The way of counting that measures what the module's reliability means."""
    if "testing" in module:
        # The share of mission-long slices that pass without a failure.
        minutes = float(f"{60 * module['testing'].get('mission', 1):.12g}")
        length = int(minutes) if minutes.is_integer() else minutes
        return "Timeslices", {"timeSliceTarget": 1, "timeSliceWindow": length}
    if isinstance(module.get("reliability"), dict) and "mtbf" in module["reliability"]:
        return "RatioTimeslices", {"timeSliceWindow": 1}
    return "Occurrences", {}


def _objective(
    service: str, identifier: str, name: str, reliability: float, window: Window
) -> Document:
    spec = {
        "service": service,
        "indicatorRef": identifier,
        "timeWindow": [{"duration": str(window), "isRolling": True}],
        "budgetingMethod": "Occurrences",
        "objectives": [{"target": _target(reliability)}],
    }
    return _object("SLO", identifier, name, spec)


def _object(kind: str, identifier: str, name: str, spec: Document) -> Document:
    metadata = {"name": identifier, "displayName": name[:_LONGEST_NAME]}
    return {"apiVersion": "openslo/v1", "kind": kind, "metadata": metadata, "spec": spec}


def _target(reliability: float) -> float:
    """Rounded down, so that it never promises more than the plan, at 3 digits of error budget."""
    exact = min(Decimal(f"{reliability:.14g}"), _HIGHEST_TARGET)
    return float(exact.quantize(Decimal(10) ** ((1 - exact).adjusted() - 2), ROUND_DOWN))


def _identifier(*parts: str) -> str:
    """An RFC 1123 name. It depends on nothing but `parts`, so it lasts from export to export."""
    whole = "-".join(parts)
    letters = unicodedata.normalize("NFKD", whole).encode("ascii", "ignore").decode()
    slug = "-".join(re.findall("[a-z0-9]+", letters.lower()))
    if slug == whole and len(slug) <= _LONGEST_NAME:
        return slug
    digest = hashlib.sha256("|".join(parts).encode()).hexdigest()[:8]
    return f"{slug[: _LONGEST_NAME - 9].rstrip('-')}-{digest}".lstrip("-")


def _block(document: Document) -> str:
    lines = []
    for key, value in document.items():
        if isinstance(value, dict):
            lines += [f"{key}:", *(f"  {inner}: {flow(item)}" for inner, item in value.items())]
        else:
            lines.append(f"{key}: {flow(value)}")
    return "\n".join(lines) + "\n"


EXPORTER = Exporter(title="OpenSLO", export=_export)
