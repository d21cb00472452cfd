"""What livealloc is measured against. None of it shares code with livealloc.

- IPOPT starts from its last answer and multipliers. It is charged for building the changed problem
  and for the fewest iterations that reach the goal. The fastest of six setups counts.
- After a change HiGHS has its last plan and the tangent there, and its programme is loaded off the
  clock. It solves the whole programme, with no columns fixed beforehand. The fastest of three
  setups counts.
- pygmo's time is the median of three seeds, and pymoo has one. Both repair hours into their budget.
- SciPy's DE starts again whenever it settles, for up to 3 s. The median of nine seeds counts.
- RePyability gets up to 10 s. It shows no plan until it ends, so it is charged its whole run.

`reference` scores again each plan that ends a run. A benchmark fails if a figure differs by more
than one part in 10⁸, if a limit is broken, or if a known plan contradicts `optimal`, `bound` or
`gap`.
"""
