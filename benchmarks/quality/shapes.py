"""Final plans on the shapes that real systems have, against HiGHS and dynamic programming.

Each figure is the worst of the seeds, and times are processor time. The judge's plan is *proven* to
within 0.01%, or else is only *its best*, with the gap that it left; in zones it seeks no bound. A
negative figure means that livealloc's plan is the better one, and -100% that the judge found none.
"Scarce memory" is 2% above the least that the targets need, and "tight limits" are 0.2% above one
lean plan. The linear relaxation is then a poor guide, and HiGHS's cuts take longer than is allowed.

The judges' answers are kept in `.bench_cache/judges/`, and the model of each case that misses its
goal in `.bench_cache/missed/`.
"""

import json
import math
import sys
from functools import partial
from typing import NamedTuple

from benchmarks.common.audit import audit, contradiction
from benchmarks.common.cache import SCRATCH, cached
from benchmarks.common.measures import figure
from benchmarks.common.report import duration, percent
from benchmarks.peers import regions, service_graph, zoned_graph
from benchmarks.peers.designs import Verdict, minimised_resource
from benchmarks.peers.reference import Reference
from benchmarks.quality.shape_models import SHAPES, stream
from benchmarks.quality.stepping import processor_timed
from livealloc.model import validate
from livealloc.solver import Solver, warm_up

HEADER = (
    "shape",
    "modules",
    "judge",
    "above it",
    "our gap",
    "final after",
    "longest step",
    "wrongly infeasible",
)
# For each size: how far above the best a plan may be, and the processor seconds that HiGHS gets.
_SIZES = {100: (1e-3, 3), 1000: (1e-3, 5), 3000: (1e-2, 8)}
_STREAMS = (
    ("services-budget", 1000),
    ("services-slos", 1000),
    ("services-both", 100),
    ("services-both", 1000),
    ("regions-1of2-budget", 100),
    ("zones-budget", 1000),
)
_CHANGES, _SECONDS_BETWEEN_CHANGES = 30, 0.05
_FRONT_SIZE, _FRONT_GOAL, _FRONT_SAMPLES = 1000, 1e-2, (0.05, 0.25, 0.5, 0.75, 0.95)
_LONGEST_STEP, _OVERRUN = 0.05, 1.1


class _Outcome(NamedTuple):
    # None where neither has a plan, and infinite where only the judge has.
    above: float | None
    gap: float | None
    # The share of the judge's figure that it could not rule out saving.
    doubt: float
    seconds: float
    longest_step: float


class ShapesTable:
    def __init__(self, seeds):
        self._seeds = seeds
        # Claims of livealloc's that a judge disproved, or the other way round.
        self.contradictions = []

    def rows(self):
        cold = {
            f"{name}-{size}": (shape.label, size, partial(self._cold, shape))
            for name, shape in SHAPES.items()
            for size in _SIZES
        }
        warm = {
            f"warm-{name}-{size}": (
                f"{SHAPES[name].label}, after {_CHANGES} changes",
                size,
                partial(self._warm, SHAPES[name]),
            )
            for name, size in _STREAMS
        }
        fronts = {
            name: (label, _FRONT_SIZE, partial(self._front, SHAPES[shape]))
            for name, label, shape in (
                ("front", "points of a front", "services-budget"),
                ("front-targets", "points of a front, program targets", "services-both"),
            )
        }
        return {
            name: partial(self._row, name, *row) for name, row in (cold | warm | fronts).items()
        }

    def _row(self, name, label, size, measure):
        warm_up()
        outcomes = [
            outcome
            for seed in self._seeds
            for outcome in measure(size, seed, f"shapes/{name} --seeds {seed}")
        ]
        aboves = [one.above for one in outcomes if one.above is not None]
        gaps = [one.gap for one in outcomes if one.gap is not None]
        doubt = max(one.doubt for one in outcomes)
        if "regions" in name:
            judge = "exact"
        elif doubt <= service_graph.PROVEN:
            judge = "proven"
        else:
            judge = "its best" + (f", gap {percent(doubt)}" if doubt < 1 else "")
        return [
            [
                label,
                f"{size:,}",
                judge,
                percent(max(aboves)) if aboves else "neither has a plan",
                percent(max(gaps)) if gaps else "",
                duration(max(one.seconds for one in outcomes)),
                duration(max(one.longest_step for one in outcomes)),
                f"{aboves.count(math.inf)} of {len(outcomes)}" if math.inf in aboves else "never",
            ]
        ]

    def _cold(self, shape, size, seed, case):
        model = validate(shape.make(size, seed))
        return [self._judged(shape, size, model, processor_timed(Solver(), model, 1), case)]

    def _warm(self, shape, size, seed, case):
        """Each change but the last interrupts the search before it, as in a busy stream."""
        document, solver = shape.make(size, seed), Solver()
        *earlier, last = validate(document), *stream(document, seed, _CHANGES)
        for revision, model in enumerate(earlier, 1):
            processor_timed(solver, model, revision, _SECONDS_BETWEEN_CHANGES)
        return [self._judged(shape, size, last, processor_timed(solver, last, _CHANGES + 1), case)]

    def _judged(self, shape, size, model, run, case):
        document, final, (goal, seconds) = model.document, run.final, _SIZES[size]
        zoned = "zones" in document
        audit((zoned_graph.ZonedGraph if zoned else Reference)(document), final)
        asked = ((zoned_graph if zoned else service_graph).judge, document, seconds)
        verdict = Verdict(*cached(*asked if "programs" in document else (regions.judge, document)))
        resource = minimised_resource(document)
        ours = figure(final, resource)
        if found := contradiction(final, verdict.best, resource):
            self.contradictions.append(f"{case}: {found}")
        gap = None if math.isinf(ours) else final.get("gap", 1.0)
        outcome = self._outcome(ours, verdict, gap, run, case)
        _report_misses(case, model, [outcome], goal, shape.gap)
        return outcome

    def _front(self, shape, size, seed, case):
        """Each sampled plan is held to the most reliable one that costs no more."""
        document = shape.make(size, seed) | {"budgets": {}}
        model = validate(document | {"objectives": ["reliability", "cost"]})
        run = processor_timed(Solver(), model, 1)
        audit(Reference(model.document), run.final)
        front, outcomes = run.final["front"], []
        if run.final["status"] == "infeasible":
            points = [(math.inf, {})]
        else:
            places = sorted({round(share * (len(front) - 1)) for share in _FRONT_SAMPLES})
            points = [
                (front[at]["unreliability"], {"cost": front[at]["uses"]["cost"]}) for at in places
            ]
        for ours, cap in points:
            asked = document | {"budgets": cap}, 2, _FRONT_GOAL / 10
            verdict = Verdict(*cached(service_graph.judge_plans_only, *asked))
            outcomes.append(self._outcome(ours, verdict, None, run, case))
        print(f"{case}: the front has {len(front)} plans", file=sys.stderr, flush=True)
        _report_misses(case, model, outcomes, _FRONT_GOAL, None)
        return outcomes

    def _outcome(self, ours, verdict, gap, run, case):
        if ours < verdict.bound * (1 - 1e-6):
            self.contradictions.append(f"{case}: {ours} beats the judge's bound, {verdict.bound}")
        if math.isinf(verdict.best):
            above, doubt = None if math.isinf(ours) else -1.0, float(math.isfinite(verdict.bound))
        else:
            above, doubt = ours / verdict.best - 1, 1 - verdict.bound / verdict.best
        return _Outcome(above, gap, doubt, run.seconds, run.longest_step)


def _report_misses(case, model, outcomes, goal, widest_gap):
    worst, misses = max(outcomes, key=lambda one: one.above or 0), []
    if worst.above == math.inf:
        misses.append("infeasible where the judge has a plan")
    elif (worst.above or 0) > goal:
        misses.append(f"{percent(worst.above)} above")
    if worst.gap is not None and worst.gap > widest_gap:
        misses.append(f"a gap of {percent(worst.gap)}")
    if worst.longest_step > _LONGEST_STEP:
        misses.append(f"a step of {duration(worst.longest_step)}")
    if worst.seconds > _OVERRUN * model.search.time_limit:
        misses.append(f"final after {duration(worst.seconds)}")
    if misses:
        path = SCRATCH / "missed" / f"{case.removeprefix('shapes/').replace(' --seeds ', '.')}.json"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(model.document))
        print(f"missed {case}: {', '.join(misses)}", file=sys.stderr, flush=True)
