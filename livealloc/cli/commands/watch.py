import logging
import time
from typing import Annotated, Any

import typer

from livealloc.cli.output import emit, emit_json, tell
from livealloc.cli.remote.connection import DEFAULT_URL, Url, run
from livealloc.cli.remote.outcome import PLAN_WAIT_SECONDS, exit_if_infeasible
from livealloc.cli.remote.systems import refuse_a_file
from livealloc.cli.render.plan import render_plan
from livealloc.cli.render.revisions import byline
from livealloc.client import Client
from livealloc.display.text import plain, some_of
from livealloc.errors import CompactedError, InvalidError, NotFoundError, UnavailableError

# A search's early plans would scroll by unread. One is shown only when the search is slow.
_PATIENCE_SECONDS = 3.0
_MOST_BYLINES = 3


def command(
    system: Annotated[
        str | None,
        typer.Argument(
            help="The system's name.", show_default="the only one", callback=refuse_a_file
        ),
    ] = None,
    once: Annotated[
        bool, typer.Option("--once", help="Print the current plan; exit 1 if it is infeasible.")
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print every allocation as JSON, one a line in a pipe.")
    ] = False,
    show_all: Annotated[bool, typer.Option("--all", help="Leave no row out of a table.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Print each new plan of a live system, until interrupted."""
    log = logging.getLogger("livealloc.client")
    log.setLevel(logging.INFO)
    log.addHandler(_Telling())

    async def watch(client: Client) -> None:
        name = await _only_system(client) if system is None else system
        if once:
            [latest] = await client.history(name, limit=1)
            allocation = await client.allocation(
                name, latest["revision"], timeout=PLAN_WAIT_SECONDS
            )
            if as_json:
                emit_json(allocation)
            else:
                emit(render_plan(allocation, whole=show_all))
            exit_if_infeasible(allocation)
        elif as_json:
            async for allocation in client.allocations(name):
                emit_json(allocation)
        else:
            await _show_plans(client, name, show_all)

    run(url, watch)


async def _only_system(client: Client) -> str:
    names = [str(summary["system"]) for summary in await client.list()]
    if not names:
        raise NotFoundError("the service has no system yet; add one with `livealloc push FILE`")
    if len(names) > 1:
        raise InvalidError(f"name the system to watch: the service has {some_of(map(repr, names))}")
    return names[0]


async def _show_plans(client: Client, system: str, whole: bool) -> None:
    previous: dict[str, Any] | None = None
    searching_since: float | None = None
    async for allocation in client.allocations(system):
        if not allocation["final"]:
            now = time.monotonic()
            searching_since = searching_since or now
            if now - searching_since < _PATIENCE_SECONDS:
                continue
        searching_since = None
        causes = await _causes(client, allocation, previous) if previous else []
        plan = render_plan(allocation, previous=previous, whole=whole)
        emit("\n".join([*causes, plan, ""]))
        if allocation["final"]:
            previous = allocation


async def _causes(
    client: Client, allocation: dict[str, Any], previous: dict[str, Any]
) -> list[str]:
    """A rule, and the last few changes between two plans."""
    count = min(allocation["revision"] - previous["revision"], _MOST_BYLINES)
    try:
        after = allocation["revision"] - count
        records = await client.history(allocation["system"], after, limit=count) if count else []
    except (CompactedError, NotFoundError, UnavailableError):  # The plan matters more.
        records = []
    return ["-" * 72, *(plain(byline(record)) for record in records)]


class _Telling(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())
