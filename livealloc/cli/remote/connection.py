"""Connecting to a service, and the options that go with it."""

import asyncio
import getpass
import os
from collections.abc import Awaitable, Callable
from typing import Annotated, TypeVar

import typer

from livealloc.cli.remote.systems import with_near_names
from livealloc.client import Client
from livealloc.client._endpoint import DEFAULT_URL
from livealloc.errors import NotFoundError

__all__ = ["DEFAULT_URL", "Author", "Expect", "Key", "Note", "Url", "author_or_user", "run"]


Url = Annotated[
    str,
    typer.Option(
        "--url",
        envvar="LIVEALLOC_URL",
        metavar="URL",
        help="The service. A token is read from LIVEALLOC_TOKEN, a CA file from LIVEALLOC_CA_FILE.",
    ),
]
Author = Annotated[
    str | None, typer.Option(help="Who the history names.", show_default="your login")
]
Note = Annotated[str | None, typer.Option(help="Why, for the history.")]
Expect = Annotated[
    int | None,
    typer.Option(min=0, metavar="REVISION", help="Refuse unless the system is at this revision."),
]
Key = Annotated[
    str | None, typer.Option(help="Running the command again with this key changes nothing.")
]

Result = TypeVar("Result")


def run(url: str, work: Callable[[Client], Awaitable[Result]]) -> Result:
    """Connect to the service, do `work` with the client, and close."""

    async def connected() -> Result:
        async with Client(url) as client:
            try:
                return await work(client)
            except NotFoundError as error:
                raise await with_near_names(client, error) from None

    return asyncio.run(connected())


def author_or_user(author: str | None) -> str | None:
    if author is not None:
        return author
    try:
        return os.environ.get("LIVEALLOC_AUTHOR") or getpass.getuser()
    except (ImportError, KeyError, OSError):  # A container's user may have no name.
        return None
