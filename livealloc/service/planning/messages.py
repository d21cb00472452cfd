"""What passes between the server and a worker. A slot is a search's number on that worker."""

import mmap
import pickle
import struct
from typing import Any, NamedTuple

from livealloc.service.systems.plan import EncodedPlan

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
    # Whether a subscriber is waiting for msgpack.
    packed: bool


class SolveWhatIf(NamedTuple):
    """Solve a what-if in a slot of its own, from `base`'s population, or else from `state`."""

    slot: int
    base: int | None
    state: bytes | None
    revision: int
    # None for the model that `base` has.
    model: bytes | None
    effects: list[bytes]
    renames: dict[str, str]
    current_plan: bytes
    front_plans: bool


class Preview(NamedTuple):
    """A model that may come next. Reading it while the server checks it halves the wait."""

    model: bytes
    slot: int = 0


class Save(NamedTuple):
    slot: int


class Drop(NamedTuple):
    slot: int


class Ready(NamedTuple):
    pass


class Planned(NamedTuple):
    slot: int
    revision: int
    stamp: str
    final: bool
    modules: int
    summary: dict[str, Any]
    search: dict[str, Any]
    json: EncodedPlan
    packed: EncodedPlan | None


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


class Failed(NamedTuple):
    """The slot's search raised, and the slot is gone."""

    slot: int
    reason: str
    traceback: str


Command = Preview | Revise | SolveWhatIf | Save | Drop
Report = Planned | Started | WhatIfSolved | Saved | Failed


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
    SIZE = _LAYOUT.size

    def __init__(self, descriptor: int) -> None:
        self._memory = mmap.mmap(descriptor, self.SIZE)
        self._count = 0

    def beat(self, commands_read: int, slot: int) -> None:
        self._count += 1
        self._memory[:] = self._LAYOUT.pack(self._count, commands_read, slot)

    def read(self) -> Beat:
        return Beat(*self._LAYOUT.unpack_from(self._memory))

    def close(self) -> None:
        self._memory.close()
