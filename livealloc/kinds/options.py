"""A module whose replicas are a mix of kinds, each with a known reliability and its own usage."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from livealloc.kinds.redundancy.base import Redundancy
from livealloc.kinds.units.base import Bounding, Compiled, Pin, Point, Unit
from livealloc.kinds.units.known import Known
from livealloc.kinds.usage.base import Usage


@dataclass(frozen=True, slots=True)
class Option:
    unit: Known
    uses: Mapping[str, Usage]
    # Where the module's scheme cannot mix: that scheme, for replicas of this kind alone.
    redundancy: Redundancy | None = None


@dataclass(frozen=True, slots=True)
class Options(Unit):
    """It has no one replica, so its own row is empty: `problem.options` scores the mix."""

    code = 3
    choice = "options"

    kinds: Mapping[str, Option]
    mix: bool

    @property
    def resources(self) -> Collection[str]:
        return {resource for option in self.kinds.values() for resource in option.uses}

    @property
    def is_open(self) -> bool:
        return len(self.kinds) > 1

    def extremes(self, pin: Pin) -> list[Point]:
        return []

    def compile(self, pin: Pin, curves: Iterable[Bounding]) -> Compiled:
        return Compiled(None, (0.0, 0.0))

    def held(self, stated: Pin, planned: Mapping[str, Any]) -> Pin:
        replicas = stated.count or planned["replicas"]
        only = None if self.is_open else dict.fromkeys(self.kinds, replicas)
        return Pin(replicas, options=stated.options or only or planned["options"])
