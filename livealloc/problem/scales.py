"""How usage grows with the number of replicas, as one table to look up."""

import numpy as np

from livealloc.kinds.usage.scales import SCALES, Scale
from livealloc.problem.arrays import XP, Floats


class Scales:
    """The factor for n replicas is `factors[start + n]`; no replicas use nothing."""

    def __init__(self, most_replicas: int) -> None:
        self.most_replicas = most_replicas
        # Whether more replicas never use less, which only a list can break.
        self.rising = True
        self._starts: dict[Scale, int] = {}
        self._factors: list[float] = []
        self._array: Floats = np.empty(0)

    def __len__(self) -> int:
        return len(self._starts)

    @property
    def factors(self) -> Floats:
        if len(self._array) != len(self._factors):
            self._array = np.array(self._factors)
        return self._array

    def start(self, scale: Scale) -> int:
        if scale not in self._starts:
            self._starts[scale] = len(self._factors)
            listed = self._formula(scale) if isinstance(scale, str) else list(scale)
            self._factors += [0.0, *listed]
            self.rising &= listed == sorted(listed)
        return self._starts[scale]

    def _formula(self, name: str) -> list[float]:
        n = np.arange(1.0, self.most_replicas + 1)
        return [float(factor) for factor in SCALES[name](XP, n)]
