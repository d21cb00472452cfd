"""Offspring that differ from their parents in kind, which SQP alone would never reach."""

import numpy as np

from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.arrays import Floats
from livealloc.problem.genome import Genome

# These chances were all chosen by trial. That a child is changed in one, two or three places:
_CHANGE_CHANCES = (0.45, 0.4, 0.15)
# That a mutated continuous choice goes to its lowest, and that a crossover takes a further unit
# from the mate.
_LOWEST_CHANCE, _INHERITED_CHANCE = 0.4, 0.3
# Added to a uniform draw, in favour of swapping within a unit.
_SAME_UNIT_BONUS = 0.5

# The kinds of change are equally likely, so two of them make mutation twice as likely.
_MUTATE, _MUTATE_TOO, _SWAP, _REDRAW, _CROSS = _KINDS = range(5)


def random_genes(table: ChoiceTable, count: int, rng: np.random.Generator) -> Floats:
    """Plans in which each unit takes any row of its table."""
    return table.genes_of(rng.integers(table.sizes[:, None], size=(table.count, count)))


def vary(
    genome: Genome, table: ChoiceTable, parents: Floats, mates: Floats, rng: np.random.Generator
) -> Floats:
    """One child for each parent, changed in one to three places. They still need repair."""
    children, count = parents.copy(), len(parents)
    everyone = np.arange(count)
    changes = 1 + rng.choice(len(_CHANGE_CHANCES), count, p=_CHANGE_CHANCES)
    for turn in range(len(_CHANGE_CHANCES)):
        move = np.where(changes > turn, rng.integers(len(_KINDS), size=count), -1)
        gene = rng.integers(genome.size, size=count)
        same_unit = table.unit_of_gene == table.unit_of_gene[gene, None]

        # A count goes up or down by one; a continuous choice to its lowest, or anywhere.
        low, high = genome.lower[gene], genome.upper[gene]
        to_lowest = rng.random(count) < _LOWEST_CHANCE
        continuous_choice = np.where(to_lowest, low, low + (high - low) * rng.random(count) ** 2)
        stepped = np.where(
            genome.is_whole[gene],
            children[everyone, gene] + rng.choice([-1, 1], count),
            continuous_choice,
        )
        children[everyone, gene] = np.where(
            (move == _MUTATE) | (move == _MUTATE_TOO), stepped, children[everyone, gene]
        )

        # Two like genes trade values, within a unit where they can: another member takes the load.
        alike = (genome.is_whole == genome.is_whole[gene, None]) & (
            genome.is_hours == genome.is_hours[gene, None]
        )
        alike &= children != children[everyone, gene, None]
        other = (alike * (rng.random(alike.shape) + _SAME_UNIT_BONUS * same_unit)).argmax(axis=1)
        swap = np.flatnonzero((move == _SWAP) & alike.any(axis=1))
        first, second = (swap, gene[swap]), (swap, other[swap])
        children[first], children[second] = children[second], children[first]

        # A unit takes any row of its table, or its setting in the mate.
        drawn = random_genes(table, count, rng)
        children = np.where(same_unit & (move == _REDRAW)[:, None], drawn, children)
        further = rng.random((count, table.count)) < _INHERITED_CHANCE
        inherited = same_unit | further[:, table.unit_of_gene]
        children = np.where(inherited & (move == _CROSS)[:, None], mates, children)
    return children
