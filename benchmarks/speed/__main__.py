"""The time to a good enough plan, at a client of the service, beside other solvers."""

from functools import partial

from benchmarks.common import cases
from benchmarks.common.report import publish_machine, row_options, run_tables
from benchmarks.common.service import WORKERS
from benchmarks.speed import capacity, races, warmth
from benchmarks.speed.bench import Bench
from benchmarks.speed.plots import plot

_PLOTS = {
    "plans": (
        "unreliability above the best",
        ("add a module to estate-1000", "fleet-1000, cold", "rrap-bridge, cold"),
    ),
    "fronts": (
        "hypervolume below the best",
        ("rrap-series front", "testing-complex front", "testing-100 front"),
    ),
}


def _tables(bench):
    def rows(measure, names, *settings, suffix=""):
        return {name + suffix: partial(measure, bench, name, *settings) for name in names}

    estates = ("estate-1000", "estate-10000")
    sizes = [f"{shape}-{size}" for shape in ("estate", "fleet") for size in (1000, 3000, 10000)]
    return {
        "large": (
            races.RACE_HEADER,
            rows(races.added_module, estates)
            | {
                f"services-{change}": partial(races.changed_services, bench, change)
                for change in races.SERVICE_CHANGES
            }
            | rows(races.cold_fleet, ["fleet-1000"]),
        ),
        "small": (
            races.RACE_HEADER,
            rows(races.cold_fleet, ["fleet-12", "fleet-100"]) | rows(races.cold_rrap, cases.RRAP),
        ),
        "fronts": (
            races.FRONT_HEADER,
            rows(races.cold_front, cases.RRAP, ["cost"], 100, 1000)
            | rows(races.cold_front, cases.TESTING, ["cost"], 200, 200)
            | rows(races.cold_front, cases.TESTING, ["cost", "hours"], 500, 200, suffix="-3d"),
        ),
        "warm": (
            warmth.HEADER,
            {"three-states": partial(warmth.three_states, bench)}
            | rows(warmth.added_module, [*estates, "fleet-1000"])
            | rows(warmth.tighter_budget, ["rrap-bridge"], "cost")
            | rows(warmth.tighter_budget, ["testing-100"], "hours"),
        ),
        "zones": (
            races.ZONES_HEADER,
            rows(races.changed_in_zones, races.SERVICE_CHANGES),
        ),
        "growth": (capacity.GROWTH_HEADER, rows(capacity.growth, sizes)),
        "cores": (capacity.CORES_HEADER, {"all": partial(capacity.cores, bench)}),
        "neighbours": (
            capacity.NEIGHBOUR_HEADER,
            {str(count): partial(capacity.neighbours, bench, count) for count in (0, 1, WORKERS)}
            | {kind: partial(capacity.stuck_neighbours, kind) for kind in ("systems", "what-ifs")},
        ),
    }


def main():
    parser = row_options(__package__, __doc__)
    parser.add_argument("--runs", type=int, default=9, help="how many runs a median is taken of")
    parser.add_argument(
        "--reuse-peers", action="store_true", help="with rows: keep the peers' last results"
    )
    options = parser.parse_args()
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    if options.reuse_peers and not options.rows:
        parser.error("published figures come from one run, so --reuse-peers needs rows")
    with Bench(options.runs, options.reuse_peers) as bench:
        run_tables("speed", _tables(bench), options)
    if not options.rows:
        _publish_plots(bench.panels)
        publish_machine(
            "speed-machine", "numpy", "scipy", "casadi", "highspy", "pymoo", "pygmo", "repyability"
        )


def _publish_plots(panels):
    titles = {title.replace(" (generated)", ""): title for title in panels}
    for name, (axis_label, wanted) in _PLOTS.items():
        plot(name, axis_label, {titles[title]: panels[titles[title]] for title in wanted})


if __name__ == "__main__":
    main()
