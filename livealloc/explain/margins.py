"""How one plan's figures answer to a small change in each level."""

import numpy as np

from livealloc.optimize.guards import DIFFERENCE_BOUNDS, DIFFERENCE_SHARE
from livealloc.problem.arrays import Floats
from livealloc.problem.problem import Problem

# In the module's own unit: a level this near a bound is reported as at it.
_AT_BOUND = 1e-7


class Margins:
    def __init__(self, problem: Problem, genes: Floats) -> None:
        genome, modules = problem.genome, problem.modules
        self.choices = choices = genome.decode(genes)
        # Whether each module stands anywhere in the structure.
        self.in_use = np.zeros(modules.count, dtype=bool)
        self.in_use[problem.measures.structure.leaf_items] = True
        unit = modules.level_unit
        span = (modules.high_level - modules.low_level) / unit
        step = np.clip(DIFFERENCE_SHARE * span, *DIFFERENCE_BOUNDS)[:, None]
        around = choices.level + step * unit[:, None] * np.array([0.0, -1.0, 1.0])
        features = modules.evaluate(around, np.repeat(choices.replicas, 3, axis=1))
        # (feature, module, 1), as is `features`.
        self.derivatives = (features[:, :, 2:] - features[:, :, 1:2]) / (2 * step)
        self.features = np.ascontiguousarray(features[:, :, :1])
        if problem.options.count:
            self.features = problem.features(choices)
        self.slopes = problem.measures.slopes(self.features)
        self.values = self.slopes.values[:, 0]
        level, near = choices.level[:, 0], _AT_BOUND * unit
        self.at_lowest = level <= modules.low_level + near
        self.at_highest = level >= modules.high_level - near
        # At the maximum, or at what the share cap allows.
        self.at_ceiling = level >= problem.level_ceiling(choices.replicas)[:, 0] - near
