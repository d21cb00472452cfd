from typing import Annotated, Any

import typer

from livealloc.cli.output import emit, emit_json, table
from livealloc.cli.remote.connection import DEFAULT_URL, Url, run
from livealloc.cli.remote.outcome import AsJson, System
from livealloc.cli.render.revisions import describe, tightest_target
from livealloc.display.figures import amount, percent
from livealloc.display.lifetimes import failure_rate, span

_MOST_RESOURCES = 3
_WIDEST_TEXT = 80


def command(
    system: System,
    after: Annotated[
        int | None, typer.Option(min=0, metavar="REVISION", help="Start above this revision.")
    ] = None,
    limit: Annotated[int, typer.Option(min=0, help="The most revisions; 0 for all.")] = 20,
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
) -> None:
    """List a system's latest revisions: who changed what, and the plan that came of it."""
    records = run(url, lambda client: client.history(system, after, limit=limit or None))
    if as_json:
        emit_json(records)
    elif records:
        emit("\n".join(_table(records)))


def _table(records: list[dict[str, Any]]) -> list[str]:
    used = {name: None for record in records for name in record.get("result", {}).get("uses", {})}
    resources = sorted(used, key=lambda name: name != "cost")[:_MOST_RESOURCES]

    def row(record: dict[str, Any]) -> tuple[str, ...]:
        result = record.get("result", {})
        uses = result.get("uses", {})
        return (
            str(record["revision"]),
            record["time"][:19].replace("T", " "),
            _shortened(record.get("author") or ""),
            tightest_target(result),
            percent(result["unreliability"]) if result else "",
            span(result["mission"]) if "mission" in result else "",
            failure_rate(result.get("failure_rate"), result),
            *(amount(uses[name]) if name in uses else "" for name in resources),
            result.get("status", ""),
            _shortened(describe(record)),
            _shortened(record.get("note") or ""),
        )

    header = (
        "revision",
        "time (UTC)",
        "author",
        "tightest program, as planned",
        "reliability",
        "over",
        "failure rate",
        *resources,
        "status",
        "change",
        "note",
    )
    return table(header, [row(record) for record in records], f"><<<><>{'>' * len(resources)}<<<")


def _shortened(text: str) -> str:
    return text if len(text) <= _WIDEST_TEXT else f"{text[: _WIDEST_TEXT - 3]}..."
