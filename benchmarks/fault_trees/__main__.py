"""Scores the Aralia fault trees beside SCRAM.

Each side reads the XML and gives the exact top probability. SCRAM lists as few products as it
allows. Its start-up is taken to be the time of `scram --version`, and ours is that of Python and
the imports.
"""

import json
import math
import os
import platform
import resource
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from defusedxml.ElementTree import parse

import livealloc
from benchmarks.common.cases import DATA_VARIABLE
from benchmarks.common.publish import ROOT, publish, table
from benchmarks.common.report import duration, ratio
from benchmarks.fault_trees.score import imported, top_probability

_SLOWEST_SHOWN, _RUNS = 5, 3


def main():
    folder = Path(os.environ.get(DATA_VARIABLE, ""), "data", "fault-trees")
    if not (folder.is_dir() and shutil.which("scram")):
        print(f"skipped: needs scram, and data/fault-trees in {DATA_VARIABLE}", file=sys.stderr)
        return
    expected = json.loads((folder / "expected.json").read_text())
    tops = {name: tree["top"] for name, tree in expected.items() if tree["coherent"]}
    with TemporaryDirectory() as scratch:
        # The first run compiles the Python files, as installing does.
        _race(folder / "chinese.xml", tops["chinese"], scratch)
        times = {name: _medians(folder / f"{name}.xml", top, scratch) for name, top in tops.items()}
    ranked = sorted(times, key=lambda name: -times[name][0] - times[name][1])
    groups = {f"`{name}`": [name] for name in ranked[:_SLOWEST_SHOWN]}
    groups[f"the other {len(ranked) - _SLOWEST_SHOWN}"] = ranked[_SLOWEST_SHOWN:]
    groups[f"**all {len(ranked)}**"] = ranked
    rows = [_row(label, [times[name] for name in names]) for label, names in groups.items()]
    header = ["Trees", "Whole process", "SCRAM", "Ratio", "After start-up", "SCRAM", "Ratio"]
    scram = _run(["scram", "--version"])[0].split()[1]
    machine = f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}"
    caption = f"Processor time, as medians of {_RUNS} runs, on {machine}, with SCRAM {scram}:"
    publish("fault-trees", f"{caption}\n\n{table(header, rows, figures_right=True)}")
    publish("fault-trees-allocation", _allocate(imported(folder / "baobab1.xml")))


def _medians(path, top, scratch):
    runs = [_race(path, top, scratch) for _ in range(_RUNS)]
    return list(map(statistics.median, zip(*runs, strict=True)))


def _race(path, top, scratch):
    """Seconds: ours and SCRAM's as whole processes, then each without its start-up."""
    settings = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": scratch}
    printed, ours = _run([sys.executable, "-m", "benchmarks.fault_trees.score", path], settings)
    found, within = map(float, printed.split())
    report = Path(scratch, "report.xml")
    theirs = _run(["scram", "--bdd", "--probability", "true", "-l", "1", path, "-o", report])[1]
    their_top = float(parse(report).find(".//sum-of-products").get("probability"))
    if not all(math.isclose(each, top, rel_tol=1e-5) for each in (found, their_top)):
        raise SystemExit(f"{path.name}: expected {top}; we found {found}, and SCRAM {their_top}")
    return ours, theirs, within, theirs - _run(["scram", "--version"])[1]


def _run(command, settings=()):
    """What it printed, and its processor time."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | dict(settings)
    printed = subprocess.check_output(command, cwd=ROOT, env=environment, text=True)
    return printed, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def _row(label, times):
    totals = list(map(sum, zip(*times, strict=True)))
    pairs = (totals[:2], totals[2:])
    return [label, *(cell for pair in pairs for cell in (*map(duration, pair), ratio(*pair)))]


def _allocate(document):
    started = time.process_time()
    allocation = livealloc.solve(document)
    seconds, plan = time.process_time() - started, allocation["plan"]
    return (
        f"As imported, `baobab1` has {len(document['modules'])} modules and a budget of "
        f"{document['budgets']['cost']} replicas. With the default `search.seconds` of 2, the plan "
        f"lowers its top probability from {top_probability(document):.3g} to "
        f"{plan['unreliability']:.3g}, and is called `{allocation['status']}`. The whole of "
        f"`livealloc.solve` takes {duration(seconds)} of processor time."
    )


if __name__ == "__main__":
    main()
