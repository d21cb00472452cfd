"""What the commands that write print, and the exit status that a plan deserves."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from livealloc.cli.output import emit, emit_json, tell
from livealloc.cli.remote.systems import refuse_a_file
from livealloc.cli.render.plan import render_plan
from livealloc.client import Client
from livealloc.display.text import plain

System = Annotated[str, typer.Argument(help="The system's name.", callback=refuse_a_file)]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for a program to read.")]
Wait = Annotated[
    bool, typer.Option("--wait", help="Print the resulting plan, and exit 1 if it is infeasible.")
]

# Longer than the service lets any search run by default.
PLAN_WAIT_SECONDS = 300


async def report_write(
    client: Client, system: str, revision: int, *, wait: bool, as_json: bool
) -> None:
    written = f"{system} is at revision {revision}"
    if not wait:
        if as_json:
            emit_json({"system": system, "revision": revision})
        else:
            emit(plain(written))
        return
    # Said first, so that a failure to get the plan is not taken for a failure to write.
    tell(written)
    allocation = await client.allocation(system, revision, timeout=PLAN_WAIT_SECONDS)
    if as_json:
        emit_json(allocation)
    else:
        emit(render_plan(allocation))
    exit_if_infeasible(allocation)


def exit_if_infeasible(allocation: Mapping[str, Any]) -> None:
    if allocation["status"] == "infeasible":
        raise typer.Exit(1)
