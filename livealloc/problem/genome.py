"""The choices that are open in a model, as one vector of genes for each plan."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from livealloc.kinds.options import Options
from livealloc.kinds.units.testing import Testing
from livealloc.problem.arrays import Floats, Ints
from livealloc.problem.modules import ModuleArrays
from livealloc.problem.options import OptionArrays


class Choices(NamedTuple):
    """Every choice, open or not, with a column for each plan."""

    level: Floats
    replicas: Ints
    counts: Ints


class Genome:
    """Genes are (plan, gene): first levels, then numbers of replicas, then counts of options."""

    def __init__(
        self,
        names: Sequence[str],
        modules: ModuleArrays,
        options: OptionArrays,
        high_level: Floats,
        fewest: Ints,
        most: Ints,
    ) -> None:
        self._names, self._modules, self._options, self._fewest = names, modules, options, fewest
        self.leveled = np.flatnonzero(high_level > modules.low_level)
        self.replicated = np.flatnonzero((most > fewest) & (modules.kind != Options.code))
        self.counted = np.flatnonzero(options.pinned < 0)
        group = options.group[self.counted]
        # The module that each gene belongs to.
        self.owner = np.concatenate([self.leveled, self.replicated, options.modules[group]])
        self.size = len(self.owner)
        self.levels = slice(0, len(self.leveled))
        self.replicas = slice(self.levels.stop, self.levels.stop + len(self.replicated))
        self.counts = slice(self.replicas.stop, self.size)
        self.whole = slice(self.levels.stop, self.size)
        self.lower: Floats = np.concatenate(
            [modules.low_level[self.leveled], fewest[self.replicated], np.zeros(len(group))]
        )
        self.upper: Floats = np.concatenate(
            [high_level[self.leveled], most[self.replicated], options.most[group]]
        )
        self.is_whole = np.arange(self.size) >= self.levels.stop
        self.is_hours = ~self.is_whole & (modules.kind[self.owner] == Testing.code)

    @cached_property
    def keys(self) -> list[str]:
        """`module|choice` for each gene: what it is matched by across changes."""
        names, options = self._names, self._options
        tags = ["|hours" if hours else "|odds" for hours in self.is_hours[self.levels].tolist()]
        tags += ["|replicas"] * len(self.replicated)
        tags += [f"|option|{options.names[option]}" for option in self.counted.tolist()]
        return [names[module] + tag for module, tag in zip(self.owner.tolist(), tags, strict=True)]

    def decode(self, genes: Floats) -> Choices:
        """The genes must be repaired ones."""
        columns, plans = genes.T, len(genes)
        level = np.repeat(self._modules.low_level[:, None], plans, axis=1)
        level[self.leveled] = columns[self.levels]
        replicas = np.repeat(self._fewest[:, None], plans, axis=1)
        replicas[self.replicated] = columns[self.replicas]
        counts = np.repeat(self._options.pinned[:, None], plans, axis=1)
        if len(self.counted):
            counts[self.counted] = columns[self.counts]
            replicas[self._options.modules] = self._options.total(counts.astype(float))
        return Choices(level, replicas, counts)

    def encode(self, choices: Choices) -> Floats:
        level, replicas, counts = choices
        parts = [level[self.leveled], replicas[self.replicated], counts[self.counted]]
        return np.ascontiguousarray(np.concatenate(parts).T)
