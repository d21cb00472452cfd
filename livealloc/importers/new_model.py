"""The model that an import starts a system with, and what its user must be told of it."""

from collections import defaultdict
from typing import NamedTuple

from livealloc.display.text import listed, some_of
from livealloc.errors import InvalidError
from livealloc.importers.architecture import Architecture
from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.drafting.model_text import off_path
from livealloc.importers.drafting.parts import MISSION_IS_ASSUMED
from livealloc.importers.registry import IMPORTERS
from livealloc.importers.targets import with_targets
from livealloc.model import validate
from livealloc.model.spec import Document

_HOW_TO_CHANGE = (
    "To change this, name the entry points with --entry NAME, or give the settings entry,"
    " depends_on or ignore: in Compose, as labels such as livealloc.depends_on."
)


class NewModel(NamedTuple):
    document: Document
    # With its objectives made into targets.
    architecture: Architecture
    warnings: list[str]

    def decisions(self) -> list[str]:
        """Where requests enter, what they are not taken to need, and how to say otherwise."""
        aside = defaultdict(list)
        for name, reason in off_path(self.document, self.architecture).items():
            aside[reason].append(name)
        lines = list(self.architecture.decisions)
        for reason, names in aside.items():
            verb, subject = ("are", "each") if names[1:] else ("is", "it")
            lines.append(f"{some_of(names)} {verb} in no program: {subject} {reason}")
        return [*lines, _HOW_TO_CHANGE] if lines else []


def new_model(architecture: Architecture, source: str | None) -> NewModel:
    architecture, warnings = with_targets(architecture)
    if not architecture.declared:
        nouns = dict.fromkeys(noun for importer in IMPORTERS for noun in importer.declares)
        raise InvalidError(f"these files declare no {listed(nouns)}, so they make no model")
    document = draft_model(
        architecture.declared, source, architecture.zone_count, architecture.mission
    )
    validate(document)
    if "mission" in document and not architecture.mission:
        warnings.append(MISSION_IS_ASSUMED)
    return NewModel(document, architecture, warnings)
