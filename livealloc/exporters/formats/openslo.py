"""A plan as OpenSLO v1: an objective for the system, each program and each module."""

import re
from decimal import ROUND_DOWN, Decimal

from livealloc.display.text import some_of
from livealloc.errors import InvalidError
from livealloc.exporters.base import Export, Exporter, Subject
from livealloc.exporters.slo.names import LONGEST_NAME, identifier
from livealloc.exporters.slo.objectives import promises_of
from livealloc.exporters.window import Window
from livealloc.model import validate
from livealloc.model.spec import Document
from livealloc.model.syntax.yaml.flow import flow

_LABEL_KEY = re.compile(r"[a-zA-Z0-9]([a-zA-Z0-9_.-]{0,61}[a-zA-Z0-9])?")
# OpenSLO allows no target of 1, and nobody can measure more nines than this.
_HIGHEST_TARGET = Decimal("0.999999999")


def _export(subject: Subject) -> Export:
    system, window, plan = subject.system, subject.window, subject.allocation["plan"]
    if "mission" in plan:
        raise InvalidError(
            "the chance of lasting a `mission` is no objective for a rolling window; "
            "export this plan as csv or markdown"
        )
    service = identifier(system)
    model = validate(subject.model)
    promises = promises_of(subject, model) if subject.promised else {}

    def target(kind: str, name: str, planned: float) -> float:
        promised = promises.get((kind, name))
        return _target(planned) if promised is None else float(min(promised, _HIGHEST_TARGET))

    documents = [
        _object("Service", service, system, {"description": "Planned by livealloc."}),
        _objective(service, service, system, target("system", "", plan["reliability"]), window),
    ]
    for name, reliability in plan.get("programs", {}).items():
        key = identifier(system, "program", name)
        documents.append(
            _objective(service, key, name, target("program", name, reliability), window)
        )
    used = {name for program in model.programs.values() for name in program.children}
    idle = [n for n, each in subject.model["modules"].items() if n not in used and _is_idle(each)]
    warnings = [f"these do not keep running, so are left out: {some_of(idle)}"] if idle else []
    for name, module in plan["modules"].items():
        if name in idle:
            continue
        written = subject.model["modules"][name]
        minutes = _slice_minutes(written)
        if not 1 <= minutes <= window.minutes:
            warnings.append(f"{name} is left out: its mission is not between a minute and {window}")
            continue
        if minutes % 1:
            # A shorter slice is likelier to pass, so the target promises no more than the plan.
            warnings.append(f"{name}: OpenSLO has whole minutes, so a slice is {int(minutes)}m")
        method, slices = _budgeting(written, f"{int(minutes)}m")
        key = identifier(system, "module", name)
        slo = _objective(service, key, name, target("module", name, module["reliability"]), window)
        slo["spec"]["budgetingMethod"] = method
        slo["spec"]["objectives"][0] |= slices
        labels = (written.get("labels") or {}).items()
        if usable := {label: str(value) for label, value in labels if _LABEL_KEY.fullmatch(label)}:
            slo["metadata"]["labels"] = usable
        documents.append(slo)
    return Export("---\n".join(map(_block, documents)), warnings)


def _is_idle(module: Document) -> bool:
    """An import found it to be a job or switched off, and none found it running."""
    records = [each for each in (module.get("sources") or {}).values() if isinstance(each, dict)]
    is_off = any(each.get("idle") or each.get("workload") for each in records)
    return is_off and not any(each.get("running") for each in records)


def _slice_minutes(module: Document) -> float:
    return float(f"{60 * module['testing'].get('mission', 1):.12g}") if "testing" in module else 1


def _budgeting(module: Document, length: str) -> tuple[str, Document]:
    """The way of counting that measures what the module's reliability means."""
    if "testing" in module:
        # The share of mission-long slices that pass without a failure.
        return "Timeslices", {"timeSliceTarget": 1, "timeSliceWindow": length}
    if isinstance(module.get("reliability"), dict) and "mtbf" in module["reliability"]:
        return "RatioTimeslices", {"timeSliceWindow": length}
    return "Occurrences", {}


def _objective(service: str, key: str, name: str, target: float, window: Window) -> Document:
    spec = {
        "service": service,
        "indicatorRef": key,
        "timeWindow": [{"duration": str(window), "isRolling": True}],
        "budgetingMethod": "Occurrences",
        "objectives": [{"target": target}],
    }
    return _object("SLO", key, name, spec)


def _object(kind: str, key: str, name: str, spec: Document) -> Document:
    metadata = {"name": key, "displayName": name[:LONGEST_NAME]}
    return {"apiVersion": "openslo/v1", "kind": kind, "metadata": metadata, "spec": spec}


def _target(reliability: float) -> float:
    """Rounded down, so that it never promises more than the plan, at 3 digits of error budget."""
    exact = min(Decimal(f"{reliability:.14g}"), _HIGHEST_TARGET)
    return float(exact.quantize(Decimal(10) ** ((1 - exact).adjusted() - 2), ROUND_DOWN))


def _block(document: Document) -> str:
    lines = []
    for key, value in document.items():
        if isinstance(value, dict):
            lines += [f"{key}:", *(f"  {inner}: {flow(item)}" for inner, item in value.items())]
        else:
            lines.append(f"{key}: {flow(value)}")
    return "\n".join(lines) + "\n"


EXPORTER = Exporter(title="OpenSLO", export=_export)
