"""Exact methods, for where they are cheap: trying every plan, and merging a series' tables."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from livealloc.optimize.choice_table import Menu
from livealloc.problem.arrays import Floats
from livealloc.problem.problem import Problem

# Work allowed for trying every plan, and for one step of that, in units of `Problem.size`.
_MOST_WORK, _WORK_AT_ONCE = 10_000_000, 500_000
# Merging costs milliseconds a unit. On a grid, prices do as well for more units than this.
_MOST_GRID_UNITS, _MOST_EXACT_UNITS = 12, 60


def can_enumerate(problem: Problem, menu: Menu) -> bool:
    return menu.exact and menu.log_plans <= math.log(max(1.0, _MOST_WORK / problem.size))


def every_plan(problem: Problem, menu: Menu) -> Iterator[Floats]:
    """All the plans on the menu, in batches."""
    total, batch = int(menu.sizes.prod()), max(1, _WORK_AT_ONCE // problem.size)
    strides = np.cumprod(menu.sizes) // menu.sizes
    for start in range(0, total, batch):
        numbers = np.arange(start, min(start + batch, total))
        yield menu.genes_of(numbers // strides[:, None] % menu.sizes[:, None])


def can_merge(menu: Menu) -> bool:
    most = _MOST_EXACT_UNITS if menu.exact else _MOST_GRID_UNITS
    everyone_shares_budgets = all(len(members) == menu.count for _, members in menu.measures.scopes)
    return (
        menu.measures.additive
        and everyone_shares_budgets
        and len(np.unique(menu.unit_of_gene)) <= most
    )


def merge_series(menu: Menu) -> Generator[None, None, tuple[Floats, bool]]:
    """The undominated plans of a series of units, and whether that is all. Yields as it goes."""
    runs = menu.measures.slopes(
        menu.features_of(np.zeros((menu.count, 1), dtype=np.intp))
    ).of_system
    tables = [table for batch in menu.tables for table in batch.each()]
    # A unit without a choice adds the same to every plan.
    open_ = [
        menu.merger.in_series(table, times)
        for table, times in zip(tables, runs[:, 0], strict=True)
        if table.genes.size
    ]
    merged, work = (open_ or tables)[0], 0
    for table in open_[1:]:
        work += merged.rows * table.rows
        if work > _WORK_AT_ONCE:
            work = 0
            yield
        merged = menu.merger.merge(merged, table, parallel=False)
    genes = np.repeat(menu.genes_of(np.zeros((menu.count, 1), dtype=np.intp)), merged.rows, axis=0)
    genes[:, merged.genes[0]] = merged.values[0]
    return genes, merged.exact and menu.exact
