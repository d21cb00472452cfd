"""What a problem allocates: each module's replicas, followed by each of its risks.

A risk is scored and searched as a module of one replica, in series with its owner's replicas
wherever those stand. Only a plan's description puts the two together again.
"""

from collections.abc import Mapping
from operator import attrgetter

import numpy as np

from livealloc.model.spec import Module
from livealloc.problem.arrays import Bools, Floats, Ints, floats


def part_name(module: str, risk: str) -> str:
    """No module's name has a bar in it, and a rename goes by what is before the first."""
    return f"{module}|risk|{risk}"


class Parts:
    def __init__(self, modules: Mapping[str, Module]) -> None:
        self.specs = modules
        # The names of each module's risks, as parts.
        self.risks: dict[str, tuple[str, ...]] = {}
        counts = np.ones(len(modules), dtype=np.intp)
        if any(map(attrgetter("risks"), modules.values())):
            self.specs = specs = {}
            for at, (name, module) in enumerate(modules.items()):
                specs[name] = module
                if module.risks:
                    own = {part_name(name, risk): spec for risk, spec in module.risks.items()}
                    specs.update(own)
                    self.risks[name], counts[at] = tuple(own), 1 + len(own)
        # For each module, the part that is its replicas; and for each part, its module.
        self.first: Ints = np.cumsum(counts) - counts
        self.module: Ints = np.repeat(np.arange(len(counts)), counts)

    def with_siblings(self, marked: Bools) -> Bools:
        """Along the last axis, marks every part of a module that has a marked one."""
        if not self.risks:
            return marked
        return np.logical_or.reduceat(marked, self.first, axis=-1)[..., self.module]

    def by_module(self, figures: Floats | Bools) -> Floats:
        """Each module's sum over its parts."""
        return floats(np.add.reduceat(figures, self.first, dtype=float) if self.risks else figures)
