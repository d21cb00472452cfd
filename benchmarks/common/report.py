"""The tables of the `speed` and `quality` benchmarks, and the figures in them."""

import argparse
import math
import os
import platform
import statistics
from fnmatch import fnmatch
from importlib.metadata import version

from benchmarks.common.publish import publish, table


def row_options(package, description):
    parser = argparse.ArgumentParser(prog=f"python -m {package}", description=description)
    parser.add_argument(
        "rows",
        nargs="*",
        metavar="ROW",
        help="a row's name, its start, or a pattern. Chosen rows are printed and not published",
    )
    parser.add_argument("--list", action="store_true", help="print the rows' names")
    return parser


def run_tables(benchmark, tables, options):
    """`tables` maps a marker to its header and its rows: a name → a function that returns lines."""
    names = [f"{marker}/{name}" for marker, (_, rows) in tables.items() for name in rows]
    if options.list:
        print("\n".join(names))
        raise SystemExit
    chosen = set() if options.rows else set(names)
    for pattern in options.rows:
        found = [name for name in names if pattern in (name, *name.split("/"))] or [
            name for name in names if fnmatch(name, f"{pattern}*") or fnmatch(name, f"*/{pattern}*")
        ]
        if not found:
            raise SystemExit(f"no row is named {pattern}; --list prints their names")
        chosen.update(found)
    for marker, (header, rows) in tables.items():
        wanted = [row for name, row in rows.items() if f"{marker}/{name}" in chosen]
        if not wanted:
            continue
        text = table(header, [line for row in wanted for line in row()])
        if options.rows:
            print(text, end="\n\n", flush=True)
        else:
            publish(f"{benchmark}-{marker}", text)


def publish_machine(marker, *packages):
    machine = f"{os.cpu_count()} cores ({platform.machine()}), {platform.system()}"
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    publish(marker, f"Measured on {machine}, Python {platform.python_version()}, {versions}.")


def median_seconds(runs, goal):
    return statistics.median(run.seconds_to(goal) for run in runs)


def _rounded(number, digits=2):
    """To `digits` significant ones, but whole numbers whole, and never with an exponent."""
    places = digits - 1 - math.floor(math.log10(abs(number))) if number else 0
    return f"{number:,.{max(places, 0)}f}"


def duration(seconds):
    if math.isinf(seconds):
        return "not reached"
    return f"{_rounded(seconds)} s" if seconds >= 1 else f"{_rounded(seconds * 1e3)} ms"


def ratio(above, below):
    return "" if math.isinf(above) or math.isinf(below) else f"{_rounded(above / below)}×"


def percent(share):
    if math.isinf(share):
        return "no plan"
    return "0%" if abs(share) < 1e-7 else f"{_rounded(share * 100)}%"
