"""A plan as Markdown, for a wiki or a review."""

from collections.abc import Mapping
from typing import Any

from livealloc.display.figures import (
    amount,
    choices,
    percent,
    stated_target,
    unreliability_of,
    violation,
)
from livealloc.display.lifetimes import failure_rate, span
from livealloc.display.markdown import literal, markdown_table
from livealloc.display.zones import outage_table
from livealloc.exporters.base import Export, Exporter, Subject
from livealloc.exporters.window import Window
from livealloc.fields.limits import NO_LIMITS
from livealloc.model import validate
from livealloc.model.spec import Document


def _export(subject: Subject) -> Export:
    allocation = subject.allocation
    plan = allocation["plan"]
    revision = f", revision {allocation['revision']}" if allocation.get("revision") else ""
    sections = [f"# Plan for {literal(subject.system)}{revision}"]
    if allocation["status"] == "infeasible":
        sections.append("**No plan was found that meets every limit.** This is the nearest miss.")
        broken = allocation.get("violations", [])
        sections.append("\n".join(f"- {literal(violation(limit, plan))}" for limit in broken))
    target, budgets = allocation.get("target"), allocation.get("budgets", {})
    totals = [
        ("status", allocation["status"], ""),
        ("reliability", percent(unreliability_of(plan)), stated_target(target, plan)),
    ]
    if "mission" in plan:
        totals.append(("mission", span(plan["mission"]), ""))
    if "failure_rate" in plan:
        totals.append(("failure rate", failure_rate(plan["failure_rate"], plan), ""))
    used = {**plan["uses"], **{name: budget["used"] for name, budget in budgets.items()}}
    for name, total in used.items():
        allowed = amount(budgets[name]["allowed"]) if name in budgets else ""
        totals.append((literal(name), amount(total), allowed))
    sections.append(markdown_table(("", "plan", "limit"), totals))
    if programs := plan.get("programs"):
        rows = [(literal(name), percent(1 - figure)) for name, figure in programs.items()]
        sections += ["## Programs", markdown_table(("program", "reliability"), rows)]
    if "zones" in plan:
        sections += ["## While a zone is down", _outages(allocation, subject.model)]
    sections += ["## Modules", _modules(plan, subject.model, subject.window)]
    return Export("\n\n".join(section for section in sections if section))


def _outages(allocation: Mapping[str, Any], model: Document) -> str:
    targets = {
        name: program.target for name, program in validate(model, limits=NO_LIMITS).programs.items()
    }
    header, rows = outage_table(allocation, targets)
    return markdown_table([*map(literal, header)], [[*map(literal, row)] for row in rows])


def _modules(plan: Mapping[str, Any], model: Document, window: Window) -> str:
    worth = "failure rate" if "mission" in plan else f"minutes down in {window}"
    header = ["module", "owner", "gets", "reliability", worth]
    header += map(literal, plan["uses"])
    rows = []
    for name, module in plan["modules"].items():
        written, lacking = model["modules"][name], unreliability_of(module)
        owner = (written.get("labels") or {}).get("owner")
        row = [literal(name), literal(owner) if owner else "", literal(choices(module))]
        row.append(percent(lacking))
        # A tested module's figure is the chance of a mission without failure, not a share of time.
        if "mission" in plan or "testing" in written:
            row.append(failure_rate(module.get("failure_rate"), plan))
        else:
            row.append(amount(lacking * window.minutes, 3))
        rows.append(row + [amount(module.get("uses", {}).get(key, 0)) for key in plan["uses"]])
    if not any(row[1] for row in rows):
        for row in (header, *rows):
            del row[1]
    return markdown_table(header, rows)


EXPORTER = Exporter(title="Markdown", export=_export, shows_violations=True)
