"""Learns a running system, applies the plan, and holds each prediction against a measurement.

Eight services run as one process for each replica, in three zones, and talk HTTP on loopback. Each
round draws which zones and replicas are down, independently of the last, and sends one request of
each journey. The model is made by `import --sync` from the traces, a table of replicas and
readiness, and the zones' stated figures. Today's replicas, the plan and an even split of its budget
each get a fresh run. A prediction is the middle of the model's interval, and ± is one standard
error.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from benchmarks.common.publish import publish, table
from benchmarks.prediction.running import run
from benchmarks.prediction.shop import EVEN, JOURNEYS, SHOPPER, TODAY, ZONES, zone_of
from tests.support.server import Server, clean_environment

_TRACED_ROUNDS, _MEASURED_ROUNDS = 5000, 10_000
_TOLERANCE = 0.25
_MOST_REPLICAS = 8


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.prediction", description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="only seed 0 is published")
    seed, started = parser.parse_args().seed, time.monotonic()
    with TemporaryDirectory() as name, Server(Path(name)) as server:
        (traces := Path(name, "traces")).mkdir()
        ready = run(TODAY, _TRACED_ROUNDS, f"{seed}.traced", traces).ready
        _learn(server, _inventory(Path(name, "replicas.csv"), ready), traces)
        plan = _plan(server)
        arms = {"before": TODAY, "the plan": plan, "even split": EVEN}
        predictions = {arm: _predict(server, replicas) for arm, replicas in arms.items()}
    runs = {arm: run(replicas, _MEASURED_ROUNDS, f"{seed}.{arm}") for arm, replicas in arms.items()}
    text, holds = _report(arms, predictions, runs)
    text += (
        f" With OpenTelemetry's SDK {version('opentelemetry-sdk')}\non {os.cpu_count()} cores, it"
        f" took {sum(os.times()[:4]):.0f} s of processor time, and {time.monotonic() - started:.0f}"
        f" s in all at a load average of {os.getloadavg()[1]:.0f}."
    )
    print(text) if seed else publish("prediction", text)
    if not holds:
        raise SystemExit("a prediction missed, or the plan did not beat the even split")


def _livealloc(server, *arguments):
    command = [sys.executable, "-m", "livealloc", *map(str, arguments), "--json"]
    environment = clean_environment(LIVEALLOC_URL=server.url)
    output = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
    return json.loads(output.splitlines()[-1])


def _settings(values):
    return [word for path, value in values.items() for word in ("--set", f"{path}={value}")]


def _inventory(path, ready):
    rows = ["module,replicas,min_replicas,max_replicas,reliability,common_cause,zones,cost"]
    for service, count in TODAY.items():
        # A probe also fails when its zone is down, which the model counts by itself.
        in_running_zones = _TRACED_ROUNDS * sum(ZONES[zone_of(service, n)] for n in range(count))
        reliability = ready[service] / in_running_zones
        rows.append(f"{service},{count},1,{_MOST_REPLICAS},{reliability:.4f},0,all,1")
    path.write_text("\n".join([*rows, f"{SHOPPER},1,1,1,1,0,none,0"]))
    return path


def _learn(server, inventory, traces):
    """The zones' figures go in before the traces, whose counts are set against them."""
    _livealloc(server, "import", inventory, "--sync", "shop", "--source", "inventory")
    _livealloc(server, "change", "shop", *_settings({f"zones.{z}": r for z, r in ZONES.items()}))
    _livealloc(server, "import", traces, "--sync", "shop", "--source", "traces")


def _plan(server):
    goal = {"objectives": "[reliability]", "budgets.cost": sum(EVEN.values())}
    modules = _livealloc(server, "change", "shop", *_settings(goal), "--wait")["plan"]["modules"]
    return {service: modules[service]["replicas"] for service in TODAY}


def _predict(server, replicas):
    """Each journey's least and most unreliability."""
    pins = {f"modules.{service}.pin.replicas": count for service, count in replicas.items()}
    ranges = _livealloc(server, "whatif", "shop", *_settings(pins))["plan"]["ranges"]["programs"]
    return {j: sorted(1 - end for end in ranges[f"{SHOPPER} {j}"]) for j in JOURNEYS}


def _mean_and_error(samples):
    mean = fmean(samples)
    return mean, math.sqrt(fmean((each - mean) ** 2 for each in samples) / (len(samples) - 1))


def _report(arms, predictions, runs):
    rows, misses, overall = [], [], {}
    for arm, failed in ((arm, each.failed) for arm, each in runs.items()):
        for journey, (least, most) in predictions[arm].items():
            predicted = (least + most) / 2
            measured, error = _mean_and_error([journey in each for each in failed])
            misses.append(miss := measured / predicted - 1)
            rows.append(
                [
                    *(f"{arm}: {journey}", f"{predicted:.2%}", f"{least:.2%} to {most:.2%}"),
                    *(f"{measured:.2%} ± {error:.2%}", f"{miss:+.0%} ± {error / predicted:.0%}"),
                ]
            )
        # The journeys of one round fail together, so the round is the sample.
        overall[arm] = _mean_and_error([len(each) / len(JOURNEYS) for each in failed])
    totals = [
        [arm, *replicas.values(), sum(replicas.values()), "{:.2%} ± {:.2%}".format(*overall[arm])]
        for arm, replicas in arms.items()
    ]
    worst, (plan, even) = max(map(abs, misses)), (overall[a][0] for a in ("the plan", "even split"))
    parts = [
        table(["replicas", *TODAY, "cost", "failed requests"], totals, figures_right=True),
        table(
            ["journey", "predicted to fail", "interval", "measured", "measured against predicted"],
            rows,
            figures_right=True,
        ),
        f"The largest miss is {worst:.0%}, where {_TOLERANCE:.0%} is allowed. The plan fails"
        f" {plan / even:.2f} times as many requests as the even split.\nThe model is learnt from"
        f" {_TRACED_ROUNDS:,} rounds, and each measurement has {_MEASURED_ROUNDS:,}.",
    ]
    return "\n\n".join(parts), worst <= _TOLERANCE and plan < even


if __name__ == "__main__":
    main()
