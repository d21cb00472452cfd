"""What every importer yields: modules, and which of them need which."""

import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from livealloc.fields.names import name_fault
from livealloc.importers.figures import ALTERNATIVES
from livealloc.importers.traffic import Journey, Tally

UNREACHED = "is reached from no entry point"
# In a declaration's `targets`: whatever starts at the module.
OWN_PROGRAM = ""


class Objective(NamedTuple):
    """An SLO of availability."""

    name: str
    # What its module, or else its program, may be called; the likeliest first.
    services: list[str]
    target: float


class Door(NamedTuple):
    """A way in from outside, which users may take, or only developers."""

    # For people: "port 8080".
    origin: str
    # Its port is the same at each start.
    is_fixed: bool = True
    # Only the host itself can connect.
    is_local: bool = False
    # Browsers reach it without being given a port.
    is_on_the_web: bool = False
    # Its name, or its port, is what front ends tend to have.
    is_front: bool = False
    is_usual: bool = False
    # It only passes requests on.
    is_gateway: bool = False


class WholeModel(NamedTuple):
    """From a format that states its own structure, and so is drafted by its importer."""

    document: dict[str, Any]
    text: str


@dataclass(slots=True)
class Declaration:
    """What a source says of one module. `record` gives the form kept in a model's `sources`."""

    name: str
    needs: set[str] = field(default_factory=set)
    # Of the needs that are soft: the share of their failures that matter to this module.
    impacts: dict[str, float] = field(default_factory=dict)
    # Needs that no file states, of modules that would otherwise have no caller.
    presumed: set[str] = field(default_factory=set)
    # APIs are kept by name, since their provider may be declared by another source.
    consumes: set[str] = field(default_factory=set)
    provides: set[str] = field(default_factory=set)
    # Numbers, but for a duration with its unit and `need: majority`.
    figures: dict[str, Any] = field(default_factory=dict)
    # Those of the figures that the importer worked out from a default of its own.
    guessed: set[str] = field(default_factory=set)
    # Names, or only `all`. None: it does not say.
    zones: list[str] | None = None
    labels: dict[str, str] = field(default_factory=dict)
    # True: always an entry point. False: never. None: one if nothing needs it.
    entry: bool | None = None
    # Known to run today: with no count of replicas, as one.
    running: bool = False
    # Known not to run, or only once: outside every program it uses nothing.
    idle: bool = False
    # The calls that it was seen to get, and its own failures in them.
    own: Tally | None = None
    # The requests that were seen to start here, by the name of their program.
    journeys: dict[str, Journey] = field(default_factory=dict)
    # Of the needs that were inferred: where each was found.
    because: dict[str, str] = field(default_factory=dict)
    # Modules of one pool answer the same calls, so any one of them is enough.
    pool: str = ""
    # The Kubernetes object that runs it, as far as an overlay must know it.
    workload: dict[str, Any] = field(default_factory=dict)
    # By program.
    targets: dict[str, float] = field(default_factory=dict)
    # The source has objectives for the module, and leaves it to others to describe it.
    only_targets: bool = False

    def absorb(self, later: "Declaration") -> None:
        """Add what `later` says. Where the two disagree, it wins."""
        self.needs |= later.needs
        self.presumed |= later.presumed
        self.consumes |= later.consumes
        self.provides |= later.provides
        self.impacts |= later.impacts
        for ways in ALTERNATIVES:
            others = [way for way in ways if way.isdisjoint(later.figures)]
            if len(others) < len(ways):
                replaced = set().union(*others)
                self.figures = {k: v for k, v in self.figures.items() if k not in replaced}
        self.zones = self.zones if later.zones is None else later.zones
        self.figures |= later.figures
        self.guessed = self.guessed.difference(later.figures) | later.guessed
        self.labels |= later.labels
        self.entry = self.entry if later.entry is None else later.entry
        self.running |= later.running
        self.idle |= later.idle
        self.own = later.own or self.own
        self.journeys |= later.journeys
        self.because |= later.because
        self.pool = later.pool or self.pool
        self.workload = later.workload or self.workload
        self.targets |= later.targets
        self.only_targets &= later.only_targets

    def record(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"name": self.name}
        sets = ("needs", "presumed", "consumes", "provides", "guessed")
        fields |= {key: sorted(getattr(self, key)) for key in sets}
        maps = ("impacts", "figures", "labels")
        fields |= {key: dict(sorted(getattr(self, key).items())) for key in maps}
        fields |= {"running": self.running, "idle": self.idle}
        fields["own"] = self.own and self.own._asdict()
        fields["journeys"] = {name: each.record() for name, each in self.journeys.items()}
        fields["because"] = dict(sorted(self.because.items()))
        fields |= {"pool": self.pool, "workload": self.workload}
        fields |= {"targets": dict(sorted(self.targets.items())), "only_targets": self.only_targets}
        stated = {"entry": self.entry, "zones": self.zones}
        return {key: value for key, value in fields.items() if value} | {
            key: value for key, value in stated.items() if value is not None
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Declaration":
        return cls(
            name=record["name"],
            needs=set(record.get("needs", ())),
            presumed=set(record.get("presumed", ())),
            consumes=set(record.get("consumes", ())),
            provides=set(record.get("provides", ())),
            impacts=dict(record.get("impacts", {})),
            figures=dict(record.get("figures", {})),
            guessed=set(record.get("guessed", ())),
            zones=list(record["zones"]) if "zones" in record else None,
            labels=dict(record.get("labels", {})),
            entry=record.get("entry"),
            running=bool(record.get("running")),
            idle=bool(record.get("idle")),
            own=Tally(**record["own"]) if "own" in record else None,
            journeys={n: Journey.from_record(r) for n, r in record.get("journeys", {}).items()},
            because=dict(record.get("because", {})),
            pool=str(record.get("pool", "")),
            workload=dict(record.get("workload", {})),
            targets=dict(record.get("targets", {})),
            only_targets=bool(record.get("only_targets")),
        )


@dataclass(slots=True)
class Architecture:
    """The files of one import, as they are read."""

    declared: dict[str, Declaration] = field(default_factory=dict)
    ignored: set[str] = field(default_factory=set)
    # Why a module is no entry point, for people to read.
    remarks: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # What entry points are chosen by, once all files are read: the modules that can be called from
    # outside, those that no user calls (with the reason), and servers with no known caller.
    doors: dict[str, Door] = field(default_factory=dict)
    sidelined: dict[str, str] = field(default_factory=dict)
    uncalled: set[str] = field(default_factory=set)
    # The modules of which it is known whether they have a door.
    behind_doors: set[str] = field(default_factory=set)
    # What was then decided, for people to read.
    decisions: list[str] = field(default_factory=list)
    # What keeps Compose from running a second replica of a module.
    unscalable: dict[str, str] = field(default_factory=dict)
    # Stores with a volume, whose second replica would not have the data.
    stateful: set[str] = field(default_factory=set)
    # Like services that one address lists, and so may be one cluster.
    clusters: set[tuple[str, ...]] = field(default_factory=set)
    # Files that were found in a folder, and are no part of its project.
    passed_over: list[Path] = field(default_factory=list)
    # How many zones there are, where the user has said.
    zone_count: int | None = None
    # The time that the system must last, as a model writes it, where the user has said.
    mission: float | str | None = None
    # Other names that people may give, such as a Service's, each with the modules behind it.
    aliases: dict[str, list[str]] = field(default_factory=dict)
    # Comments for the head of the model.
    notes: list[str] = field(default_factory=list)
    # What the files of a format lack to give any module. An error, unless others give some.
    shortfalls: list[str] = field(default_factory=list)
    # They become targets once all modules are known, a live system's too.
    objectives: list[Objective] = field(default_factory=list)
    whole: WholeModel | None = None
    _spellings: dict[str, str] = field(default_factory=dict)

    def spelling(self, name: str) -> str:
        """The declared name that `name` means: people type `DB` for `db`."""
        return name if name in self.declared else self._spellings.get(folded(name), name)

    def meant_by(self, name: str) -> list[str]:
        name = self.spelling(name)
        return [name] if name in self.declared else self.aliases.get(folded(name), [name])

    def add(self, declaration: Declaration) -> None:
        name = declaration.name
        self._spellings.setdefault(folded(name), name)
        blank = Declaration(name, only_targets=True)
        self.declared.setdefault(name, blank).absorb(declaration)

    def set_aside(self, declaration: Declaration, reason: str) -> None:
        """Keep a module from being an entry point, unless its own settings say otherwise."""
        if declaration.entry is None:
            declaration.entry = False
            self.remarks[declaration.name] = reason

    def close(self) -> None:
        """Drop what is ignored, and declare whatever is needed but was never described."""
        for name in sorted(self.ignored):
            if (gone := self.declared.pop(name, None)) and gone.journeys:
                self.warnings.append(f"{name} is ignored, and so are the requests that start there")
        self.declared = with_zones_spelt_alike(self.declared, ())
        for declaration in list(self.declared.values()):
            needs = {m for name in declaration.needs for m in self.meant_by(name)} - self.ignored
            declaration.needs = needs
            declaration.needs.discard(declaration.name)
            declaration.because = {n: t for n, t in declaration.because.items() if n in needs}
            impacts = {m: p for name, p in declaration.impacts.items() for m in self.meant_by(name)}
            declaration.impacts = {n: impacts[n] for n in impacts if n in declaration.needs}
            for name in sorted(need for need in declaration.needs if need not in self.declared):
                self.declared[name] = Declaration(name)
                self.warnings.append(
                    f"{declaration.name} needs {name}, which these files do not describe:"
                    " it is added as a module that needs nothing"
                )


def folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def with_zones_spelt_alike(
    declared: Mapping[str, Declaration], known: Collection[str]
) -> dict[str, Declaration]:
    """Each zone as `known` has it, or else as it was first written."""
    spellings = {folded(zone): zone for zone in known}

    def spelt(zone: str) -> str:
        return zone if zone in known else spellings.setdefault(folded(zone), zone)

    return {
        name: replace(each, zones=sorted(set(map(spelt, each.zones)))) if each.zones else each
        for name, each in declared.items()
    }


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
