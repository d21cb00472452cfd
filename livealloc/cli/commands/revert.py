from functools import partial
from typing import Annotated

import typer

from livealloc.cli.output import tell
from livealloc.cli.remote.connection import (
    DEFAULT_URL,
    Author,
    Expect,
    Note,
    Url,
    author_or_user,
    run,
)
from livealloc.cli.remote.outcome import AsJson, System, Wait, report_write
from livealloc.cli.remote.reverting import undoing_renames
from livealloc.client import Client
from livealloc.errors import ConflictError, TooLargeError


def command(
    system: System,
    revision: Annotated[int, typer.Argument(min=1, help="The revision to go back to.")],
    expect: Expect = None,
    wait: Wait = False,
    as_json: AsJson = False,
    author: Author = None,
    note: Note = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Make an old revision's model the next revision. The history stays."""

    async def revert(client: Client) -> None:
        old, live = await client.get(system, revision), await client.get(system)
        latest = live["revision"]
        if expect not in (None, latest):
            raise ConflictError(f"{system!r} is at revision {latest}, not {expect}")
        # A change and not a put, so that `push` will not undo it without --force.
        if live["model"] != old["model"]:
            change = partial(
                client.change,
                system,
                expect=latest,
                author=author_or_user(author),
                note=f"Revert to revision {revision}" + (f": {note}" if note else ""),
            )
            since = await client.history(system, after=revision, limit=latest - revision)
            renames = undoing_renames(since, old["model"], live["model"])
            replacement = {"op": "set", "path": [], "value": old["model"]}
            try:
                latest = await change([*renames, replacement])
            except TooLargeError:
                if not renames:
                    raise
                tell("There are too many renames to undo, so those modules are planned afresh.")
                latest = await change([replacement])
        else:
            tell(f"The model is already that of revision {revision}.")
        await report_write(client, system, latest, wait=wait, as_json=as_json)

    run(url, revert)
