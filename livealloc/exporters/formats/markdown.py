"""A plan as Markdown, for a wiki or a review."""

from collections.abc import Mapping
from typing import Any

from livealloc.display.figures import (
    amount,
    choices,
    module_percent,
    unreliability_of,
    violation,
)
from livealloc.display.lifetimes import failure_rate
from livealloc.display.markdown import filled_table, literal
from livealloc.display.meaning import may_have_downtime, meaning, minutes_down
from livealloc.display.summary import assumption_sentences, ceiling_sentence, figure_lines, sureness
from livealloc.display.tables import change_table, label_table, outage_table, program_table
from livealloc.exporters.base import Export, Exporter, Subject
from livealloc.exporters.window import Window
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
    programs = (
        ["## Programs", filled_table(*program_table(allocation))] if "programs" in plan else []
    )
    whole = _whole(allocation)
    sections += (
        [*programs, "## The system", *whole] if allocation.get("targets") else whole + programs
    )
    if "zones" in plan:
        sections += ["## While a zone is down", filled_table(*outage_table(allocation))]
    if (changes := change_table(allocation))[1]:
        sections += ["## From today to the plan", filled_table(*changes)]
    sections += ["## Modules", *_modules(plan, subject.model, subject.window)]
    for label in allocation.get("by_label", ()):
        sections += [f"## By {literal(label)}", filled_table(*label_table(allocation, label))]
    return Export("\n\n".join(section for section in sections if section))


def _whole(allocation: Mapping[str, Any]) -> list[str]:
    plan, budgets = allocation["plan"], allocation.get("budgets", {})
    today = allocation.get("today", {}).get("uses", {})
    used = {**plan["uses"], **{name: budget["used"] for name, budget in budgets.items()}}
    rows = [
        [
            name,
            amount(today[name]) if name in today else "",
            amount(total),
            amount(budgets[name]["allowed"]) if name in budgets else "",
        ]
        for name, total in used.items()
    ]
    lines = [
        *figure_lines(allocation),
        f"Status {allocation['status']}. {sureness(allocation)}".strip(),
    ]
    return [
        "\n".join(f"- {literal(line)}" for line in lines),
        literal(ceiling_sentence(allocation)),
        " ".join(map(literal, assumption_sentences(allocation))),
        filled_table(["resource", "today", "plan", "limit"], rows) if rows else "",
    ]


def _modules(plan: Mapping[str, Any], model: Document, window: Window) -> list[str]:
    header = ["module", "owner", "gets", "reliability", "failure rate", f"minutes down in {window}"]
    rows, timed = [], {name for name in plan["modules"] if may_have_downtime(model, name)}
    for name, module in plan["modules"].items():
        rows.append(
            [
                name,
                (model["modules"][name].get("labels") or {}).get("owner") or "",
                choices(module),
                module_percent(module),
                failure_rate(module.get("failure_rate"), plan),
                minutes_down(unreliability_of(module), window.minutes) if name in timed else "",
                *(amount(module.get("uses", {}).get(key, 0)) for key in plan["uses"]),
                ", ".join(module.get("assumed", ())),
            ]
        )
    doubt = "The minutes hold only if these reliabilities are shares of time."
    table = filled_table([*header, *plan["uses"], "assumed"], rows)
    return [table, doubt if timed and meaning(plan) != "availability" else ""]


EXPORTER = Exporter(title="Markdown", export=_export, shows_violations=True)
