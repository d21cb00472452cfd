"""How one plan's figures answer to a small change in each continuous choice."""

import numpy as np

from livealloc.problem.arrays import Floats
from livealloc.problem.guards import DIFFERENCE_BOUNDS, DIFFERENCE_SHARE
from livealloc.problem.problem import Problem

# In the module's own unit: a continuous choice this near a bound is reported as at it.
_AT_BOUND = 1e-7


class Margins:
    def __init__(self, problem: Problem, genes: Floats) -> None:
        genome, modules = problem.genome, problem.modules
        self.choices = choices = genome.decode(genes)
        # Whether each module stands anywhere in the structure.
        self.in_use = np.zeros(modules.count, dtype=bool)
        self.in_use[problem.measures.structure.leaf_items] = True
        unit = modules.scale_at(choices.continuous_choice)[:, 0]
        span = (modules.highest_choice - modules.lowest_choice) / unit
        step = np.clip(DIFFERENCE_SHARE * span, *DIFFERENCE_BOUNDS)[:, None]
        around = choices.continuous_choice + step * unit[:, None] * np.array([0.0, -1.0, 1.0])
        features = modules.evaluate(around, np.repeat(choices.replicas, 3, axis=1))
        # (feature, module, 1), as is `features`.
        self.derivatives = (features[:, :, 2:] - features[:, :, 1:2]) / (2 * step)
        self.features = np.ascontiguousarray(features[:, :, :1])
        if problem.options.count:
            self.features = problem.features(choices)
        self.slopes = problem.measures.slopes(self.features)
        self.values = self.slopes.values[:, 0]
        continuous_choice, near = choices.continuous_choice[:, 0], _AT_BOUND * unit
        self.at_lowest = continuous_choice <= modules.lowest_choice + near
        self.at_highest = continuous_choice >= modules.highest_choice - near
        # At the maximum, or at what the share cap allows.
        self.at_ceiling = continuous_choice >= problem.choice_ceiling(choices.replicas)[:, 0] - near
