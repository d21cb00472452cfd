from typing import Any

from livealloc.cli.output import emit, emit_json, table, tell
from livealloc.cli.remote.connection import DEFAULT_URL, Url, run
from livealloc.cli.remote.outcome import AsJson
from livealloc.cli.render.revisions import tightest_target
from livealloc.display.figures import amount, beside, stated_target
from livealloc.display.lifetimes import span
from livealloc.display.summary import share_target

_MOST_BUDGETS = 3
_HEADER = (
    "system",
    "revision",
    "status",
    "tightest program, as planned",
    "reliability",
    "over",
    "target",
    "budgets",
)


def command(as_json: AsJson = False, url: Url = DEFAULT_URL) -> None:
    """List the live systems, each with its latest plan."""
    systems = run(url, lambda client: client.list())
    if as_json:
        emit_json(systems)
    elif systems:
        emit("\n".join(table(_HEADER, [_row(summary) for summary in systems], "<><<><><")))
    else:
        tell("The service has no system yet; add one with `livealloc push FILE`.")


def _row(summary: dict[str, Any]) -> tuple[str, ...]:
    budgets = [
        f"{name} {amount(budget['used'])} of {amount(budget['allowed'])}"
        for name, budget in (summary.get("budgets") or {}).items()
    ]
    if len(budgets) > _MOST_BUDGETS:
        budgets[_MOST_BUDGETS:] = [f"{len(budgets) - _MOST_BUDGETS} more"]
    lacking, target = summary.get("unreliability"), summary.get("target")
    return (
        summary["system"],
        str(summary["revision"]),
        _status(summary),
        tightest_target(summary),
        "" if lacking is None else beside(lacking, share_target(summary, summary)),
        span(summary["mission"]) if "mission" in summary else "",
        stated_target(target, summary),
        ", ".join(budgets),
    )


def _status(summary: dict[str, Any]) -> str:
    if summary.get("error"):
        return "search failed"
    if not summary.get("status"):
        return "no plan yet"
    behind = summary["planned"] != summary["revision"]
    return str(summary["status"]) + (f" at revision {summary['planned']}" if behind else "")
