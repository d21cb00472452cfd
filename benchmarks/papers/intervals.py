"""Xu et al.: IP-ICA-MOEA beats IP-MOEA, and the knee of Example 1 is (2, 2, 2, 2, 2)."""

from collections import Counter

import numpy as np
from matplotlib.patches import Rectangle

from benchmarks.papers import report
from benchmarks.papers.runs import INTERVAL_SETTINGS, FrontCase, published
from livealloc.allocation.plans import describe_plans
from livealloc.search import indicators

_ALGORITHMS = ("ip-ica-moea", "ip-moea")


def check(options):
    rows, knees = [], []
    figure = report.panels(list(INTERVAL_SETTINGS))
    for axes, (name, settings) in zip(figure.axes, INTERVAL_SETTINGS.items(), strict=True):
        case, figures = FrontCase(name), []
        for algorithm, colour in zip(_ALGORITHMS, report.COLOURS, strict=False):
            runs = list(case.searches(algorithm, options.seeds, **settings))
            fronts = [published(run).front for run in runs]
            shares = case.shares(fronts)
            plans = [indicators.distinct_feasible_plans(run.result()) for run in runs]
            widths = [indicators.imprecision(each.objectives, each.best_case) for each in fronts]
            figures.append((shares, np.array(plans), np.array(widths)))
            _draw(axes, fronts[report.middle_run(shares)], algorithm, colour)
            knee, count = Counter(map(_knee, runs)).most_common(1)[0]
            knees.append([f"`{name}`", f"`{algorithm}`", *knee, f"{count} of {options.seeds}"])
        (exact,) = case.searches("auto", 1)
        assert exact.proven
        knees.append([f"`{name}`", "the exact front", *_knee(exact), ""])
        measures = (
            ("midpoint hypervolume", ".4f", 1),
            ("distinct feasible plans", "g", 1),
            ("imprecision", ".3f", -1),
        )
        for (measure, style, sign), ours, theirs in zip(measures, *figures, strict=True):
            medians = report.median(ours, style), report.median(theirs, style)
            rows.append(
                [f"`{name}`", measure, *medians, report.verdict(sign * ours, sign * theirs)]
            )
    figure.axes[0].legend(fontsize=8, frameon=False, loc="lower right")
    report.save(figure, "intervals", "cost", "reliability")
    header = ["Case", "Measure", "`ip-ica-moea`", "`ip-moea`", "`ip-ica-moea` is"]
    report.publish_table("intervals", f"Medians of {options.seeds} seeds:", header, rows)
    header = ["Case", "Front", "Replicas", "Reliability", "Cost", "Runs"]
    report.publish_table("knees", "The knee that is chosen most often:", header, knees)


def _knee(search):
    (plan,) = describe_plans(search.problem, published(search).plan, with_modules=True)
    return (
        str(tuple(module["replicas"] for module in plan["modules"].values())),
        "[{:.4f}, {:.4f}]".format(*plan["ranges"]["reliability"]),
        "[{:.2f}, {:.2f}]".format(*plan["ranges"]["uses"]["cost"]),
    )


def _draw(axes, front, label, colour):
    for (most_failing, dearest), (least_failing, cheapest) in zip(
        front.objectives, front.best_case, strict=True
    ):
        sides = (dearest - cheapest, most_failing - least_failing)
        style = {"color": colour, "alpha": 0.15, "linewidth": 0}
        axes.add_patch(Rectangle((cheapest, 1 - most_failing), *sides, **style))
    failing, cost = front.midpoints.T
    marker = "x" if label == _ALGORITHMS[1] else "+"
    axes.plot(cost, 1 - failing, marker, color=colour, label=label, markersize=5)
