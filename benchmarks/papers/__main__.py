"""Tests each paper's main claim over many seeds, and redraws the plots of the docs.

The figures depend on the seeds alone, not on the machine or its load.

"Better" and "worse" mean p < 0.05 in a two-sided Wilcoxon rank-sum test, with no correction for the
number of tests. The `interval` and `rrap` cases are the papers' problems. `three-states` has its
paper's shape with other numbers, and the `testing` cases draw from their paper's ranges, with other
structures. The MOSSO paper's NSGA-II has one-point crossover and gathers at one end of the front,
and its MOPSO often finds nothing feasible, so the baselines here are stronger.
"""

import argparse
import sys
import time

from benchmarks.papers import harmonic, intervals, quality, retention, swarms

_SECTIONS = {
    "quality": quality.check,
    "retention": retention.check,
    "harmonic": harmonic.check,
    "intervals": intervals.check,
    "swarms": swarms.check_rivals,
    "variants": swarms.check_variants,
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(_SECTIONS))
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument(
        "--variant-generations", type=int, default=200, help="the paper's 1000 take 5 times as long"
    )
    options = parser.parse_args()
    if unknown := [name for name in options.sections if name not in _SECTIONS]:
        parser.error(f"no section is named {unknown[0]}; choose from {', '.join(_SECTIONS)}")
    if options.seeds < 2 or options.variant_generations < 1:
        parser.error("it takes at least 2 seeds and 1 generation")
    for name in options.sections or _SECTIONS:
        started = time.process_time()
        _SECTIONS[name](options)
        print(f"{name}: {time.process_time() - started:.0f} CPU seconds", file=sys.stderr)


if __name__ == "__main__":
    main()
