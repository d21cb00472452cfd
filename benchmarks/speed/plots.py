"""Quality against time, as small SVG files beside the docs."""

import math

import matplotlib
from matplotlib.figure import Figure

from benchmarks.common.publish import ROOT

_FLOOR, _CEILING = 1e-6, 10
_BELOW = {"bbox_to_anchor": (0.5, -0.22), "columnspacing": 1, "handlelength": 1.2}
_PEER_COLOURS = ("#d55e00", "#009e73", "#cc79a7", "#8a6d00")


def plot(name, axis_label, panels):
    """`panels` maps a title to its goal, or None, and each solver's (seconds, shortfall) pairs."""
    figure = Figure(figsize=(9, 3), layout="constrained")
    for axes, (title, (goal, traces)) in zip(
        figure.subplots(1, len(panels)), panels.items(), strict=True
    ):
        peer_colours = iter(_PEER_COLOURS)
        for solver, trace in traces.items():
            colour = "#0072b2" if solver == "livealloc" else next(peer_colours)
            points = [(at, max(short, _FLOOR)) for at, short in trace if math.isfinite(short)]
            if points:
                style = {"color": colour, "marker": "o", "markersize": 4, "markevery": [-1]}
                axes.step(*zip(*points, strict=True), where="post", label=solver, **style)
        if goal is not None:
            axes.axhline(goal, color="grey", linestyle=":", linewidth=1)
        axes.set(xscale="log", yscale="log", xlim=(1e-3, 30))
        axes.set_ylim(top=min(axes.get_ylim()[1], _CEILING))
        axes.set_title(title, fontsize=9)
        axes.set_xlabel("seconds", fontsize=8)
        axes.yaxis.set_major_formatter(lambda share, _: f"{share * 100:g}%")
        axes.xaxis.set_major_formatter(lambda seconds, _: f"{seconds:g}")
        axes.minorticks_off()
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(fontsize=7, frameon=False, loc="upper center", ncols=3, **_BELOW)
    figure.axes[0].set_ylabel(axis_label, fontsize=8)
    path = ROOT / "docs" / "plots" / f"{name}.svg"
    path.parent.mkdir(exist_ok=True)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
