"""What an importer is: a way to tell its input, a way to read it, and its words in messages."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Generic, TypeVar

from livealloc.importers.architecture import Architecture
from livealloc.model.syntax.yaml.nodes import Node

Input = TypeVar("Input")


@dataclass(frozen=True, slots=True)
class Options:
    """What the user gave beside the files."""

    environment: Mapping[str, str]
    encoding: str | None = None
    # For Compose's variables, in place of `.env`.
    env_files: Sequence[Path] = ()
    # Of a workload's requests, by resource.
    prices: Mapping[str, float] = field(default_factory=dict)
    # Is told how far a long read has come.
    progress: Callable[[str], None] | None = None


@dataclass(frozen=True, kw_only=True)
class Importer(Generic[Input]):
    detect: Callable[[Input], bool]
    # Called once, with all that was detected in the order given, since inputs may amend each other.
    # Bad input is an `InvalidError` that names the file and the line.
    read: Callable[[Sequence[Input], Options, Architecture], None]

    # The format, one file of it, and its files in the command's help:
    # "Compose", "a Compose file", "Compose files".
    name: str
    one_file: str
    files: str
    # Why a file was not detected: "it has no `services`".
    lacking: str
    # What it makes modules of: "service".
    declares: tuple[str, ...]
    # How its users say what needs what, if they can.
    dependency_key: str | None = None
    # Its files describe one system, where a catalog or a cluster may hold many.
    is_one_system: bool = False
    # Of its files in a folder, those that are read, in order.
    in_folder: Callable[[Sequence[Path]], Sequence[Path]] | None = None

    # By either of these, a file that was given as a model is known to be one of this format.
    signature: re.Pattern[str] | None = None
    suffixes: tuple[str, ...] = ()


class FileImporter(Importer[Path]):
    """Claims a whole file before it is parsed, and opens it itself, so may read it as a stream."""


class DocumentImporter(Importer[Node]):
    """Claims documents of the YAML or JSON files that no `FileImporter` took. Kinds may mix."""


def deferred(module: str, name: str) -> Callable[..., None]:
    """A `read` that is imported when it is called, so that other formats do not load it."""

    def read(*arguments: object) -> None:
        getattr(import_module(module), name)(*arguments)

    return read
