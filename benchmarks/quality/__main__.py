"""How good the plans are at the default settings, against known answers and other solvers."""

from functools import partial

from benchmarks.common import cases
from benchmarks.common.report import publish_machine, row_options, run_tables
from benchmarks.quality import drift, fronts, optima, shapes


def _rows(measure, names, *settings, suffix=""):
    return {name + suffix: partial(measure, name, *settings) for name in names}


_ESTATES, _FLEETS = ("estate-100", "estate-1000"), ("fleet-100", "fleet-1000")
_TABLES = {
    "optima": (
        optima.OPTIMA_HEADER,
        _rows(optima.seeds, cases.RRAP)
        | _rows(optima.public_set, ["fyffe"], "Fyffe's mixes of parts")
        | _rows(optima.public_set, ["networks"], "networks"),
    ),
    "final-fronts": (fronts.FRONT_HEADER, _rows(fronts.final_front, cases.RRAP + cases.TESTING)),
    "intervals": (
        fronts.INTERVAL_HEADER,
        _rows(fronts.interval_front, ["interval-1", "interval-2"]),
    ),
    "targets": (
        optima.TARGETS_HEADER,
        _rows(optima.cheapest_rrap, cases.RRAP)
        | _rows(optima.cheapest_fleet, _FLEETS)
        | _rows(optima.cheapest_estate, _ESTATES)
        | _rows(optima.program_targets, _ESTATES, "reliability", suffix="-programs")
        | _rows(optima.program_targets, _ESTATES, "cost", suffix="-programs-cost")
        | _rows(optima.replicas_for_program_targets, ["fleet-100"], suffix="-programs"),
    ),
    "drift": (drift.HEADER, _rows(drift.drift, ["estate-100", "fleet-100"])),
}


def main():
    parser = row_options(__package__, __doc__)
    parser.add_argument(
        "--seeds", type=int, nargs="+", default=[201, 202], help="of the models in `shapes`"
    )
    options = parser.parse_args()
    table = shapes.ShapesTable(options.seeds)
    run_tables("quality", _TABLES | {"shapes": (shapes.HEADER, table.rows())}, options)
    if table.contradictions:
        raise SystemExit("\n".join(f"contradicted: {line}" for line in table.contradictions))
    if not options.rows:
        publish_machine("quality-machine", "numpy", "scipy", "casadi", "highspy")


if __name__ == "__main__":
    main()
