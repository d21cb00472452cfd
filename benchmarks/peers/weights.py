"""A hierarchy's global weights, written apart from livealloc's. It knows no opinions."""

import math
from collections import defaultdict


def program_and_module_weights(document):
    software = document.get("software")
    if software:
        top = _scaled({name: one["budgets"]["cost"] for name, one in software.items()})
        functions = _next_layer(top, software, "functions")
        programs = _next_layer(functions, document["functions"], "programs")
    else:
        programs = _scaled({k: one.get("weight", 1) for k, one in document["programs"].items()})
    return programs, _next_layer(programs, document["programs"], "modules")


def _scaled(masses):
    total = sum(masses.values())
    return {name: mass / total for name, mass in masses.items()}


def _next_layer(weights, parents, key):
    """Dempster's rule in closed form, with the factor that all children share divided out."""
    logs = defaultdict(float)
    for name, parent in parents.items():
        children = parent[key]
        local = _scaled(children if isinstance(children, dict) else dict.fromkeys(children, 1))
        if len(parents) == 1:
            return local
        odds = weights[name] / (1 - weights[name])
        for child, share in local.items():
            logs[child] += math.log1p(odds * share)
    return _scaled({child: math.expm1(value) for child, value in logs.items()})
