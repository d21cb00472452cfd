from typing import Annotated, Any

import typer

from livealloc.cli.arguments.paths import show_path
from livealloc.cli.output import emit, emit_json
from livealloc.cli.remote.connection import DEFAULT_URL, Url, run
from livealloc.cli.remote.outcome import AsJson, System
from livealloc.cli.render.revisions import compact, model_edits, tightest_target, without_renames
from livealloc.client import Client
from livealloc.display.figures import amount, percent
from livealloc.display.lifetimes import span
from livealloc.display.text import plain
from livealloc.errors import CompactedError, InvalidError


def command(
    system: System,
    old: Annotated[
        int | None, typer.Argument(min=1, help="A revision.", show_default="the last but one")
    ] = None,
    new: Annotated[
        int | None, typer.Argument(min=1, help="A revision.", show_default="the latest")
    ] = None,
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Compare the models of two revisions, and what their plans reached."""

    async def compare(client: Client) -> dict[str, Any]:
        after = await client.get(system, new)
        if old is None and after["revision"] == 1:
            raise InvalidError(f"{system!r} has only one revision, so there is nothing to compare")
        before = await client.get(system, old or after["revision"] - 1)
        return {
            "system": system,
            "before": await _side(client, system, before["revision"]),
            "after": await _side(client, system, after["revision"]),
            "edits": list(model_edits(before["model"], after["model"])),
        }

    comparison = run(url, compare)
    if as_json:
        emit_json(comparison)
    else:
        emit("\n".join(map(plain, _lines(comparison))))


async def _side(client: Client, system: str, revision: int) -> dict[str, Any]:
    try:
        records = await client.history(system, revision - 1, limit=1)
    except CompactedError:
        records = []
    return {"revision": revision, "result": records[0].get("result") if records else None}


def _lines(comparison: dict[str, Any]) -> list[str]:
    lines = [f"--- {_reached(comparison['before'])}", f"+++ {_reached(comparison['after'])}"]
    renames, edits = without_renames(comparison["edits"])
    lines += [f"~ the module {old} is renamed to {new}" for old, new in renames.items()]
    for edit in edits:
        for sign, side in (("-", "before"), ("+", "after")):
            if side in edit:
                lines.append(f"{sign} {show_path(edit['path'])}: {compact(edit[side])}")
    return lines if comparison["edits"] else [*lines, "The models are the same."]


def _reached(side: dict[str, Any]) -> str:
    result = side["result"]
    if result is None:
        return f"revision {side['revision']}: no plan of its own"
    uses = "".join(f", {name} {amount(value)}" for name, value in result["uses"].items())
    reliability = f"reliability {percent(result['unreliability'])}"
    if "mission" in result:
        reliability += f" over {span(result['mission'])}"
    said = filter(None, [f"{result['status']} plan", tightest_target(result), reliability])
    return f"revision {side['revision']}: {', '.join(said)}{uses}"
