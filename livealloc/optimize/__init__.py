"""The numerical methods. Each is a function of its arguments: none evolves or takes a generator.

Continuous choices: `sqp`, with `dual_qp` and `jacobian`.
Whole numbers: a `choice_table` of `units`, built from `settings` and `tables`; then `lagrangian`
with `closure`, `core_knapsack` and `exhaustive` on it.
"""
