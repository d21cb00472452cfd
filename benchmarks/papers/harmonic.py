"""Wang et al.: HaD-MOEA is level with NSGA-II on two objectives, and ahead on three."""

from benchmarks.papers.report import boxes, median, panels, publish_table, save, verdict
from benchmarks.papers.runs import FrontCase

_CASES = ("testing-simple", "testing-complex", "testing-larger", "testing-star")


def check(options):
    rows, figure = [], panels(_CASES)
    for objectives in (2, 3):
        for axes, name in zip(figure.axes, _CASES, strict=True):
            case = FrontCase(name, hours=objectives == 3)
            volumes = {
                algorithm: case.volumes(case.fronts(algorithm, options.seeds))
                for algorithm in ("had-moea", "nsga2")
            }
            medians = map(median, volumes.values())
            rows.append([objectives, f"`{name}`", *medians, verdict(*volumes.values())])
            if objectives == 3:
                boxes(axes, volumes)
    save(figure, "harmonic", "three objectives", "hypervolume")
    header = ["Objectives", "Case", "`had-moea`", "`nsga2`", "`had-moea` is"]
    publish_table("harmonic", f"Median hypervolume of {options.seeds} seeds:", header, rows)
