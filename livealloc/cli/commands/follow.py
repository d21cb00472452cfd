import asyncio
import math
import os
import re
import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from livealloc.cli.output import emit, emit_json, tell
from livealloc.cli.remote.connection import DEFAULT_URL, Author, Url, author_or_user
from livealloc.cli.remote.outcome import AsJson, System
from livealloc.cli.remote.syncing import Outcome
from livealloc.cli.remote.systems import with_near_names
from livealloc.client import Client
from livealloc.connectors.follower import Follower
from livealloc.connectors.metrics import FLAVOURS
from livealloc.connectors.metrics.reading import Reader
from livealloc.connectors.prometheus import TOKEN_VARIABLE, Prometheus
from livealloc.display.text import listed, plain
from livealloc.errors import InvalidError, LiveallocError, NotFoundError
from livealloc.fields.durations import hours_in
from livealloc.model import check_system_name

_LONGEST_SECONDS = 365 * 86_400
# The pause after a poll is at least this many times what its queries took, to spare Prometheus.
_REST = 4


def command(
    system: System,
    prometheus: Annotated[
        str,
        typer.Option(
            metavar="URL",
            envvar="LIVEALLOC_PROMETHEUS",
            help=f"Its address. A token is read from {TOKEN_VARIABLE}.",
        ),
    ],
    every: Annotated[str, typer.Option(metavar="DURATION", help="How often to poll.")] = "1m",
    window: Annotated[
        str, typer.Option(metavar="DURATION", help="How far back counts and peaks go.")
    ] = "7d",
    once: Annotated[bool, typer.Option("--once", help="Poll once, and exit.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Poll once, and only show the change.")
    ] = False,
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Read only series with this label. Repeatable."),
    ] = None,
    graph: Annotated[
        str | None,
        typer.Option(
            metavar="|".join(FLAVOURS),
            help="Whose metrics give the calls.",
            show_default="the first that has data",
        ),
    ] = None,
    timeout: Annotated[str, typer.Option(metavar="DURATION", help="For each query.")] = "2m",
    prometheus_token_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", envvar=f"{TOKEN_VARIABLE}_FILE", help="Holds the bearer token."
        ),
    ] = None,
    prometheus_ca_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            envvar="LIVEALLOC_PROMETHEUS_CA_FILE",
            help="The authority that signed its certificate.",
        ),
    ] = None,
    as_json: AsJson = False,
    author: Author = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Keep a live system in step with its metrics in Prometheus."""
    if graph is not None and graph not in FLAVOURS:
        raise InvalidError(f"--graph: give {listed(FLAVOURS)}")
    source = Prometheus(
        prometheus,
        token=os.environ.get(TOKEN_VARIABLE, ""),
        token_file=prometheus_token_file,
        ca_file=prometheus_ca_file,
        seconds=_seconds("--timeout", timeout),
    )
    flavours = [FLAVOURS[graph]] if graph else list(FLAVOURS.values())
    span = math.ceil(_seconds("--window", window, least=1))
    reader = Reader(source, window.strip(), span, flavours, _labels(label or []))
    follower = Follower(check_system_name(system), reader, dry_run, author_or_user(author))
    pause = _seconds("--every", every)
    # Bad settings of the service are refused now, and are not taken for an outage.
    Client(url)
    session = _Session(follower, url, as_json)
    asyncio.run(session.run(None if once or dry_run else pause))


def _seconds(flag: str, text: str, least: float = 0.1) -> float:
    """The unit is required: `--every 60` would otherwise be sixty hours."""
    hours = hours_in(text)
    if hours is None or not least <= (seconds := round(hours * 3600, 6)) <= _LONGEST_SECONDS:
        raise InvalidError(
            f"{flag}: give a number and s, m, h, d, w or y, from {least:g}s to 1y, such as 90s"
        )
    return seconds


def _labels(given: list[str]) -> dict[str, str]:
    labels: dict[str, str] = {}
    for text in given:
        found = re.fullmatch(r"([A-Za-z_][A-Za-z0-9_]*)=(.*)", text)
        if not found or not text.isprintable() or found[1] in (*labels, "__name__"):
            raise InvalidError(f"--label {text!r}: write NAME=VALUE, once for each name")
        labels[found[1]] = found[2]
    return labels


class _Session:
    """Says each thing once for as long as it holds, so that a log shows only news."""

    def __init__(self, follower: Follower, url: str, as_json: bool) -> None:
        self._follower, self._url, self._as_json = follower, url, as_json
        self._warned: list[str] = []
        self._trouble: str | None = None
        self._has_polled = False

    async def run(self, pause: float | None) -> None:
        async with self._follower.reader.prometheus:
            if pause is None:
                await self._poll()
                return
            polling = asyncio.create_task(self._keep_polling(pause))
            for number in (signal.SIGTERM, signal.SIGINT):
                with suppress(NotImplementedError):  # On Windows.
                    asyncio.get_running_loop().add_signal_handler(number, polling.cancel)
            with suppress(asyncio.CancelledError):
                await polling

    async def _keep_polling(self, pause: float) -> None:
        clock, prometheus = asyncio.get_running_loop().time, self._follower.reader.prometheus
        while True:
            due, busy = clock() + pause, prometheus.busy
            try:
                await self._poll()
            except LiveallocError as error:
                if str(error) != self._trouble:
                    tell(f"warning: {error}. Trying again at each poll")
                self._trouble = str(error)
            await asyncio.sleep(max(due - clock(), _REST * (prometheus.busy - busy)))

    async def _poll(self) -> None:
        follower = self._follower
        async with Client(self._url) as client:
            try:
                async for revision, sync in follower.poll(client):
                    self._show(Outcome(follower.system, revision, sync))
            except NotFoundError as error:
                raise await with_near_names(client, error) from None

    def _show(self, outcome: Outcome) -> None:
        if self._trouble:
            tell("Following again.")
        for warning in outcome.sync.warnings:
            if warning not in self._warned:
                tell(f"warning: {warning}")
        if self._as_json and (outcome.changed or not self._has_polled):
            emit_json(outcome.as_json())
        elif outcome.changed or not self._has_polled:
            emit("\n".join(map(plain, outcome.as_markdown(self._follower.dry_run).split("\n"))))
        self._warned, self._trouble, self._has_polled = outcome.sync.warnings, None, True
