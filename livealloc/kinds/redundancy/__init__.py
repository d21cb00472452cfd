"""How replicas stand in for each other. The first scheme that a module asks for is its own."""

from livealloc.fields.registry import load_kinds
from livealloc.kinds.redundancy.base import Redundancy

REDUNDANCY_SCHEMES: dict[str, type[Redundancy]] = load_kinds(
    __name__,
    Redundancy,
    "standby",
    "majority",
    "by_load",
    "k_out_of_n",
    "active",
)
