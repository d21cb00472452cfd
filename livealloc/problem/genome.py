"""The choices that are open in a model, as one vector of genes for each plan."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from livealloc.kinds.options import Options
from livealloc.kinds.units.testing import Testing
from livealloc.problem.arrays import Floats, Ints, ints, starts_with
from livealloc.problem.modules import ModuleArrays
from livealloc.problem.options import OptionArrays

_TAGS = ("|odds", "|hours", "|replicas")


class Choices(NamedTuple):
    """Every choice, open or not, with a column for each plan."""

    continuous_choice: Floats
    replicas: Ints
    counts: Ints


class Genome:
    """Genes are (plan, gene): continuous choices, then replicas, then counts of options."""

    def __init__(
        self,
        names: list[str],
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
        self._inherited: list[str] = []

    @cached_property
    def keys(self) -> list[str]:
        """`module|choice` for each gene: what it is matched by across changes."""
        names, options, first = self._names, self._options, len(self._inherited)
        tags = [_TAGS[tag] for tag in self._tags[first:].tolist()]
        tags += [f"|option|{options.names[option]}" for option in self.counted.tolist()]
        owners = self.owner[first:].tolist()
        return self._inherited + [names[one] + tag for one, tag in zip(owners, tags, strict=True)]

    def inherit_keys(self, previous: "Genome") -> None:
        """Take over the keys of the leading genes that are as they were."""
        if starts_with(self._names, previous._names):
            count = min(self.counts.start, previous.counts.start)
            same = self.owner[:count] == previous.owner[:count]
            same &= self._tags[:count] == previous._tags[:count]
            self._inherited = previous.keys[: count if same.all() else same.argmin()]

    @property
    def _tags(self) -> Ints:
        """For each gene before the counts of options, its place in `_TAGS`."""
        return ints(self.is_hours + 2 * self.is_whole)[: self.counts.start]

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
