"""Settings that single modules could take, as one table with a row for each."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from livealloc.optimize.tabulation.settings import Settings
from livealloc.optimize.tabulation.tables import Merger
from livealloc.problem.arrays import WORST, Floats, Ints, ints
from livealloc.problem.problem import Problem


class Alternatives(NamedTuple):
    module: Ints
    # (row, slot): values for the module's genes, in the order of `gene_slots`.
    values: Floats
    # (feature, row)
    features: Floats

    @classmethod
    def listed(cls, problem: Problem, slots: Ints) -> "Alternatives":
        """Every whole-number setting within the share caps, with continuous choices on a grid."""
        settings = Settings(problem, Merger(problem))
        alike: dict[Hashable, list[int]] = {}
        for module in np.unique(problem.genome.owner).tolist():
            alike.setdefault(int(settings.shapes[module]), []).append(module)
        parts = []
        for modules in map(ints, alike.values()):
            tables = settings.tables(modules)
            padded = np.minimum(np.arange(slots.shape[1]), tables.genes.shape[1] - 1)
            values = tables.values[:, :, padded].reshape(-1, slots.shape[1])
            features = tables.features[WORST].reshape(-1, len(values))
            parts.append(cls(np.repeat(modules, tables.rows), values, features))
        return cls.join(parts)

    @classmethod
    def seen_in(cls, problem: Problem, slots: Ints, genes: Floats) -> "Alternatives":
        """The setting that each module has in each of some plans, plan by plan."""
        modules = np.unique(problem.genome.owner)
        features = problem.features(problem.genome.decode(genes))[:, modules].transpose(0, 2, 1)
        values = genes[:, slots[modules]].reshape(-1, slots.shape[1])
        return cls(np.tile(modules, len(genes)), values, features.reshape(-1, len(values)))

    @classmethod
    def join(cls, parts: "list[Alternatives]") -> "Alternatives":
        modules, values, features = zip(*parts, strict=True)
        return cls(np.concatenate(modules), np.vstack(values), np.hstack(features))

    def take(self, rows: Ints) -> "Alternatives":
        return Alternatives(self.module[rows], self.values[rows], self.features[:, rows])


def gene_slots(problem: Problem) -> Ints:
    """(module, slot): each module's genes, the last one repeated to fill the row.

    The row of a module without genes means nothing.
    """
    owner = problem.genome.owner
    counts = np.bincount(owner, minlength=len(problem.names))
    places = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
    return ints(np.argsort(owner, kind="stable")[(np.cumsum(counts) - counts)[:, None] + places])
