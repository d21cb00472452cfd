"""The slopes of some rows of the measures in the continuous genes, for many plans at once.

Vectors here are (plan, gene) or (plan, row).
"""

from typing import Protocol

import numpy as np

from livealloc.problem.arrays import TINY, Bools, Floats, Ints, Sums, as_rows
from livealloc.problem.measures import Slopes

# Beyond this many rows, as with a target on each of many programs, nothing dense is built.
_MOST_DENSE_ROWS = 40
# Conjugate gradients end after this many steps, or once the squared residual is down to this share.
# A Newton step need not be exact. These and the figure above were chosen by trial.
_CONJUGATE_STEPS, _CONJUGATE_TOLERANCE = 25, 1e-6
# Added to the diagonal, as a share of it, since two limits may have the same slopes.
_REGULARISATION = 1e-12


class Jacobian(Protocol):
    def times(self, steps: Floats) -> Floats: ...
    def transposed(self, prices: Floats) -> Floats: ...
    def absolute(self) -> "Jacobian": ...
    def scaled(self, factors: Floats) -> "Jacobian": ...
    def solve(self, weights: Floats, ridge: Floats, active: Bools, right: Floats) -> Floats:
        """x with (J · weights · Jᵀ + ridge) x = right on the active rows, and 0 on the others."""


def build_jacobian(slopes: Slopes, rows: Ints, items: Ints, derivatives: Floats) -> Jacobian:
    """`derivatives` is (feature, gene, plan); gene i belongs to `items[i]`."""
    measures = slopes.measures
    row_place, item_place = np.full(measures.count, -1), np.full(measures.shape[1], -1)
    row_place[rows], item_place[items] = np.arange(len(rows)), np.arange(len(items))
    row, column = row_place[measures.entry_rows], item_place[measures.entry_items]
    kept = np.flatnonzero((row >= 0) & (column >= 0))
    row, column = row[kept], column[kept]
    feature = measures.feature_of_row[rows][row]
    flat = as_rows(derivatives)
    entries = slopes.entries.take(kept, axis=0) * flat.take(feature * len(items) + column, axis=0)
    if measures.outage_count:
        hazards = np.flatnonzero(feature == 0)
        in_outages = slopes.in_outages[np.searchsorted(measures.hazard_entries, kept[hazards])]
        changes = derivatives[measures.outages, column[hazards]]
        entries[hazards] += np.einsum("esp,sep->ep", in_outages, changes)
    if len(rows) > _MOST_DENSE_ROWS:
        return _Sparse(entries, Sums(row, len(rows)), Sums(column, len(items)))
    dense = np.zeros((entries.shape[1], len(rows) * len(items)))
    dense[:, row * len(items) + column] = entries.T
    return _Dense(dense.reshape(len(dense), len(rows), len(items)))


class _Dense:
    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix

    def times(self, steps: Floats) -> Floats:
        return (self._matrix @ steps[:, :, None])[:, :, 0]

    def transposed(self, prices: Floats) -> Floats:
        return (prices[:, None] @ self._matrix)[:, 0]

    def absolute(self) -> Jacobian:
        return _Dense(np.abs(self._matrix))

    def scaled(self, factors: Floats) -> Jacobian:
        return _Dense(self._matrix * factors[:, :, None])

    def solve(self, weights: Floats, ridge: Floats, active: Bools, right: Floats) -> Floats:
        system = (self._matrix * weights[:, None]) @ self._matrix.transpose(0, 2, 1)
        system *= active[:, :, None] & active[:, None]
        diagonal = np.einsum("pii->pi", system)
        diagonal += ridge + _REGULARISATION * diagonal
        if right.shape[1] == 1:
            return np.asarray(right * active / diagonal)
        return np.asarray(
            np.linalg.solve(system, (right * active)[:, :, None])[:, :, 0], dtype=float
        )


class _Sparse:
    def __init__(self, entries: Floats, by_row: Sums, by_column: Sums) -> None:
        self._entries, self._by_row, self._by_column = entries, by_row, by_column

    def times(self, steps: Floats) -> Floats:
        return self._by_row(self._entries * steps.T[self._by_column.groups]).T

    def transposed(self, prices: Floats) -> Floats:
        return self._by_column(self._entries * prices.T[self._by_row.groups]).T

    def absolute(self) -> Jacobian:
        return _Sparse(np.abs(self._entries), self._by_row, self._by_column)

    def scaled(self, factors: Floats) -> Jacobian:
        entries = self._entries * factors.T[self._by_row.groups]
        return _Sparse(entries, self._by_row, self._by_column)

    def solve(self, weights: Floats, ridge: Floats, active: Bools, right: Floats) -> Floats:
        """By conjugate gradients with the Jacobi (diagonal) preconditioner."""
        squared = _Sparse(self._entries**2, self._by_row, self._by_column)
        diagonal = squared.times(weights) + ridge
        solution, residual = np.zeros_like(right), right * active
        direction = residual / diagonal
        size = first_size = (residual * direction).sum(axis=1, keepdims=True)
        for _ in range(_CONJUGATE_STEPS):
            image = (self.times(weights * self.transposed(direction)) + ridge * direction) * active
            length = size / ((direction * image).sum(axis=1, keepdims=True) + TINY)
            solution += length * direction
            residual -= length * image
            previous, size = size, (residual**2 / diagonal).sum(axis=1, keepdims=True)
            if (size <= _CONJUGATE_TOLERANCE * first_size).all():
                break
            direction = residual / diagonal + size / (previous + TINY) * direction
        return solution
