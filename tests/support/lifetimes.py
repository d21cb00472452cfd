"""Lifetimes and standby by other means than livealloc's: scipy's distributions, a Markov chain,
nested quadrature and simulation."""

import numpy as np
from scipy import integrate, linalg, stats

HOURS = {"rate": 1, "fit": 1e9, "per_million_hours": 1e6}
# Every way to write a lifetime, and every place for one.
HARDWARE = {
    "mission": "1y",
    "target": {"fit": 90000},
    "zones": {"bay": {"rate": 1e-7}},
    "modules": {
        "fpga": {
            "reliability": {"fit": {"min": 50, "max": 500}},
            "pin": {"unit_reliability": {"fit": 90}},
        },
        "fan": {"reliability": {"per_million_hours": [1, 2]}, "zones": ["bay"]},
        "disk": {"reliability": {"min": {"mttf": "9y"}, "max": {"mttf": "90y"}}},
        "link": {"reliability": {"mtbf": "30d", "mttr": {"min": "10m", "max": "8h"}}},
        "pump": {
            "reliability": {"weibull": {"shape": 1.5, "scale": "4y"}},
            "replicas": {"max": 3},
            "standby": {"switch": "99%", "optional": True},
            "risks": {"leak": {"reliability": [{"fit": 300}, {"fit": 100}]}},
        },
        "cell": {
            "reliability": {"mtbf": "20y"},
            "replicas": 3,
            "need": 2,
            "standby": {"dormant": 0.1},
        },
        "valve": {
            "options": {"a": {"reliability": {"gamma": {"shape": 2, "rate": 1e-5}}}},
            "mix": False,
            "standby": True,
        },
    },
}


def distribution(written):
    ((key, figure),) = written.items()
    if key == "weibull":
        return stats.weibull_min(figure["shape"], scale=figure["scale"])
    if key == "gamma":
        return stats.gamma(figure["shape"], scale=1 / figure["rate"])
    return stats.expon(scale=HOURS[key] / figure if key in HOURS else figure)


def with_a_perfect_switch(written, mission, replicas, need=1, dormant=0):
    unit = distribution(written)
    if "gamma" in written:
        return stats.gamma(replicas * unit.args[0], **unit.kwds).sf(mission)
    if "weibull" in written:
        return _weibulls_in_turn(mission, replicas, **written["weibull"])
    rates = (need + dormant * np.arange(replicas - need, -1, -1)) / unit.mean()
    return linalg.expm((np.diag(-rates) + np.diag(rates[:-1], 1)) * mission)[0].sum()


def _weibulls_in_turn(time, units, shape, scale):
    spent = (max(time, 0) / scale) ** shape
    if units == 1:
        return np.exp(-spent)

    def later(hazard):
        left = time - scale * hazard ** (1 / shape)
        return np.exp(-hazard) * _weibulls_in_turn(left, units - 1, shape, scale)

    return np.exp(-spent) + integrate.quad(later, 0, spent, epsabs=1e-11, epsrel=1e-11)[0]


def module_reliability(written, mission, replicas, need=1, standby=None):
    """And whether standby is better than active."""
    one = distribution(written).sf(mission)
    active = stats.binom.sf(need - 1, replicas, one)
    if standby is None:
        return active, False
    switch, dormant = standby.get("switch", 1), standby.get("dormant", 0)
    perfect = with_a_perfect_switch(written, mission, replicas, need, dormant)
    waiting = switch * perfect + (1 - switch) * one**need
    return max(waiting, active) if standby.get("optional") else waiting, waiting > active + 1e-12


def simulated(written, mission, replicas, need, standby, runs, rng):
    """Each spare has a clock for failing as it waits, and a life that starts when it is needed."""
    unit, dormant = distribution(written), standby.get("dormant", 0)
    ends = unit.rvs((runs, need), random_state=rng)
    switches = rng.random(runs) < standby.get("switch", 1)
    for _ in range(replicas - need):
        ends.sort(axis=1)
        waits = unit.rvs(runs, random_state=rng) / dormant if dormant else np.inf
        ends[:, 0] += unit.rvs(runs, random_state=rng) * (switches & (waits > ends[:, 0]))
    return (ends.min(axis=1) > mission).mean()
