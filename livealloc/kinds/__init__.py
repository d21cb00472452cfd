"""What a model is made of, with one class for each kind: its fields, checks and formula.

Each folder's `__init__` is its registry, and its `base` says what a new kind must define. Nothing
here imports numerics: a formula is handed its array module, `xp`.
"""
