"""What no budget can buy: the most that a model's modules could give, and what sets it."""

import math

import numpy as np

from livealloc.allocation.hardware import beats_active
from livealloc.allocation.plans import Json, describe_chances
from livealloc.explain.causes import deciding
from livealloc.explain.relaxing import without_budgets
from livealloc.explain.standing.trimming import without_waste
from livealloc.kinds.options import Options
from livealloc.kinds.redundancy.common_cause import common_part, common_share
from livealloc.kinds.redundancy.standby import Standby
from livealloc.problem.arrays import TINY, XP, Floats, floats, unreliability_of
from livealloc.problem.guards import NEGLIGIBLE_CHANCE
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem, overshoot
from livealloc.problem.rows import Column

# A plan is at its ceiling when no spending would spare it more than this share of its failures.
_NEAR = 0.05
_MOST_CAUSES = 10
# A cause with less than this share is not worth naming.
_LEAST_SHARE = 1e-3


def describe_ceiling(problem: Problem, plan: Population, assumed: Json) -> Json | None:
    """None where some budget would help. `assumed` has the names that have each such figure."""
    if len(problem.modules.overloaded) or _capped_row(problem, problem, plan) is None:
        return None
    free = without_budgets(problem)
    if (row := _capped_row(problem, free, plan)) is None:
        return None
    described = describe_chances(free.floor[row])
    if row != SYSTEM:
        described["program"] = free.limits.names[row].removesuffix(".target")
    if not plan.feasible[0]:
        described["target"] = free.limits.stated[row]
    elif problem.objective_rows == [SYSTEM] and (lean := without_waste(problem, plan)) is not plan:
        used = lean.values[0, problem.usage].tolist()
        described["enough"] = dict(zip(problem.resources, used, strict=True))
    return described | _causes(free, row, assumed)


def _capped_row(problem: Problem, free: Problem, plan: Population) -> int | None:
    """Of `free`: the target that is furthest out of reach, or a system that is near its best."""
    rows = np.flatnonzero(free.measures.feature_of_row == 0)
    floor, allowed = free.floor[rows], free.limits.allowed[rows]
    if not plan.feasible[0]:
        # Nothing in particular stands in the way of 100%.
        beyond = overshoot(floor, allowed) * (allowed > NEGLIGIBLE_CHANCE)
        return int(rows[beyond.argmax()]) if beyond.any() else None
    planned = unreliability_of(plan.values[0, problem.measures.feature_of_row == 0])
    is_near = (unreliability_of(floor) >= planned * (1 - _NEAR)).all()
    can_spend = problem.genome.size and problem.resources
    return SYSTEM if is_near and can_spend and floor[0] > NEGLIGIBLE_CHANCE else None


def _causes(problem: Problem, row: int, assumed: Json) -> Json:
    features = problem.least_features[:, :, None]
    by_part, by_zone = deciding(problem, features, problem.measures.slopes(features), row)
    total = float(by_part.sum() + sum(by_zone)) or 1.0
    modules, parts = problem.modules, problem.parts
    common, failover = _uncovered_shares(problem, features[0, :, 0])
    switch = _switch_shares(problem, features[0, :, 0])
    is_risk = np.ones(modules.count, dtype=bool)
    is_risk[parts.first] = False
    is_open = (modules.highest_choice > modules.lowest_choice) | (modules.most > modules.fewest)
    is_open[problem.options.modules] |= problem.options.pinned[problem.options.starts] < 0
    rest = np.maximum(1 - common - failover - switch, 0.0) * ~is_risk
    fractions = {
        "common_cause": common,
        "failover": failover,
        "switch": switch,
        "risk": is_risk,
        "fixed": rest * ~is_open,
        "maximum": rest * is_open,
    }
    shares = {kind: by_part * each / total for kind, each in fractions.items()}
    shares["zone"] = np.array(by_zone) / total
    zones, causes = list(problem.model.zones), []
    figure_of = {"fixed": "reliability", "maximum": "max_replicas"}
    for kind, each in shares.items():
        for at in np.argsort(-each, kind="stable")[:_MOST_CAUSES].tolist():
            if each[at] >= _LEAST_SHARE * each.max() > 0:
                names = [zones[at]] if kind == "zone" else problem.names[at].split("|risk|")
                cause = {"kind": kind, **dict(zip(("name", "risk"), names, strict=False))}
                is_assumed = names[0] in assumed.get(figure_of.get(kind, kind), ())
                causes.append(cause | {"share": float(each[at]), "assumed": is_assumed})
    sums = {kind: float(each.sum()) for kind, each in shares.items()}
    notable = sorted((kind for kind in sums if sums[kind] >= _LEAST_SHARE), key=lambda k: -sums[k])
    causes = [cause for cause in causes if cause["kind"] in notable]
    return {
        "kinds": {kind: sums[kind] for kind in notable},
        "counts": {
            kind: int((shares[kind] >= _LEAST_SHARE * shares[kind].max()).sum()) for kind in notable
        },
        "causes": sorted(causes, key=lambda cause: -cause["share"])[:_MOST_CAUSES],
    }


def _uncovered_shares(problem: Problem, whole: Floats) -> tuple[Floats, Floats]:
    """Of each part's least cumulative hazard: what its common cause and its failover leave."""
    modules, table = problem.modules, problem.rows.table
    spares = modules.most - modules.needed(modules.most[:, None])[:, 0]
    covered = (spares > 0) & (modules.kind != Options.code)
    unit = modules.unit_cumulative_hazard(problem.furthest_choices[:, None])[:, 0] * covered
    beta = table[Column.COMMON_CAUSE]
    common, both = (
        np.minimum(common_part(XP, unit, share) / np.maximum(whole, TINY), 1.0)
        for share in (beta, common_share(XP, beta, table[Column.FAILOVER], spares))
    )
    return common, both - common


def _switch_shares(problem: Problem, whole: Floats) -> Floats:
    """Of each part's least chance of failure: what a standby's failed switching leaves."""
    modules, shares = problem.modules, np.zeros(len(whole))
    unit = modules.unit_cumulative_hazard(problem.furthest_choices[:, None])[:, 0]
    for at, module in enumerate(problem.rows.specs if problem.model.mission else ()):
        scheme, most = module.redundancy, modules.most[at]
        if (
            not isinstance(scheme, Standby)
            or most <= scheme.need
            or isinstance(module.unit, Options)
        ):
            continue
        figures = floats([[whole[at]], [unit[at]], [most], [scheme.need]])
        if not scheme.standby.optional or beats_active(*figures)[0]:
            unswitched = (1 - scheme.standby.switch) * -math.expm1(-scheme.need * unit[at])
            shares[at] = min(unswitched / max(-math.expm1(-whole[at]), TINY), 1.0)
    return shares
