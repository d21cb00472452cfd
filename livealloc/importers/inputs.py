"""Inputs that hold others: a folder its files, and a List its objects."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from livealloc.errors import InvalidError
from livealloc.model.syntax.yaml.nodes import Node

_SUFFIXES = (".yaml", ".yml", ".json", ".jsonl")


def files_in(folder: Path) -> Iterator[Path]:
    """At any depth, in order of name. What is hidden, and links to folders, are passed over."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InvalidError(f"cannot read this folder: {error.strerror}", str(folder)) from None
    if folder / "Chart.yaml" in paths:
        remedy = "`helm template FOLDER | livealloc import -`"
        raise InvalidError(
            f"is a Helm chart, whose templates must be filled: {remedy}", str(folder)
        )
    for path in paths:
        if path.is_dir() and not path.is_symlink():
            yield from files_in(path)
        elif path.name.lower().removesuffix(".gz").endswith(_SUFFIXES):
            yield path


def listed_objects(documents: Iterable[Node]) -> Iterator[Node]:
    """`documents`, with the items of each List that `kubectl get` printed in its place."""
    for document in documents:
        kind = document["kind"] if document.shape == "mapping" else None
        is_list = kind is not None and kind.shape == "scalar" and kind.text().endswith("List")
        items = document["items"].items() if is_list else []
        yield from [replace(item, path=()) for item in items] or [document]
