"""What the clients of a fault run did and saw. Times are of one monotonic clock."""

from dataclasses import dataclass, field


@dataclass
class Write:
    system: str
    key: str
    ops: list
    started: float
    expect: int | None = None
    ended: float | None = None
    # "acknowledged", "conflict" (so it must not apply) or "unknown" (so it may apply, once).
    outcome: str = "unknown"
    revision: int | None = None


@dataclass
class Read:
    system: str
    started: float
    revision: int
    model: dict


@dataclass
class Stream:
    """Everything that one subscriber got, across its reconnections."""

    system: str
    items: list = field(default_factory=list)


@dataclass
class Step:
    """One of the calls that a system that gets deleted is sent, each after the last has ended."""

    # "put", "change", "delete" or "get".
    method: str
    # "acknowledged", "not_found" or "unknown".
    outcome: str
    # The budget that was written or read. No two writes have the same.
    budget: int | None = None
    revision: int | None = None


@dataclass
class History:
    # System → its model at revision 1.
    models: dict
    writes: list = field(default_factory=list)
    reads: list = field(default_factory=list)
    change_streams: list = field(default_factory=list)
    allocation_streams: list = field(default_factory=list)
    # System → its records, read from a freshly started server once the run is over.
    logs: dict = field(default_factory=dict)
    # System → its steps, for the systems that are deleted and created again.
    lives: dict = field(default_factory=dict)
    # Exceptions that a server or a worker logged and survived.
    tracebacks: list = field(default_factory=list)
