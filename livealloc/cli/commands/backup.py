"""`livealloc backup`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from livealloc.cli.commands.serve import DEFAULT_STORE
from livealloc.cli.unix import require_unix
from livealloc.errors import InvalidError


def command(
    destination: Annotated[Path, typer.Argument(help="A new file.")],
    store: Annotated[
        str, typer.Option(envvar="LIVEALLOC_STORE", help="The SQLite file.")
    ] = DEFAULT_STORE,
) -> None:
    """Copy a SQLite store, even while it is being served. To restore, serve the copy."""
    require_unix("backup")
    from livealloc.service.store import is_postgres
    from livealloc.service.store.sqlite import back_up

    if is_postgres(store):
        raise InvalidError("back a PostgreSQL store up with: pg_dump --schema livealloc")
    back_up(Path(store), destination)
    print(f"backed up {store} to {destination}", file=sys.stderr)
