"""Tables, verdicts and plots for the papers' claims."""

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from benchmarks.common.publish import ROOT, publish, table
from livealloc.search.indicators import rank_sum

LEVEL = 0.05
COLOURS = ("#0072b2", "#d55e00", "#009e73")


def publish_table(marker, caption, header, rows):
    publish(f"papers-{marker}", f"{caption}\n\n{table(header, rows)}")


def verdict(ours, theirs):
    """How `ours` stands, where higher is better, with the rank-sum test's p."""
    p = rank_sum(ours, theirs)
    ahead = np.sign(np.subtract.outer(ours, theirs)).sum() > 0
    word = "level" if p >= LEVEL else "better" if ahead else "worse"
    return f"{word} (p < 0.001)" if p < 0.001 else f"{word} (p = {p:.2g})"


def median(values, style=".4f"):
    return format(np.median(values), style)


def middle_run(values):
    return int(np.argsort(values)[len(values) // 2])


def panels(titles):
    figure = Figure(figsize=(9, 2.8), layout="constrained")
    for axes, title in zip(figure.subplots(1, len(titles)), titles, strict=True):
        axes.set_title(title, fontsize=9)
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def boxes(axes, samples):
    axes.boxplot(
        list(samples.values()),
        tick_labels=list(samples),
        widths=0.6,
        flierprops={"markersize": 3},
        medianprops={"color": COLOURS[1]},
    )
    axes.ticklabel_format(axis="y", useOffset=False)


def save(figure, name, x_label, y_label):
    figure.supxlabel(x_label, fontsize=9)
    figure.supylabel(y_label, fontsize=9)
    path = ROOT / "docs" / "plots" / f"claim-{name}.svg"
    path.parent.mkdir(exist_ok=True)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
