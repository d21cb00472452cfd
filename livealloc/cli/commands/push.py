from pathlib import Path
from typing import Annotated, Any

import typer

from livealloc.cli.arguments.ops import Encoding
from livealloc.cli.output import tell
from livealloc.cli.remote.connection import DEFAULT_URL, Author, Note, Url, author_or_user, run
from livealloc.cli.remote.outcome import AsJson, Wait, report_write
from livealloc.cli.remote.pulled import PulledFile, check_evidence_is_kept, unmarked
from livealloc.client import Client
from livealloc.display.figures import counted
from livealloc.errors import ConflictError, NotFoundError
from livealloc.importers.model_file import read_model_file


def command(
    file: Annotated[Path, typer.Argument(help="A model in YAML, JSON or TOML.")],
    system: Annotated[
        str | None, typer.Option(help="The system's name.", show_default="the model's")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Overwrite changes made since the last push or pull.")
    ] = False,
    wait: Wait = False,
    as_json: AsJson = False,
    author: Author = None,
    note: Note = None,
    encoding: Encoding = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Send a model to the service, as a new system or as its next revision."""
    model = read_model_file(file, encoding=encoding)
    for warning in model.warnings:
        tell(f"{file}: warning: {warning}")
    document, author = unmarked(model.document), author_or_user(author)
    pulled = PulledFile(file, model.document, author) if model.document.get("pulled") else None
    usual = pulled.meant_system if pulled else model.name or file.stem
    name = usual if system is None else system

    async def push(client: Client) -> None:
        try:
            live = await client.get(name)
        except NotFoundError:
            live = {"revision": 0, "pushed": 0, "model": None}
        same, changed = live["model"] == document, live["revision"] != live["pushed"]
        if pulled and pulled.system == name and live["model"] and not same and not force:
            revision = await pulled.push(client, live, note)
        elif changed and not same and not force:
            raise _overwrite_refused(name, live)
        elif same and (pulled or not changed):
            tell("The service already has this model.")
            revision = live["revision"]
        else:
            if live["model"] and not force:
                await check_evidence_is_kept(client, name, live, document)
            revision = await client.put(
                name,
                document,
                expect=None if force else live["revision"],
                author=author,
                note=note,
            )
        await report_write(client, name, revision, wait=wait, as_json=as_json)

    run(url, push)


def _overwrite_refused(name: str, live: dict[str, Any]) -> ConflictError:
    changes = counted(live["revision"] - live["pushed"], "change")
    return ConflictError(
        f"{name!r} has had {changes} since it was last pushed, at revision {live['pushed']}. "
        "Look at them with `livealloc history`, then start from `livealloc pull`, "
        "or overwrite them with --force."
    )
