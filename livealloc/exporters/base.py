"""What an exporter is given, and what it gives back. It neither prints nor writes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from livealloc.exporters.window import Window
from livealloc.model import Document


@dataclass(frozen=True, slots=True)
class Subject:
    """A final allocation, the model that it is for, and the command's options."""

    system: str
    model: Document
    allocation: Mapping[str, Any]
    window: Window


@dataclass(frozen=True, slots=True)
class Export:
    text: str
    warnings: Sequence[str] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Exporter:
    # The format's name in the command's help.
    title: str
    export: Callable[[Subject], Export]
    # Only a format that can say that its figures break a limit is given a plan that does.
    shows_violations: bool = False
