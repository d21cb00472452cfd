"""A hierarchy of modules on `nines` cost curves, as arrays for the continuous solvers."""

import numpy as np

from benchmarks.peers.reference import Reference


class Estate:
    """The variable is the nines that a module adds to its least; a cost cap is its upper bound."""

    def __init__(self, document):
        self.reference = reference = Reference(document)
        self.members, self.weights = reference.members, reference.program_weights
        self.worst = 1 - reference.low
        cheapest = reference.score_modules(reference.low[:, None], reference.fewest[:, None])
        self.least_cost = cheapest[1]["cost"][:, 0]
        self.growth = np.log(
            [one["uses"]["cost"]["factor"] for one in document["modules"].values()]
        )
        self.most = np.minimum(
            np.log10(self.worst / (1 - reference.high)),
            np.log(reference.caps / self.least_cost) / self.growth,
        )
        # Each row times the modules' costs is the share of one software's budget that is used.
        self.shares = np.array([mask / budget for mask, budget in reference.software_budgets])

    def cost(self, nines):
        return self.least_cost * np.exp(self.growth * nines)

    def unreliability(self, nines):
        """`nines` is (module,) or (plan, module)."""
        return self.reference.unreliability((self.worst * 10.0**-nines).T)

    def fitted(self, nines):
        """Scale what is spent above the least, so that the tightest budget is just met."""
        extra = self.cost(nines) - self.least_cost
        room = (1 - self.shares @ self.least_cost) / np.maximum(extra @ self.shares.T, 1e-300)
        spent = extra * room.min(axis=-1, keepdims=True)
        return np.minimum(np.log1p(spent / self.least_cost) / self.growth, self.most)
