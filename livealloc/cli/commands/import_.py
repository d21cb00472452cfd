import os
import re
from pathlib import Path
from typing import Annotated

import typer

from livealloc.cli.arguments.spool import Spool
from livealloc.cli.output import emit, emit_file, emit_json, tell
from livealloc.cli.remote.connection import DEFAULT_URL, Author, Note, Url, author_or_user, run
from livealloc.cli.remote.outcome import AsJson, exit_if_infeasible
from livealloc.cli.remote.syncing import Request
from livealloc.cli.render.support import support_warnings
from livealloc.display.figures import counted
from livealloc.display.text import listed
from livealloc.errors import InvalidError
from livealloc.fields.limits import DEFAULT_LIMITS
from livealloc.importers.architecture import Architecture, WholeModel
from livealloc.importers.drafting.model_text import model_text
from livealloc.importers.figures import FIGURES
from livealloc.importers.new_model import new_model
from livealloc.importers.reading import read_architecture
from livealloc.importers.registry import IMPORTERS
from livealloc.importers.settings import Setting
from livealloc.importers.sync.sources import check_source
from livealloc.model import check_system_name, validate

_LONGEST_AUTHOR, _LONGEST_NOTE = 256, 4096
_FILES = listed((importer.files for importer in IMPORTERS), ", and ")


def command(
    files: Annotated[
        list[Path], typer.Argument(help=f"{_FILES}; a folder of them; or - for standard input.")
    ],
    sync: Annotated[
        str | None,
        typer.Option(metavar="SYSTEM", help="Send the difference to this live system instead."),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Who declares these modules, such as the repository."),
    ] = None,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Only show the change. Exits 1 if a limit would be missed."),
    ] = False,
    zones: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=DEFAULT_LIMITS.zones,
            metavar="N",
            help="How many zones there are for `zones: all`.",
        ),
    ] = None,
    mission: Annotated[
        str | None,
        typer.Option(metavar="T", help="The time that parts with lifetimes must last, such as 5y."),
    ] = None,
    entry: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A module that users call. May be repeated."),
    ] = None,
    env_file: Annotated[
        list[Path] | None,
        typer.Option(metavar="F", help="Compose's variables, in place of .env. May be repeated."),
    ] = None,
    price: Annotated[
        list[str] | None,
        typer.Option(
            metavar="RESOURCE=PRICE",
            help="Of what Kubernetes workloads request: cpu by the core, memory by the GiB.",
        ),
    ] = None,
    as_json: AsJson = False,
    author: Author = None,
    note: Note = None,
    encoding: Annotated[str | None, typer.Option(help="The files', if it is unusual.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Write a model from the files that you already have, or keep a live one in step with them."""
    if source is not None:
        check_source(source)
    if sync is None and dry_run:
        raise InvalidError("--dry-run needs --sync SYSTEM; without it, nothing is sent anyway")
    if sync is not None and source is None:
        raise InvalidError("--sync needs --source ID, so that it removes only what that ID added")
    prices = dict(map(_price, price or ()))
    with Spool() as spool:
        architecture = read_architecture(
            list(map(spool.file, dict.fromkeys(files))),
            environment=os.environ,
            encoding=encoding,
            zones=zones,
            mission=None if mission is None else _mission(mission),
            entries=entry or (),
            env_files=env_file or (),
            prices=prices,
            progress=lambda step: tell(spool.as_given(step)),
        )
    for warning in architecture.warnings:
        tell(f"warning: {spool.as_given(warning)}")
    if architecture.whole:
        if source is not None:
            raise InvalidError("a fault tree takes no --source or --sync: `push` its model instead")
        _print_whole(architecture.whole, as_json)
        return
    if sync is None or source is None:
        _print_model(architecture, source, as_json)
        return

    system = check_system_name(sync)
    author = _fitted(author_or_user(author), _LONGEST_AUTHOR)
    note = _fitted(note or f"Sync from {source}", _LONGEST_NOTE)
    request = Request(system, source, architecture, dry_run, author, note)
    outcome = run(url, request.send)
    for warning in outcome.sync.warnings:
        tell(f"warning: {warning}")
    for decision in outcome.decisions or architecture.decisions:
        tell(decision)
    if as_json:
        emit_json(outcome.as_json())
    else:
        emit(outcome.as_markdown(dry_run))
    if outcome.allocation:
        exit_if_infeasible(outcome.allocation)


def _price(text: str) -> tuple[str, float]:
    resource, _, amount = (part.strip() for part in text.partition("="))
    if not resource or not amount:
        raise InvalidError(f"--price: {text!r} must be RESOURCE=PRICE, such as cpu=30")
    setting = Setting(amount, lambda fault: InvalidError(f"--price {resource}: {fault}"))
    return resource.casefold(), setting.figure(FIGURES["cost"])


def _mission(text: str) -> float | str:
    setting = Setting(text.strip(), lambda fault: InvalidError(f"--mission: {fault}"))
    mission = setting.value(FIGURES["mtbf"])
    if re.search(r"(?i)[0-9.]\s*m$", setting.text):
        tell(f"warning: --mission {mission} is in minutes. Write months as days or years: 1.5y")
    return mission


def _fitted(text: str | None, longest: int) -> str | None:
    """A pipeline must not fail over a commit message that is long, or is not UTF-8."""
    return text[:longest].encode(errors="replace").decode() if text else None


def _print_whole(whole: WholeModel, as_json: bool) -> None:
    model = validate(whole.document)
    if as_json:
        emit_json(whole.document)
    else:
        emit_file(whole.text)
    tell(f"Imported {counted(len(model.modules), 'module')}. Their costs are assumed.")


def _print_model(architecture: Architecture, source: str | None, as_json: bool) -> None:
    model, architecture, warnings = drafted = new_model(architecture, source)
    for warning in warnings + (support_warnings(model) if "objectives" in model else []):
        tell(f"warning: {warning}")
    for decision in drafted.decisions():
        tell(decision)
    if as_json:
        emit_json(model)
    else:
        emit_file(model_text(model, architecture))
    sizes = (counted(len(model[f"{part}s"]), part) for part in ("module", "program"))
    tell(f"Imported {' and '.join(sizes)}. Figures that the files lack are assumed.")
