import sys
from typing import Annotated

import typer

from livealloc.cli.output import emit, emit_json, tell
from livealloc.cli.remote.connection import DEFAULT_URL, Expect, Url, run
from livealloc.cli.remote.outcome import AsJson, System
from livealloc.display.text import plain
from livealloc.errors import InvalidError


def command(
    system: System,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    expect: Expect = None,
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Delete a live system and its history, for good."""
    if not yes:
        seen = run(url, lambda client: client.get(system))["revision"]
        _confirm(f"Delete {system}, at revision {seen}, and its history for good? [y/N]")
        # A change made while the question stood was not part of the answer.
        expect = seen if expect is None else expect
    revision = run(url, lambda client: client.delete(system, expect=expect))
    if as_json:
        emit_json({"system": system, "revision": revision})
    else:
        emit(plain(f"Deleted {system}, at revision {revision}"))


def _confirm(question: str) -> None:
    if not sys.stdin.isatty():
        raise InvalidError("nothing was deleted: there is no terminal to ask on, so give --yes")
    tell(question)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InvalidError("nothing was deleted")
