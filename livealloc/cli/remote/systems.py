"""What to say when the name on the command line is not that of a live system."""

import os
import re
import shlex
from pathlib import Path

from livealloc.client import Client
from livealloc.display.text import some_of
from livealloc.errors import InvalidError, LiveallocError, NotFoundError
from livealloc.fields.checker import Checker
from livealloc.model import ModelLimits

_MODEL_SUFFIXES = (".yaml", ".yml", ".json", ".toml")
_NO_SUCH_SYSTEM = re.compile(r"there is no system named (.+);")


def looks_like_a_file(name: str) -> bool:
    return "/" in name or Path(name).suffix.lower() in _MODEL_SUFFIXES


def refuse_a_file(name: str | None) -> str | None:
    """The callback of an argument that names a system."""
    if name and looks_like_a_file(name) and os.access(name, os.F_OK):
        raise InvalidError(
            f"{name!r} is a file, and this command takes the name of a live system first. "
            f"`livealloc list` shows the names, and `livealloc push {shlex.quote(name)}` "
            "makes a model file live"
        )
    return name


async def with_near_names(client: Client, error: NotFoundError) -> NotFoundError:
    """The error in the command line's terms, if it is about a system that is not there."""
    missing = _NO_SUCH_SYSTEM.match(str(error))
    if missing is None:
        return error
    name = missing[1]
    try:
        names = [str(summary["system"]) for summary in await client.list()]
    except LiveallocError:
        names = []
    meant = Path(name).stem if looks_like_a_file(name) else name
    others = f"; the service has {some_of(map(repr, names))}." if names else "."
    hint = Checker(ModelLimits()).suggestion(meant, names) or others
    return NotFoundError(
        f"there is no system named {name!r}{hint} To create one, run `livealloc push FILE`"
    )
