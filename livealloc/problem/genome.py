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

    continuous_choice: Floats
    replicas: Ints
    counts: Ints


class Genome:
    """Genes are (plan, gene): continuous choices, then replicas, then counts of options."""

    def __init__(
        self,
        names: Sequence[str],
        modules: ModuleArrays,
        options: OptionArrays,
        highest_choice: Floats,
        fewest: Ints,
        most: Ints,
    ) -> None:
        self._names, self._modules, self._options, self._fewest = names, modules, options, fewest
        self.continuous_owners = np.flatnonzero(highest_choice > modules.lowest_choice)
        self.replicated = np.flatnonzero((most > fewest) & (modules.kind != Options.code))
        self.counted = np.flatnonzero(options.pinned < 0)
        group = options.group[self.counted]
        # The module that each gene belongs to.
        self.owner = np.concatenate(
            [self.continuous_owners, self.replicated, options.modules[group]]
        )
        self.size = len(self.owner)
        self.continuous = slice(0, len(self.continuous_owners))
        self.replicas = slice(self.continuous.stop, self.continuous.stop + len(self.replicated))
        self.counts = slice(self.replicas.stop, self.size)
        self.whole = slice(self.continuous.stop, self.size)
        self.lower: Floats = np.concatenate(
            [
                modules.lowest_choice[self.continuous_owners],
                fewest[self.replicated],
                np.zeros(len(group)),
            ]
        )
        self.upper: Floats = np.concatenate(
            [highest_choice[self.continuous_owners], most[self.replicated], options.most[group]]
        )
        self.is_whole = np.arange(self.size) >= self.continuous.stop
        self.is_hours = ~self.is_whole & (modules.kind[self.owner] == Testing.code)

    @cached_property
    def keys(self) -> list[str]:
        """`module|choice` for each gene: what it is matched by across changes."""
        names, options = self._names, self._options
        tags = ["|hours" if hours else "|odds" for hours in self.is_hours[self.continuous].tolist()]
        tags += ["|replicas"] * len(self.replicated)
        tags += [f"|option|{options.names[option]}" for option in self.counted.tolist()]
        return [names[module] + tag for module, tag in zip(self.owner.tolist(), tags, strict=True)]

    def decode(self, genes: Floats) -> Choices:
        """The genes must be repaired ones."""
        columns, plans = genes.T, len(genes)
        continuous_choice = np.repeat(self._modules.lowest_choice[:, None], plans, axis=1)
        continuous_choice[self.continuous_owners] = columns[self.continuous]
        replicas = np.repeat(self._fewest[:, None], plans, axis=1)
        replicas[self.replicated] = columns[self.replicas]
        counts = np.repeat(self._options.pinned[:, None], plans, axis=1)
        if len(self.counted):
            counts[self.counted] = columns[self.counts]
            replicas[self._options.modules] = self._options.total(counts.astype(float))
        return Choices(continuous_choice, replicas, counts)

    def encode(self, choices: Choices) -> Floats:
        continuous_choice, replicas, counts = choices
        parts = [
            continuous_choice[self.continuous_owners],
            replicas[self.replicated],
            counts[self.counted],
        ]
        return np.ascontiguousarray(np.concatenate(parts).T)
