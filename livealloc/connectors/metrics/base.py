"""What the metrics of a service graph are read into, and what each flavour must define."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from livealloc.connectors.metrics.window import Series

Labels = Mapping[str, str]


class Service(NamedTuple):
    # Empty where the metrics have none.
    namespace: str
    name: str

    def __str__(self) -> str:
        return f"{self.namespace}/{self.name}" if self.namespace else self.name


class Tally(NamedTuple):
    trials: float = 0
    failures: float = 0

    def plus(self, other: "Tally") -> "Tally":
        return Tally(self.trials + other.trials, self.failures + other.failures)


class Call(NamedTuple):
    """An end that is None is one that the metrics do not name."""

    caller: Service | None
    callee: Service | None
    # The caller does not wait for the callee.
    queued: bool = False


@dataclass(frozen=True, slots=True)
class Report:
    """What one series counts."""

    call: Call
    # The Kubernetes Service or the host that the call was addressed to.
    address: Service | None = None
    # Where both ends count the same requests, the caller's count is used: it has those that
    # never arrived.
    by_callee: bool = False
    # The callee knows that the caller counts them too, but not who it is.
    counted_twice: bool = False


class Flavour(ABC):
    name: ClassVar[str]
    requests: ClassVar[Series]
    # Together, the requests that failed. They may overlap.
    failures: ClassVar[tuple[Series, ...]]
    # The labels that `report` reads: those that tell the callee and who counted, and the rest.
    callee_labels: ClassVar[tuple[str, ...]]
    other_labels: ClassVar[tuple[str, ...]]

    @abstractmethod
    def report(self, labels: Labels) -> Report: ...


def named(namespace: str | None, name: str | None) -> Service | None:
    if name in (None, "", "unknown"):
        return None
    return Service("" if namespace in (None, "unknown") else str(namespace), str(name))


def own_namespace(labels: Labels) -> str | None:
    """A scrape that has a `namespace` of its own renames the one in the series."""
    return labels.get("exported_namespace") or labels.get("namespace")
