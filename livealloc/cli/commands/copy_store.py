"""`livealloc copy-store`"""

import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from livealloc.cli.unix import require_unix
from livealloc.errors import InvalidError

# The copy is one transaction, and may pause for as long as a slow source takes to read.
_PATIENCE_SECONDS = 3600


def command(
    source: Annotated[str, typer.Argument(help="A SQLite file that no server is using.")],
    destination: Annotated[str, typer.Argument(help="The postgresql:// URL of an empty store.")],
) -> None:
    """Copy a whole store, with its history, plans and populations. It works in either direction."""
    require_unix("copy-store")
    from livealloc.service.store import open_engine
    from livealloc.service.store.copy import copy_store

    if "://" not in source and not Path(source).is_file():
        raise InvalidError("there is no store file at this path", source)
    with (
        closing(open_engine(source, _PATIENCE_SECONDS)) as reading,
        closing(open_engine(destination, _PATIENCE_SECONDS)) as writing,
    ):
        systems, revisions = copy_store(reading, writing)
    print(f"copied {systems:,} systems and {revisions:,} revisions", file=sys.stderr)
