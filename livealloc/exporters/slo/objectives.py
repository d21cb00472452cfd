"""What there is to watch: each program's target and each module's `slo`, with their queries."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from livealloc.display.figures import promise
from livealloc.display.text import some_of
from livealloc.errors import InvalidError
from livealloc.exporters.base import Subject
from livealloc.exporters.slo.metrics import Queries
from livealloc.importers.formats.traces.names import OTHER
from livealloc.importers.sync.sources import read_claims
from livealloc.model import validate
from livealloc.model.spec import Model

# Labels that Prometheus, Sloth or these rules set themselves.
_RESERVED = re.compile(r"__.*|slo_.*|sloth_.*|alertname|alertstate|severity")


@dataclass(frozen=True, slots=True)
class Objective:
    # `system`, `program` or `module`.
    kind: str
    name: str
    target: Decimal
    queries: Queries
    labels: Mapping[str, str]


def objectives_of(subject: Subject) -> tuple[list[Objective], list[str]]:
    """And the warnings."""
    model, metrics = validate(subject.model), subject.watching.metrics
    claims = read_claims(subject.model).values()
    surviving = {name for each in claims for name, declared in each.items() if declared.impacts}
    found: list[Objective] = []
    # For each warning, whom it is about.
    doubts: dict[str, list[str]] = {}
    for (kind, name), target in promises_of(subject, model).items():
        labels = {
            "slo_system": subject.system,
            "slo_kind": kind,
            "slo_name": name or subject.system,
        }
        written = subject.model["modules"][name] if kind == "module" else {}
        labels |= _usable(written.get("labels") or {})
        service, operation, doubt = name, None, None
        if kind == "program":
            service, operation, doubt = _entry(model, name, metrics.knows_operations)
        elif name in surviving:
            doubt = (
                "its alerts may fire late. Its failed calls are subtracted from its errors, but "
                "some of its calls are optional and can fail without causing an error"
            )
        reason = None if target else "the targets hold whatever such a module does"
        if (kind, name) in metrics.own:
            doubt = None
        elif "testing" in written or "mission" in subject.model:
            reason = "the chance of lasting a mission is no share of requests"
        elif kind == "system":
            reason = "no --metrics file gives `system` queries"
        if doubt := f"left out, as {reason}" if reason else doubt:
            doubts.setdefault(doubt, []).append(name or "the system's target")
        if not reason:
            queries = metrics.queries(kind, name, service, operation)
            found.append(Objective(kind, name or subject.system, target, queries, labels))
    used = {(each.kind, "" if each.kind == "system" else each.name) for each in found}
    if unused := [name or kind for kind, name in metrics.own if (kind, name) not in used]:
        doubts["queries given in --metrics, but nothing of that name to watch"] = unused
    warnings = [f"{some_of(names)}: {doubt}" for doubt, names in doubts.items()]
    if not found:
        remedy = "no target depends on a module: give a program or the model a `target`"
        raise InvalidError(f"there is nothing to watch; {'; '.join(warnings) or remedy}")
    return found, warnings


def promises_of(subject: Subject, model: Model) -> dict[tuple[str, str], Decimal]:
    """By kind and name. The system's name is empty."""
    stated = {("system", ""): model.target}
    stated |= {("program", name): program.target for name, program in model.programs.items()}
    modules = subject.allocation["plan"]["modules"].items()
    return {key: Decimal(f"{target:.15g}") for key, target in stated.items() if target} | {
        ("module", name): promise(module["slo"]) for name, module in modules if "slo" in module
    }


def _entry(model: Model, program: str, by_operation: bool) -> tuple[str, str | None, str | None]:
    """The service and the operation whose requests are a program's, and any doubt about that."""
    members = model.programs[program].children
    if program in members:
        return program, None, None
    remedy = "; a --metrics file can give a program queries of its own"
    if service := max((m for m in members if program.startswith(f"{m} ")), key=len, default=None):
        operation = program.removeprefix(f"{service} ")
        if by_operation and operation != OTHER:
            return service, operation, None
        return service, None, f"measured by all requests to the service{remedy}"
    return members[0], None, f"measured by all requests to the program's first module{remedy}"


def _usable(labels: Mapping[str, object]) -> dict[str, str]:
    """A module's labels, such as its owner, by which alerts can be routed."""
    keys = (re.sub(r"\W", "_", key, flags=re.ASCII) for key in labels)
    return {
        f"label_{key}" if _RESERVED.fullmatch(key) or not key[:1].isalpha() else key: str(value)
        for key, value in zip(keys, labels.values(), strict=True)
    }
