"""The long fault run: `python -m benchmarks.faults [--postgres] [--faults N] [--seed N]`.

`tests/faults/injector.py` has the faults, and `checker.py` what must hold. Recovery includes the
client's backoff and a search of up to 0.2 s. The worker stall limit is shortened to 1.5 s, and the
lease to 1 s. On three nodes two faults run at a time. SIGKILL leaves the kernel's cache intact, so
this says nothing about a power cut.
"""

import argparse
import asyncio
import contextlib
import statistics
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.common.publish import publish
from tests.faults.checker import check
from tests.faults.run import run_faults


def main(arguments=()):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.faults", description=__doc__)
    parser.add_argument("--postgres", action="store_true", help="three nodes on PostgreSQL")
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--only", action="append", default=[], metavar="FAULT", help="may be repeated"
    )
    parser.add_argument("--source", type=Path, help="the tree whose server to run, if not this one")
    options = parser.parse_args(arguments)
    if options.source and not (options.source / "livealloc").is_dir():
        parser.error(f"--source must hold the folder livealloc, and {options.source} does not")

    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        database = None
        if options.postgres:
            from tests.support.postgres import Postgres

            database = stack.enter_context(Postgres())
        outcome = asyncio.run(
            run_faults(
                Path(folder),
                faults=options.faults,
                seed=options.seed,
                database=database,
                only=options.only,
                source=options.source,
            )
        )
    breaches = check(outcome.history)
    report = _report(outcome, len(breaches), options, time.monotonic() - started)
    if options.only or options.source:
        print(report)
    else:
        publish("faults-three-nodes" if options.postgres else "faults-one-node", report)
    if breaches:
        raise SystemExit("\n".join(breaches))


def _report(outcome, breaches, options, seconds):
    history = outcome.history
    writes = Counter(write.outcome for write in history.writes)
    changes = sum(len(stream.items) for stream in history.change_streams)
    plans = sum(len(stream.items) for stream in history.allocation_streams)
    deletions = sum(
        (step.method, step.outcome) == ("delete", "acknowledged")
        for steps in history.lives.values()
        for step in steps
    )
    given_up = sum(
        step.method != "get" and step.outcome == "unknown"
        for steps in history.lives.values()
        for step in steps
    )
    lines = [
        f"Seed {options.seed}, {options.faults} faults in {seconds:.0f} s. "
        f"**Breaches found: {breaches}.**",
        "",
        f"The history has {writes['acknowledged']:,} acknowledged writes, {writes['conflict']:,} "
        f"conflicts, {writes['unknown']:,} writes of unknown outcome, {len(history.reads):,} "
        f"reads, {changes:,} pushed changes and {plans:,} pushed plans, over "
        f"{outcome.connections:,} connections. Other systems were deleted {deletions:,} times, "
        f"and {given_up:,} writes to them were given up.",
        "",
        "| fault | times | median recovery | longest |",
        "|---|---:|---:|---:|",
    ]
    for fault, times in sorted(outcome.recoveries.items()):
        timed = [time for time in times if time is not None]
        spread = f"{statistics.median(timed):.2f} s | {max(timed):.2f} s" if timed else " | "
        lines.append(f"| {fault} | {len(times)} | {spread} |")
    return "\n".join(lines)


if __name__ == "__main__":
    main(sys.argv[1:])
