"""What every importer yields: modules, and which of them need which."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from livealloc.fields.names import name_fault
from livealloc.importers.figures import UNIT_FIGURES

_ALL_UNIT_FIGURES = set().union(*UNIT_FIGURES)


@dataclass(slots=True)
class Declaration:
    """What a source says of one module. `record` gives the form kept in a model's `sources`."""

    name: str
    needs: set[str] = field(default_factory=set)
    # APIs are kept by name, since their provider may be declared by another source.
    consumes: set[str] = field(default_factory=set)
    provides: set[str] = field(default_factory=set)
    figures: dict[str, float] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    # True: always an entry point. False: never. None: one if nothing needs it.
    entry: bool | None = None
    # Known to run today: with no count of replicas, as one.
    running: bool = False

    def absorb(self, later: "Declaration") -> None:
        """Add what `later` says. Where the two disagree, it wins."""
        self.needs |= later.needs
        self.consumes |= later.consumes
        self.provides |= later.provides
        for group in UNIT_FIGURES:
            if not later.figures.keys() & group and later.figures.keys() & _ALL_UNIT_FIGURES:
                self.figures = {key: self.figures[key] for key in self.figures if key not in group}
        self.figures |= later.figures
        self.labels |= later.labels
        self.entry = self.entry if later.entry is None else later.entry
        self.running |= later.running

    def record(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"name": self.name}
        fields |= {key: sorted(getattr(self, key)) for key in ("needs", "consumes", "provides")}
        fields |= {key: dict(sorted(getattr(self, key).items())) for key in ("figures", "labels")}
        fields["running"] = self.running
        entry = {} if self.entry is None else {"entry": self.entry}
        return {key: value for key, value in fields.items() if value} | entry

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Declaration":
        return cls(
            name=record["name"],
            needs=set(record.get("needs", ())),
            consumes=set(record.get("consumes", ())),
            provides=set(record.get("provides", ())),
            figures=dict(record.get("figures", {})),
            labels=dict(record.get("labels", {})),
            entry=record.get("entry"),
            running=bool(record.get("running")),
        )


@dataclass(slots=True)
class Architecture:
    """The files of one import, as they are read."""

    declared: dict[str, Declaration] = field(default_factory=dict)
    ignored: set[str] = field(default_factory=set)
    # Why a module is no entry point, for people to read.
    remarks: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    _spellings: dict[str, str] = field(default_factory=dict)

    def spelling(self, name: str) -> str:
        """The declared name that `name` means: people type `DB` for `db`."""
        return name if name in self.declared else self._spellings.get(_folded(name), name)

    def add(self, declaration: Declaration) -> None:
        name = declaration.name
        self._spellings.setdefault(_folded(name), name)
        self.declared.setdefault(name, Declaration(name)).absorb(declaration)

    def set_aside(self, declaration: Declaration, reason: str) -> None:
        """Keep a module from being an entry point, unless its own settings say otherwise."""
        if declaration.entry is None:
            declaration.entry = False
            self.remarks[declaration.name] = reason

    def close(self) -> None:
        """Drop what is ignored, and declare whatever is needed but was never described."""
        for name in self.ignored:
            self.declared.pop(name, None)
        for declaration in list(self.declared.values()):
            declaration.needs = set(map(self.spelling, declaration.needs)) - self.ignored
            declaration.needs.discard(declaration.name)
            for name in sorted(need for need in declaration.needs if need not in self.declared):
                self.declared[name] = Declaration(name)
                self.warnings.append(
                    f"{declaration.name} needs {name}, which these files do not describe:"
                    " it is added as a module that needs nothing"
                )


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def combined(declarations: Iterable[Declaration]) -> dict[str, Declaration]:
    """One declaration for each name."""
    architecture = Architecture()
    for declaration in declarations:
        architecture.add(declaration)
    return architecture.declared


def module_name(text: str) -> str:
    """`text` as a module's name. Raises ValueError with a sentence for the user."""
    name = unicodedata.normalize("NFC", " ".join(text.split()))
    if fault := name_fault(name):
        raise ValueError(f"{name[:40]!r} cannot name a module: {fault}")
    return name
