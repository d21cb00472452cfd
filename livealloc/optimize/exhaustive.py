"""Exact methods, for where they are cheap: trying every plan, and merging a series' tables."""

import math
from collections.abc import Iterator

import numpy as np

from livealloc.optimize.stepping import Steps
from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.arrays import Floats
from livealloc.problem.problem import Problem

# Work allowed for trying every plan, and for one step of that, in units of `Problem.size`.
# These and the next two were chosen by trial.
_MOST_WORK, _WORK_AT_ONCE = 10_000_000, 500_000
# Merging costs milliseconds a unit. On a grid, prices do as well for more units than this.
_MOST_GRID_UNITS, _MOST_EXACT_UNITS = 12, 60


def can_enumerate(problem: Problem, table: ChoiceTable) -> bool:
    return table.exact and table.log_plans <= math.log(max(1.0, _MOST_WORK / problem.size))


def every_plan(problem: Problem, table: ChoiceTable) -> Iterator[Floats]:
    """All the plans in the table, in batches."""
    total, batch = int(table.sizes.prod()), max(1, _WORK_AT_ONCE // problem.size)
    strides = np.cumprod(table.sizes) // table.sizes
    for start in range(0, total, batch):
        numbers = np.arange(start, min(start + batch, total))
        yield table.genes_of(numbers // strides[:, None] % table.sizes[:, None])


def can_merge(table: ChoiceTable) -> bool:
    most = _MOST_EXACT_UNITS if table.exact else _MOST_GRID_UNITS
    everyone_shares_budgets = all(
        len(members) == table.count for _, members in table.measures.scopes
    )
    return (
        table.measures.additive
        and everyone_shares_budgets
        and len(np.unique(table.unit_of_gene)) <= most
    )


def merge_series(table: ChoiceTable) -> Steps[tuple[Floats, bool]]:
    """The undominated plans of a series of units, and whether that is all. Yields as it goes.

    This is Kettelle's algorithm, a dynamic programme over undominated partial plans:

        F[k] = undominated {a + b : a in F[k - 1], b in the table of unit k}.
    """
    runs = table.measures.slopes(
        table.features_of(np.zeros((table.count, 1), dtype=np.intp))
    ).of_system
    units = [unit for batch in table.tables for unit in batch.each()]
    # A unit without a choice adds the same to every plan.
    open_ = [
        table.merger.in_series(unit, times)
        for unit, times in zip(units, runs[:, 0], strict=True)
        if unit.genes.size
    ]
    merged, work = (open_ or units)[0], 0
    for unit in open_[1:]:
        work += merged.rows * unit.rows
        if work > _WORK_AT_ONCE:
            work = 0
            yield None
        merged = table.merger.merge(merged, unit, parallel=False)
    genes = np.repeat(
        table.genes_of(np.zeros((table.count, 1), dtype=np.intp)), merged.rows, axis=0
    )
    genes[:, merged.genes[0]] = merged.values[0]
    return genes, merged.exact and table.exact
