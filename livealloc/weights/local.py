"""Local weights: how one parent shares itself among its children.

A source's masses are scaled down if they sum to more than 1. If they sum to less, the rest goes to
the children that no source mentions, or to ignorance if there are none. Each mass is multiplied by
the source's trust, and what that removes becomes ignorance. After Dempster's rule, each group's
mass is split evenly among its members, and ignorance is dropped. A child with no mass gets the mean
of the others, and the result is scaled to 1.
"""

import math
from dataclasses import dataclass

from livealloc.errors import InvalidError
from livealloc.fields.checker import listed
from livealloc.model.spec import Opinion, Parent
from livealloc.weights.dempster import Effort, Evidence, combine

# Masses such as 0.7, 0.2 and 0.1 leave a remainder in binary that nobody meant.
_ROUNDING = 1e-12


@dataclass(frozen=True, slots=True)
class SourceMasses:
    source: str
    trust: float
    # After discounting by trust, under keys such as `a` and `a|b`. With ignorance they sum to 1.
    masses: dict[str, float]
    ignorance: float


@dataclass(frozen=True, slots=True)
class LocalExplanation:
    sources: tuple[SourceMasses, ...]
    # Dempster's K: the share of the joint mass on which the sources contradict each other.
    conflict: float
    weights: dict[str, float]


def local_weights(parent: Parent, effort: Effort | None = None) -> dict[str, float]:
    """Each child's weight, summing to 1. Raises InvalidError on total conflict."""
    opinions = parent.opinions
    if len(opinions) == 1 and opinions[0].trust and len(opinions[0].masses) == len(parent.children):
        # Nearly every parent of a large model: one mass for each child, and nothing to combine.
        masses = opinions[0].masses
        shares = {child: mass for group, mass in masses.items() for child in group if mass}
        if len(shares) == len(masses) == sum(map(len, masses)):
            return scaled_to_one(shares)
    joint, _ = _combine_all(parent, _sources(parent), effort or Effort())
    return _share_out(joint, parent.children)


def explain_local(parent: Parent) -> LocalExplanation:
    sources = _sources(parent)
    _, agreed = _combine_all(parent, sources, Effort())
    described = tuple(
        SourceMasses(
            opinion.source,
            opinion.trust,
            evidence.singles
            | {"|".join(sorted(group)): mass for group, mass in evidence.groups.items()},
            evidence.ignorance,
        )
        for opinion, evidence in zip(parent.opinions, sources, strict=True)
    )
    return LocalExplanation(described, max(0.0, 1 - agreed), local_weights(parent))


def scaled_to_one(amounts: dict[str, float]) -> dict[str, float]:
    total = math.fsum(amounts.values())
    return {name: amount / total for name, amount in amounts.items()}


def _sources(parent: Parent) -> list[Evidence]:
    mentioned = (group for opinion in parent.opinions for group in opinion.masses)
    unmentioned = frozenset(parent.children).difference(*mentioned)
    return [_discounted(opinion, unmentioned) for opinion in parent.opinions]


def _discounted(opinion: Opinion, unmentioned: frozenset[str]) -> Evidence:
    trust = opinion.trust
    evidence = Evidence(ignorance=1 - trust)
    for group, mass in opinion.masses.items():
        if trust * mass:
            evidence.add(group, trust * mass)
    unassigned = 1 - math.fsum(opinion.masses.values())
    if unassigned > _ROUNDING and trust:
        if unmentioned:
            evidence.add(unmentioned, trust * unassigned)
        else:
            evidence.ignorance += trust * unassigned
    return evidence


def _combine_all(parent: Parent, sources: list[Evidence], effort: Effort) -> tuple[Evidence, float]:
    joint = sources[0] if sources else Evidence(ignorance=1.0)
    agreed_in_all = 1.0
    for count, evidence in enumerate(sources[1:], 2):
        joint, agreed = combine(joint, evidence, effort)
        if not agreed:
            so_far = zip(parent.opinions[:count], sources, strict=False)
            certain = [opinion.source for opinion, source in so_far if not source.ignorance]
            names = listed(certain or [opinion.source for opinion in parent.opinions], "and")
            raise InvalidError(
                f"the sources {names} are in total conflict: no child is allowed by all of them. "
                "Lower the trust of one below 1"
            )
        agreed_in_all *= agreed
    return joint, agreed_in_all


def _share_out(joint: Evidence, children: tuple[str, ...]) -> dict[str, float]:
    shares = dict(joint.singles)
    for group, mass in joint.groups.items():
        for child in group:
            shares[child] = shares.get(child, 0.0) + mass / len(group)
    total = math.fsum(shares.values())
    if not total:
        return dict.fromkeys(children, 1 / len(children))
    mean = 1 / len(shares)
    return scaled_to_one(
        {child: shares[child] / total if child in shares else mean for child in children}
    )
