"""What a search leaves for the next revision: genes and prices by name, and never a score."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from livealloc.problem.arrays import Floats, places_in
from livealloc.problem.genome import Genome


def renamed_keys(keys: list[str], renames: Mapping[str, str]) -> list[str]:
    """Each key is a module's name, alone or before a `|`."""
    # A removed module's choices must not pass to the one that took its name.
    follow = dict.fromkeys(renames.values(), "") | dict(renames)
    split = (key.partition("|") for key in keys)
    return [follow.get(module, module) + bar + choice for module, bar, choice in split]


@dataclass(frozen=True)
class Prices:
    # The measure that was lowered. The prices are in its units, and mean nothing for another.
    objective: str
    # For each other measure, by name, what a unit more of its limit is worth.
    worth: dict[str, float]


@dataclass(frozen=True)
class Retained:
    keys: list[str]
    # Best first.
    genes: Floats
    prices: Prices | None = None

    def renamed(self, renames: Mapping[str, str]) -> "Retained":
        return replace(self, keys=renamed_keys(self.keys, renames)) if renames else self

    def carry(self, genome: Genome, fresh: Floats) -> Floats:
        """The genes laid out for `genome`, with new ones from `fresh`. They still need repair."""
        places = places_in(self.keys, genome.keys)
        carried = np.array(np.broadcast_to(fresh, (len(self.genes), genome.size)))
        carried[:, places >= 0] = self.genes[:, places[places >= 0]]
        return carried
