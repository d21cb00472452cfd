"""What an exporter is given, and what it gives back. It neither prints nor writes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from livealloc.exporters.slo.metrics import Metrics
from livealloc.exporters.window import Window
from livealloc.model import Document

# Starts each file of an exported folder, so that a later export may replace it and no other.
WRITTEN_BY = "# Written by `livealloc export`, which replaces this file. Keep your edits elsewhere."
MIN_FAILURES = 5


@dataclass(frozen=True, slots=True)
class Watching:
    """How objectives are measured, and how many failures it takes to raise an alert."""

    metrics: Metrics = field(default_factory=Metrics)
    min_failures: int = MIN_FAILURES


@dataclass(frozen=True, slots=True)
class Subject:
    """A final allocation, the model that it is for, and the command's options."""

    system: str
    model: Document
    allocation: Mapping[str, Any]
    window: Window
    # For a format that is a folder: where it goes, and the folder that it builds on.
    output: Path | None = None
    base: Path | None = None
    watching: Watching = field(default_factory=Watching)
    # Whether to give what should be promised in place of what is planned.
    promised: bool = False


@dataclass(frozen=True, slots=True)
class Export:
    text: str
    warnings: Sequence[str] = ()
    # A folder's files, by name. `text` then says what they change.
    files: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True, kw_only=True)
class Exporter:
    # The format's name in the command's help.
    title: str
    export: Callable[[Subject], Export]
    # Only a format that can say that its figures break a limit is given a plan that does.
    shows_violations: bool = False
    writes_folder: bool = False
    # Whether it writes queries, and so reads `watching`.
    watches: bool = False
