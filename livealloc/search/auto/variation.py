"""Offspring that differ from their parents in kind, which polishing alone would never reach."""

import numpy as np

from livealloc.optimize.choice_table import Menu
from livealloc.problem.arrays import Floats
from livealloc.problem.genome import Genome


def vary(
    genome: Genome, menu: Menu, parents: Floats, mates: Floats, rng: np.random.Generator
) -> Floats:
    """One child for each parent, changed in one to three places. They still need repair."""
    children, count = parents.copy(), len(parents)
    everyone = np.arange(count)
    changes = rng.choice([1, 2, 3], count, p=[0.45, 0.4, 0.15])
    for turn in range(3):
        move = np.where(changes > turn, rng.integers(5, size=count), -1)
        gene = rng.integers(genome.size, size=count)
        same_unit = menu.unit_of_gene == menu.unit_of_gene[gene, None]

        # A count goes up or down by one; a level to its lowest, or anywhere.
        low, high = genome.lower[gene], genome.upper[gene]
        level = np.where(rng.random(count) < 0.4, low, low + (high - low) * rng.random(count) ** 2)
        stepped = np.where(
            genome.is_whole[gene], children[everyone, gene] + rng.choice([-1, 1], count), level
        )
        children[everyone, gene] = np.where(
            (move == 0) | (move == 1), stepped, children[everyone, gene]
        )

        # Two like genes trade values, within a unit where they can: another member takes the load.
        alike = (genome.is_whole == genome.is_whole[gene, None]) & (
            genome.is_hours == genome.is_hours[gene, None]
        )
        alike &= children != children[everyone, gene, None]
        other = (alike * (rng.random(alike.shape) + 0.5 * same_unit)).argmax(axis=1)
        swap = np.flatnonzero((move == 2) & alike.any(axis=1))
        first, second = (swap, gene[swap]), (swap, other[swap])
        children[first], children[second] = children[second], children[first]

        # A unit takes any row of its table, or its setting in the mate.
        drawn = menu.random_genes(count, rng)
        children = np.where(same_unit & (move == 3)[:, None], drawn, children)
        inherited = same_unit | (rng.random((count, menu.count)) < 0.3)[:, menu.unit_of_gene]
        children = np.where(inherited & (move == 4)[:, None], mates, children)
    return children
