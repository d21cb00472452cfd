"""Scores plans straight from a model's document, by brute force, sharing no code with the product.

Weights are taken from the allocation; they have tests of their own.
"""

from tests.support.oracle.allocations import check_allocation, check_plan
from tests.support.oracle.blocks import modules_in
from tests.support.oracle.choices import check_choice, replica_range, sampled_choices, whole_choices
from tests.support.oracle.modules import (
    HIGH,
    LOW,
    SCALES,
    end_of,
    fewer_than,
    is_chosen,
    module_unreliability,
    module_uses,
    risks_of,
)
from tests.support.oracle.plans import (
    broken_limits,
    every_feasible_plan,
    every_feasible_score,
    mean_unreliabilities,
    score,
    structure_of,
    unreliabilities,
    zone_states,
)

__all__ = [
    "HIGH",
    "LOW",
    "SCALES",
    "broken_limits",
    "check_allocation",
    "check_choice",
    "check_plan",
    "end_of",
    "every_feasible_plan",
    "every_feasible_score",
    "fewer_than",
    "is_chosen",
    "mean_unreliabilities",
    "module_unreliability",
    "module_uses",
    "modules_in",
    "replica_range",
    "risks_of",
    "sampled_choices",
    "score",
    "structure_of",
    "unreliabilities",
    "whole_choices",
    "zone_states",
]
