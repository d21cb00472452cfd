"""The MOSSO paper: it beats NSGA-II and MOPSO on four benchmarks, and 001 is its best variant."""

import numpy as np

from benchmarks.common.cases import RRAP
from benchmarks.papers import report
from benchmarks.papers.runs import FrontCase
from livealloc.optimize.dominance import undominated
from livealloc.search import indicators
from livealloc.search.papers.mosso import VARIANTS

_RIVALS = ("mosso", "nsga2", "mopso")
_SETTINGS = {"population": 100, "generations": 1000}


def check_rivals(options):
    rows, figure = [], report.panels(RRAP)
    for axes, name in zip(figure.axes, RRAP, strict=True):
        case = FrontCase(name)
        fronts = {each: case.fronts(each, options.seeds, **_SETTINGS) for each in _RIVALS}
        # The paper's simulated front: the best of all that any run found.
        pooled = np.vstack([front.objectives for some in fronts.values() for front in some])
        reference = pooled[undominated(pooled)] / case.box
        ours = case.shares(fronts["mosso"])
        for (algorithm, some), colour in zip(fronts.items(), report.COLOURS, strict=True):
            shares = case.shares(some)
            points = [front.objectives / case.box for front in some if len(front)]
            distances = [indicators.generational_distance(each, reference) for each in points]
            rows.append(
                [
                    *(f"`{name}`", f"`{algorithm}`", report.median(shares)),
                    report.median(distances, ".5f"),
                    report.median([indicators.spacing(each) for each in points]),
                    report.median([len(front) for front in some], "g"),
                    "" if algorithm == "mosso" else report.verdict(ours, shares),
                ]
            )
            failing, cost = some[report.middle_run(shares)].objectives.T
            axes.semilogy(cost, failing, ".", color=colour, label=algorithm, markersize=2.5)
        axes.minorticks_off()
    figure.axes[1].legend(fontsize=8, frameon=False, markerscale=3)
    report.save(figure, "swarms", "cost", "unreliability")
    header = ["Case", "Algorithm", "Hypervolume", "GD", "Spacing", "Plans", "`mosso` is"]
    report.publish_table("swarms", f"Medians of {options.seeds} seeds:", header, rows)


def check_variants(options):
    settings = _SETTINGS | {"generations": options.variant_generations}
    cells, figure = {variant: [] for variant in VARIANTS}, report.panels(RRAP)
    for axes, name in zip(figure.axes, RRAP, strict=True):
        case = FrontCase(name)
        shares = {
            variant: case.shares(case.fronts(f"mosso-{variant}", options.seeds, **settings))
            for variant in VARIANTS
        }
        leader = max(shares.values(), key=np.median)
        for variant, values in shares.items():
            level = indicators.rank_sum(values, leader) >= report.LEVEL
            cell = report.median(values)
            cells[variant].append(f"**{cell}**" if level else cell)
        report.boxes(axes, shares)
        axes.tick_params(axis="x", rotation=90)
    report.save(figure, "variants", "variant", "share of the best hypervolume")
    caption = f"Medians of {options.seeds} seeds, after {options.variant_generations} generations:"
    rows = [[f"`mosso-{variant}`", *row] for variant, row in cells.items()]
    report.publish_table("variants", caption, ["Variant", *(f"`{name}`" for name in RRAP)], rows)
