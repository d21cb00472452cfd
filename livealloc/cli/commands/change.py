from pathlib import Path
from typing import Annotated, Any

import typer

from livealloc.cli.arguments.ops import Encoding, OpsFile, Remove, Rename, Set, Unset, gather_ops
from livealloc.cli.remote.connection import (
    DEFAULT_URL,
    Author,
    Expect,
    Key,
    Note,
    Url,
    author_or_user,
    run,
)
from livealloc.cli.remote.outcome import AsJson, System, Wait, report_write
from livealloc.client import Client
from livealloc.errors import InvalidError
from livealloc.model import read_document


def command(
    system: System,
    file: OpsFile = None,
    rename: Rename = None,
    set_: Set = None,
    unset: Unset = None,
    remove: Remove = None,
    start: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep the plan of this `whatif --json`, unless beaten."),
    ] = None,
    expect: Expect = None,
    key: Key = None,
    wait: Wait = False,
    as_json: AsJson = False,
    author: Author = None,
    note: Note = None,
    encoding: Encoding = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Change a live system. The ops and flags make one revision, or none."""
    ops = gather_ops(file, encoding, rename=rename, set_=set_, unset=unset, remove=remove)
    plan = _read_start(start, encoding) if start else None

    async def change(client: Client) -> None:
        revision = await client.change(
            system,
            ops,
            expect=expect,
            key=key,
            author=author_or_user(author),
            note=note,
            start=plan,
        )
        await report_write(client, system, revision, wait=wait, as_json=as_json)

    run(url, change)


def _read_start(file: Path, encoding: str | None) -> dict[str, Any]:
    whatif = read_document(file, encoding=encoding)
    if isinstance(whatif, dict) and isinstance(start := whatif.get("start"), dict):
        return start
    raise InvalidError("expected the output of `livealloc whatif --json`", str(file))
