"""Logs simulated from known growth curves, reported week by week. Tests run these in small.

Each module starts from figures that are wrong by a factor of about 1.5, and is reported for 20
weeks. "Planned" is after ten more. To count rises, each report is made again with 1, 5 and 30 more
failures. A burst has five times the failures expected, and five more.
"""

import math
import os
import platform
import statistics
import time
from itertools import islice

import numpy as np

import livealloc
from benchmarks.common.publish import publish, table
from benchmarks.evidence.curves import CURVES, drawn, guessed
from livealloc.allocation.release import MOST_INTERVALS
from livealloc.estimation.failure_record import Period, Record
from livealloc.evidence.growth.fit import NoEstimateError, fit
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.model import apply_change, validate

WEEKS, HOURS = 20, 40
SPENT = WEEKS * HOURS
AHEAD = SPENT / 2


def week(model, counts):
    ops = [
        {"op": "observe", "name": name, "hours": HOURS, "failures": count}
        for name, count in zip(model.modules, counts, strict=True)
    ]
    return apply_change(model, ops).model


def history(rng, truths, weeks=WEEKS):
    """The model before each week, with that week's counts. It starts from wrong guesses."""
    modules = {f"m{at}": {"testing": guessed(rng, one).testing()} for at, one in enumerate(truths)}
    model = validate({"modules": modules})
    for counts in zip(*(truth.log(rng, weeks, HOURS) for truth in truths), strict=True):
        yield model, counts
        model = week(model, counts)


def reported(rng, truths):
    last = next(islice(history(rng, truths), WEEKS - 1, None))
    return week(*last).document


def covers(interval, truth):
    low, high = interval
    return low <= truth <= (math.inf if high is None else high)


def module_coverage(rng, curve, failures, count):
    """The share of modules whose 90% interval holds the truth, for each figure that has one."""
    truths = [drawn(rng, curve, failures, SPENT) for _ in range(count)]
    hits = {}
    for first in range(0, count, MOST_INTERVALS):
        batch = truths[first : first + MOST_INTERVALS]
        modules = reported(rng, batch)["modules"]
        pinned = {name: module | {"pin": {"hours": AHEAD}} for name, module in modules.items()}
        planned = livealloc.solve({"modules": pinned})["plan"]["modules"]
        for truth, module in zip(batch, planned.values(), strict=True):
            right = {
                "faults_left": truth.faults - truth.found(SPENT),
                "reliability_today": math.exp(-truth.hazard(SPENT)),
                "unit_reliability": math.exp(-truth.hazard(SPENT + AHEAD)),
            }
            for name, interval in module["testing"]["intervals"].items():
                hits.setdefault(name, []).append(covers(interval, right[name]))
    return {name: statistics.fmean(each) for name, each in hits.items()}


def plan_coverage(rng, curve, failures, count):
    """For the whole of five modules in series, whose hours the search chose."""
    hits = []
    for _ in range(count):
        truths = [drawn(rng, curve, failures, SPENT) for _ in range(5)]
        document = reported(rng, truths) | {"budgets": {"hours": 5 * AHEAD}}
        allocation = livealloc.solve(document, generations=8)
        hours = [module["hours"] for module in allocation["plan"]["modules"].values()]
        hazard = sum(truth.hazard(SPENT + more) for truth, more in zip(truths, hours, strict=True))
        hits.append(covers(allocation["release"]["interval"], math.exp(-hazard)))
    return statistics.fmean(hits)


def fit_coverage(rng, curve, failures, count):
    """Of `fit`'s 95% interval for `faults`, among the logs that have an estimate."""
    hits = []
    for _ in range(count):
        truth = drawn(rng, curve, failures, SPENT)
        log = [Period(HOURS * at, HOURS, n) for at, n in enumerate(truth.log(rng, WEEKS, HOURS))]
        try:
            found = fit(Record.of(log), GROWTH_CURVES[curve])
        except NoEstimateError:
            continue
        hits.append(covers(found.intervals["faults"], truth.faults))
    return statistics.fmean(hits)


def rises(rng, curve, failures, count):
    """The reports tried, and in how many more failures raised the reliability: today, and ahead."""
    tried, risen = 0, np.zeros(2, dtype=int)
    for model, counts in history(rng, [drawn(rng, curve, failures, SPENT) for _ in range(count)]):
        afters = [week(model, [n + more for n in counts]) for more in (0, 1, 5, 30)]
        chances = [
            [
                [module.unit.after(t).reliability for t in (0, AHEAD)]
                for module in m.modules.values()
            ]
            for m in afters
        ]
        tried += count
        risen += (np.diff(chances, axis=0) > 1e-9).any(axis=0).sum(axis=0)
    return tried, *risen.tolist()


def alarms(rng, curve, failures, count):
    """The share of reports in the second half that are called a contradiction: true ones, and
    ones with five times the failures that the true curve expects, and five more."""
    truths = [drawn(rng, curve, failures, SPENT) for _ in range(count)]
    false, true = [], []
    for at, (model, counts) in islice(enumerate(history(rng, truths)), WEEKS // 2, None):
        means = [np.diff(truth.found([at * HOURS, (at + 1) * HOURS]))[0] for truth in truths]
        for shares, seen in ((false, counts), (true, [round(5 * mean) + 5 for mean in means])):
            warnings = week(model, seen).warnings
            # A warning of an earlier week says how long ago that was.
            shares.append(sum("failures in the last" in one.message for one in warnings) / count)
    return statistics.fmean(false), statistics.fmean(true)


def observing_time(rng, curve, weeks):
    """The least processor time of five weeks' changes around this one, each on 200 modules."""
    truths = [drawn(rng, curve, 150, weeks * HOURS) for _ in range(200)]
    seconds = []
    for model, counts in islice(history(rng, truths, weeks + 3), weeks - 2, None):
        started = time.process_time()
        week(model, counts)
        seconds.append(time.process_time() - started)
    return f"{1000 * min(seconds):.0f} ms"


def publish_coverage(rng):
    rows = []
    for curve in CURVES:
        for failures in (40, 200):
            each = module_coverage(rng, curve, failures, 1000)
            shares = [each.get(name) for name in ("faults_left", "reliability_today")]
            shares += [each["unit_reliability"], plan_coverage(rng, curve, failures, 100)]
            shares.append(fit_coverage(rng, curve, failures, 200))
            rows.append([f"`{curve}`", failures, *(f"{x:.0%}" if x else "" for x in shares)])
    header = ["curve", "failures", "faults left", "today", "planned", "whole plan", "`fit`, at 95%"]
    publish("testing-coverage", table(header, rows, figures_right=True))


def publish_reports(rng):
    rows = []
    for curve in CURVES:
        counts = (f"{count:,}" for count in rises(rng, curve, 100, 200))
        rows.append([f"`{curve}`", *counts, *(f"{x:.2%}" for x in alarms(rng, curve, 100, 500))])
    header = ["curve", "reports", "raised today", "raised ahead", "false alarms", "bursts named"]
    publish("testing-reports", table(header, rows, figures_right=True))


def publish_times(rng):
    histories = (13, 26, 52)
    rows = [[f"`{c}`", *(observing_time(rng, c, weeks) for weeks in histories)] for c in CURVES]
    header = ["curve", *(f"after {weeks} weeks" for weeks in histories)]
    machine = f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}"
    machine += f", at a load average of {os.getloadavg()[0]:.0f}"
    publish(
        "testing-observing", f"{table(header, rows, figures_right=True)}\n\nMeasured on {machine}."
    )


def main():
    for seed, part in enumerate((publish_times, publish_reports, publish_coverage)):
        part(np.random.default_rng(seed))
