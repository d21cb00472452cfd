"""Writing an exported folder over an earlier export, and over nothing else."""

from collections.abc import Mapping
from pathlib import Path

from livealloc.errors import InvalidError
from livealloc.exporters.base import WRITTEN_BY


def write_folder(folder: Path, files: Mapping[str, str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        present = {path.name for path in folder.iterdir()}
        earlier = {name for name in present if _was_exported(folder / name)}
        if foreign := sorted(files.keys() & present - earlier):
            remedy = "was not written by livealloc, so is not replaced: give --output a new folder"
            raise InvalidError(remedy, str(folder / foreign[0]))
        for name, text in files.items():
            (folder / name).write_text(f"{WRITTEN_BY}\n{text}", encoding="utf-8", newline="")
        for name in earlier - files.keys():
            (folder / name).unlink()
    except OSError as error:
        raise InvalidError(f"cannot write this folder: {error.strerror}", str(folder)) from None


def _was_exported(path: Path) -> bool:
    if path.suffix != ".yaml" or path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(WRITTEN_BY)) == WRITTEN_BY.encode()
