"""How good an allocation is. A measure is a shortfall from the best known: lower is better."""

import math

import moocore
import numpy as np

# The shortfall at which a plan of each kind of model is good enough.
ESTATE_GOAL, FLEET_GOAL, RRAP_GOAL = 1e-4, 1e-3, 1e-5


def figure(allocation, resource=None):
    """The plan's unreliability, or its use of `resource`. Infinite if it is not feasible."""
    if allocation["status"] == "infeasible":
        return math.inf
    plan = allocation["plan"]
    return plan["uses"][resource] if resource else plan["unreliability"]


def excess(best, resource=None):
    """The share by which a plan's unreliability, or its use of `resource`, is above `best`."""
    return lambda allocation: figure(allocation, resource) / best - 1


class Box:
    """Hypervolume, as a share of the box from a perfect, free system to the case's corner."""

    def __init__(self, case, resources=("cost",)):
        reliability, cost = case.expected["front"]["corner"]
        most = case.document.get("budgets", {}) | {"cost": cost}
        self.resources = resources
        self.corner = np.array([1 - reliability, *(most[name] for name in resources)])

    def of_points(self, points):
        """`points` is (plan, objective), unreliability first."""
        if not len(points):
            return 0.0
        return float(moocore.hypervolume(points / self.corner, ref=np.ones(len(self.corner))))

    def of(self, allocation):
        if allocation["status"] == "infeasible":
            return 0.0
        points = [
            [plan["unreliability"], *(plan["uses"][name] for name in self.resources)]
            for plan in allocation["front"]
        ]
        return self.of_points(np.array(points))


def front_model(case, resources=("cost",), points=None):
    document = case.document | case.expected["front"].get("patch", {})
    document["objectives"] = ["reliability", *resources]
    return document | ({"search": {"front": points}} if points else {})
