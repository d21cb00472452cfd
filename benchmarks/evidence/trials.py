"""How often intervals from trials hold a known failure rate, and how fast they are found."""

import time

import numpy as np
from scipy import stats

from benchmarks.common.publish import publish, table
from livealloc.model import apply_change, validate

STATED = 1e-4
PLAIN = {"reliability": 0.99, "need": 2, "replicas": {"max": 9}, "current": {"replicas": 4}}
DEPLOYS = {
    "options": {"rolling": {"reliability": 0.999999}, "canary": {"reliability": 0.9999999}},
    "current": {"options": {"rolling": 1}},
}
ZONED = PLAIN | {"zones": "all", "risks": {"deploys": DEPLOYS}}
ZONES = {"a": 0.9995, "b": 0.9995, "c": 0.999}


def observe(name, scope, trials, failures):
    return {"op": "observe", "name": name, "scope": scope, "trials": trials, "failures": failures}


def coverage(scope, rate, expected_failures):
    """Exactly: each count that may come, by its chance."""
    model = validate({"modules": {"m": {"reliability": 1 - STATED}}})
    trials = round(expected_failures / rate)
    counts, covered = stats.binom(trials, rate), 0.0
    for failures in range(int(counts.ppf(1e-6)), int(counts.isf(1e-6)) + 1):
        after = apply_change(model, [observe("m", scope, trials, failures)]).model
        low, high = after.modules["m"].observed.reliability
        covered += counts.pmf(failures) * (low <= 1 - rate <= high)
    return covered


def observing_time(rng, module, scope, trials, rate):
    """The least processor time of a change on 200 modules. The first has no evidence to read."""
    model = validate({"zones": ZONES, "modules": {f"m{at}": dict(module) for at in range(200)}})
    seconds = []
    for _ in range(11):
        ops = [
            observe(name, scope, trials, int(rng.binomial(trials, rate))) for name in model.modules
        ]
        started = time.process_time()
        model = apply_change(model, ops).model
        seconds.append(time.process_time() - started)
    return f"{1000 * min(seconds[1:]):.0f} ms"


def publish_coverage():
    failures = (3, 10, 30, 100, 1000)
    rows = [
        [f"`{scope}`", f"{ratio:g}×"]
        + [f"{coverage(scope, ratio * STATED, n):.0%}" for n in failures]
        for scope in ("replica", "module")
        for ratio in (0.1, 1, 3, 10, 1000)
    ]
    header = ["scope", "true failure rate", *(f"after {n:,} failures" for n in failures)]
    publish("trials-coverage", table(header, rows, figures_right=True))


def publish_times(rng):
    cases = {
        "one replica": (PLAIN, "replica", 0.002),
        "a module, below its prediction": (PLAIN, "module", 0.002),
        "a module, above it": (PLAIN, "module", 1e-7),
        "with three zones and a risk, below": (ZONED, "module", 0.002),
        "with three zones and a risk, above": (ZONED, "module", 2e-5),
    }
    sizes = {"10³": 10**3, "10⁶": 10**6, "10¹²": 10**12}
    rows = [
        [name, *(observing_time(rng, module, scope, n, rate) for n in sizes.values())]
        for name, (module, scope, rate) in cases.items()
    ]
    header = ["counts of", *(f"{size} trials" for size in sizes)]
    publish("trials-observing", table(header, rows, figures_right=True))


def main():
    publish_times(np.random.default_rng(0))
    publish_coverage()
