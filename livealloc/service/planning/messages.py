"""What passes between the server and a worker. A slot is a search's number on that worker."""

import mmap
import pickle
import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from livealloc.model import ModelLimits
from livealloc.service.fairness import Client
from livealloc.service.systems.demand import Wanted
from livealloc.service.systems.plan import EncodedPlan, Form, View

HEADER = struct.Struct("<Q")


class Revise(NamedTuple):
    """Move a slot to a revision: to `model`, or else its present one, with `effects` applied."""

    slot: int
    revision: int
    stamp: str
    model: bytes | None
    effects: list[bytes]
    renames: dict[str, str]
    # A saved population, for a slot that is new.
    state: bytes | None
    wanted: Wanted
    client: Client
    # Whether other searches may be sent to the same worker.
    shared: bool
    # Of the change that made the revision. It may hold a plan to start from.
    own_effect: bytes = b""


class SolveWhatIf(NamedTuple):
    """Check `ops` and solve their result. The worker does nothing else from then on."""

    revision: int
    ops: bytes
    limits: ModelLimits
    current_plan: bytes
    view: View
    # The slot whose model and population to start from.
    base: int | None = None
    # Or else a snapshot, the changes since, a saved population, and the renames since that.
    model: bytes | None = None
    earlier: Sequence[bytes] = ()
    state: bytes | None = None
    renames: Mapping[str, str] = {}
    slot: int = 0


class Fork(NamedTuple):
    """Make a copy of the worker, on the descriptors that have been passed for it."""

    slot: int = 0


class Preview(NamedTuple):
    """A model that may come next. Reading it while the server checks it halves the wait."""

    model: bytes
    slot: int = 0


class Save(NamedTuple):
    slot: int


class Drop(NamedTuple):
    slot: int


class Ready(NamedTuple):
    """The first message on a channel."""

    # False from a worker that cannot safely be copied just now.
    started: bool = True


class Planned(NamedTuple):
    slot: int
    revision: int
    stamp: str
    final: bool
    summary: dict[str, Any]
    search: dict[str, Any]
    forms: dict[Form, EncodedPlan]


class Started(NamedTuple):
    """The search of a revision is under way, and has no plan worth pushing yet."""

    slot: int
    revision: int


class WhatIfSolved(NamedTuple):
    slot: int
    allocation: bytes


class Saved(NamedTuple):
    slot: int
    revision: int
    state: bytes
    # Whether it answers a Save.
    asked: bool


class Remembered(NamedTuple):
    """A population to move with, should another search hold the worker up before the next save."""

    slot: int
    revision: int
    state: bytes


class Refused(NamedTuple):
    """A what-if's ops are not valid. `error` is as it goes to the client."""

    slot: int
    error: dict[str, Any]


class Failed(NamedTuple):
    """The slot's search raised, and the slot is gone."""

    slot: int
    reason: str
    traceback: str


Command = Preview | Revise | SolveWhatIf | Fork | Save | Drop
Report = Planned | Started | WhatIfSolved | Saved | Remembered | Refused | Failed


def frame(message: Command | Report | Ready) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return HEADER.pack(len(data)) + data


class Beat(NamedTuple):
    number: int
    commands_read: int
    # The slot being worked on; BETWEEN or IDLE otherwise.
    slot: int


BETWEEN, IDLE = 0, -1


class Heartbeat:
    """Memory shared with a worker. It shows what the worker was doing even after it has died."""

    _LAYOUT = struct.Struct("<qqq")
    _PID, _PAUSED = struct.Struct("<q"), struct.Struct("<d")
    _PID_AT, _PAUSED_AT = _LAYOUT.size, _LAYOUT.size + _PID.size
    SIZE = _PAUSED_AT + _PAUSED.size

    def __init__(self, descriptor: int) -> None:
        self._memory = mmap.mmap(descriptor, self.SIZE)
        self._count = 0

    def beat(self, commands_read: int, slot: int) -> None:
        self._count += 1
        self._memory[: self._PID_AT] = self._LAYOUT.pack(self._count, commands_read, slot)

    def read(self) -> Beat:
        return Beat(*self._LAYOUT.unpack_from(self._memory))

    @property
    def pid(self) -> int:
        """0 until the process exists."""
        return int(self._PID.unpack_from(self._memory, self._PID_AT)[0])

    @pid.setter
    def pid(self, pid: int) -> None:
        self._memory[self._PID_AT : self._PAUSED_AT] = self._PID.pack(pid)

    @property
    def paused_seconds(self) -> float:
        """How long the server has kept the worker stopped, in all."""
        return float(self._PAUSED.unpack_from(self._memory, self._PAUSED_AT)[0])

    @paused_seconds.setter
    def paused_seconds(self, seconds: float) -> None:
        self._PAUSED.pack_into(self._memory, self._PAUSED_AT, seconds)

    def close(self) -> None:
        self._memory.close()
