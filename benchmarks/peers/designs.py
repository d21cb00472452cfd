"""Every whole-number design of each module, scored by the peers' model."""

import itertools
from typing import NamedTuple

import numpy as np


class Designs(NamedTuple):
    fails: np.ndarray
    uses: dict


def module_designs(reference):
    """One `Designs` for each module: its counts of replicas, or its mixes of options."""
    replicas = np.minimum(
        reference.fewest[:, None] + np.arange((reference.most - reference.fewest).max() + 1),
        reference.most[:, None],
    )
    fails, uses = reference.score_modules(reference.low[:, None] + 0.0 * replicas, replicas)
    designs = []
    for place, (name, spec) in enumerate(reference.modules.items()):
        counts = range(reference.fewest[place], reference.most[place] + 1)
        if options := spec.get("options"):
            mixes = [
                np.bincount(mix, minlength=len(options))
                for total in counts
                for mix in itertools.combinations_with_replacement(range(len(options)), total)
            ]
            designs.append(Designs(*reference.score_mix(name, np.array(mixes).T)))
        else:
            own = place, slice(len(counts))
            designs.append(Designs(fails[own], {key: used[own] for key, used in uses.items()}))
    return designs


class Verdict(NamedTuple):
    """A judge's answer, as an unreliability or a cost. Either figure is infinite for "no plan"."""

    # Of a plan that it found.
    best: float
    # No plan is below this.
    bound: float


def minimised_resource(document):
    """`cost` if that is the model's one objective, or None if reliability is."""
    implied = "target" in document and not document.get("budgets")
    objectives = document.get("objectives", ["cost" if implied else "reliability"])
    return "cost" if objectives == ["cost"] else None
