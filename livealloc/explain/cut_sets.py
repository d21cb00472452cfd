"""The sets of modules whose failure together is sure to fail the system, or a program."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from livealloc.allocation.plans import Json
from livealloc.explain.cut_search import CutSearch, single_points
from livealloc.explain.today import has_current, module_unreliabilities
from livealloc.kinds.blocks.gates import AtLeast, Block, Calls, Impact, Named
from livealloc.model.spec import Model
from livealloc.problem.arrays import CERTAIN_FAILURE
from livealloc.problem.guards import NEGLIGIBLE_CHANCE
from livealloc.problem.problem import Problem
from livealloc.problem.structure.diagram import TooTangledError
from livealloc.problem.structure.forest import Structure
from livealloc.problem.structure.reduction import reduce_block
from livealloc.problem.structure.trees import Tree

MOST_LISTED = 10
# A reliability below this is what is left of certain failure.
_DOWN = 1e-100
# Stands for the structure of a model that has no programs.
_SYSTEM = ""


def describe_cut_sets(problem: Problem, plan: Json) -> Json:
    model = problem.model
    trees, complete = _trees(model)
    chances = _chances(problem, plan, today=False)
    today = _chances(problem, plan, today=True) if has_current(problem) else None

    def described(kind: str, names: Sequence[str], chance: float, programs: list[str]) -> Json:
        cut: Json = {kind: sorted(names), "probability": chance}
        if today is not None:
            is_zone = kind == "zones"
            cut["probability_today"] = chance if is_zone else math.prod(today[n] for n in names)
        return cut | ({"programs": programs} if model.structure is None else {})

    alone: dict[str, list[str]] = {}
    for program, tree in trees.items():
        for name in single_points(tree):
            alone.setdefault(name, []).append(program)
    singles = [described("modules", [name], chances[name], alone[name]) for name in alone]
    zones = [
        described("zones", [name], model.zones[name].unreliability.high, failed)
        for name, zone in plan.get("zones", {}).items()
        if (failed := _down(zone["down"]))
    ]
    search = CutSearch(chances, MOST_LISTED)
    cuts = search.likeliest(trees.values())
    likeliest = [
        described("modules", cut, math.prod(map(chances.__getitem__, cut)), failed)
        for cut, failed in zip(cuts, _failed_by(cuts, trees, model), strict=True)
    ]
    return {
        "likeliest": _ranked(likeliest + zones)[:MOST_LISTED],
        "single_points": _ranked(singles + zones),
        "complete": complete and search.complete,
    }


def _chances(problem: Problem, plan: Json, *, today: bool) -> dict[str, float]:
    chances = module_unreliabilities(problem, plan["modules"], today=today)
    return {name: chance * (chance > NEGLIGIBLE_CHANCE) for name, chance in chances.items()}


def _trees(model: Model) -> tuple[dict[str, Tree], bool]:
    """Of each program that can fail outright; and whether none had to be left out."""
    blocks = {name: program.block for name, program in model.programs.items()}
    trees, complete = {}, True
    named: dict[str, Block | None] = {}
    for name, block in (blocks if model.structure is None else {_SYSTEM: model.structure}).items():
        try:
            if (hard := _outright(block, named)) is not None:
                trees[name] = reduce_block(hard)
        except TooTangledError:
            # Without `calls`, branches can share what they did not.
            complete = False
    return trees, complete


def _outright(block: Block, named: dict[str, Block | None]) -> Block | None:
    """The block where a module is either up or down for every call. None never fails outright."""
    match block:
        case str():
            return block
        case Impact(share, inner):
            return _outright(inner, named) if share >= 1 else None
        case Calls(_, inner):
            return _outright(inner, named)
        case Named(name, inner):
            if name not in named:
                hard = _outright(inner, named)
                named[name] = hard and Named(name, hard)
            return named[name]
        case AtLeast(count, parts):
            kept = tuple(filter(None, [_outright(part, named) for part in parts]))
            count -= len(parts) - len(kept)
            return AtLeast(count, kept) if count > 0 else None


def _failed_by(
    cuts: list[tuple[str, ...]], trees: dict[str, Tree], model: Model
) -> list[list[str]]:
    if model.structure is not None or not cuts:
        return [[] for _ in cuts]
    index = {name: at for at, name in enumerate(model.modules)}
    hazards = np.zeros((len(index), len(cuts)))
    for column, cut in enumerate(cuts):
        hazards[[index[name] for name in cut], column] = CERTAIN_FAILURE
    failed = Structure(list(trees.values()), index).cumulative_hazards(hazards) > 1
    return [list(compress(trees, column)) for column in failed.T.tolist()]


def _down(outage: Json) -> list[str]:
    programs = outage.get("programs") or {_SYSTEM: outage["reliability"]}
    return [name for name, reliability in programs.items() if reliability < _DOWN]


def _ranked(cuts: list[Json]) -> list[Json]:
    return sorted(cuts, key=lambda cut: (-cut["probability"], cut.get("modules", [])))
