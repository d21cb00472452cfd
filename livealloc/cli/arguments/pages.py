"""The file that `--html` names."""

from collections.abc import Callable
from pathlib import Path

from livealloc.cli.output import tell
from livealloc.errors import InvalidError


def check_page_path(path: Path, source: Path, noun: str) -> None:
    """`source` is the command's input, which `noun` names."""
    if path.is_dir() or not path.parent.is_dir():
        raise InvalidError(f"--html needs the name of a file in a folder that exists, not {path}")
    if path.exists() and source.exists() and path.samefile(source):
        raise InvalidError(f"--html {path} would overwrite the {noun}; choose another name")


def write_page(path: Path, write: Callable[[], object]) -> None:
    try:
        write()
    except OSError as error:
        raise InvalidError(f"cannot write {path}: {error.strerror}") from None
    tell(f"Wrote {path}")
