"""A whole plan's figures, in every state of the zones, and the limits that it breaks."""

import itertools
import math

from tests.support.oracle.blocks import block_unreliability, modules_in
from tests.support.oracle.choices import sampled_choices
from tests.support.oracle.modules import (
    HIGH,
    LOW,
    end_of,
    module_unreliability,
    module_uses,
    need_of,
)


def zones_of(document, module):
    zones = module.get("zones", [])
    return list(document["zones"]) if zones == "all" else zones


def _lost(replicas, zones, down):
    """Deals the replicas out, to the zones that are down first."""
    order = sorted(zones, key=lambda zone: zone not in down)
    return sum(zone in down for zone in itertools.islice(itertools.cycle(order), replicas))


def zone_states(document, choices, end=LOW):
    """Each state as its chance, and every module's unreliability in it."""
    zones = {name: end_of(figure, end) for name, figure in document.get("zones", {}).items()}
    for ups in itertools.product([True, False], repeat=len(zones)):
        down = {name for name, up in zip(zones, ups, strict=True) if not up}
        fails = {}
        for name, module in document["modules"].items():
            lost = _lost(choices[name]["replicas"], zones_of(document, module), down) if down else 0
            fails[name] = module_unreliability(module, choices[name], end, lost)
        yield math.prod(1 - r if name in down else r for name, r in zones.items()), fails


def mean_unreliabilities(document, choices, end=LOW):
    states = list(zone_states(document, choices, end))
    return {name: sum(p * fails[name] for p, fails in states) for name in document["modules"]}


def structure_of(owner):
    """Of a program, or of a model without programs."""
    return owner.get("structure") or {"series": list(owner["modules"])}


def unreliabilities(document, states, weights):
    """The system's and each program's, averaged over the states."""

    def mean(owner):
        block, named = structure_of(owner), document.get("blocks", {})
        return sum(p * block_unreliability(block, fails, named) for p, fails in states)

    programs = {name: mean(program) for name, program in document.get("programs", {}).items()}
    if not programs:
        return mean(document), programs
    return sum(weights["programs"][name] * q for name, q in programs.items()), programs


def program_modules(document, name):
    program = document["programs"][name]
    return program.get("modules") or modules_in(program["structure"], document.get("blocks", {}))


def score(document, choices, weights, end=LOW):
    """The system's unreliability and uses, each program's unreliability, each module's uses."""
    modules = document["modules"]
    by_module = {name: module_uses(m, choices[name], 1 - end) for name, m in modules.items()}
    uses = {}
    for used in by_module.values():
        for resource, amount in used.items():
            uses[resource] = uses.get(resource, 0) + amount
    states = list(zone_states(document, choices, end))
    system, programs = unreliabilities(document, states, weights)
    return system, uses, programs, by_module


def broken_limits(document, choices, weights, slack=1e-9):
    scored, caps = score(document, choices, weights), _share_caps(document, weights)
    return _broken(document, choices, scored, caps, slack)


def _share_caps(document, weights):
    if not (cap := document.get("share_cap")):
        return {}
    shares = [s.get("budgets", {}).get("cost", 0) for s in document.get("software", {}).values()]
    total = document.get("budgets", {}).get("cost", sum(shares))
    return {
        name: max(
            min(module_uses(module, c, HIGH).get("cost", 0) for c in sampled_choices(module, 2)),
            cap * weights["modules"].get(name, 0) * total,
        )
        for name, module in document["modules"].items()
    }


def _broken(document, choices, scored, caps, slack):
    system, uses, programs, by_module = scored
    over = {name: (uses[name], most) for name, most in document.get("budgets", {}).items()}
    for name, software in document.get("software", {}).items():
        reached = {
            module
            for function in software["functions"]
            for program in document["functions"][function]["programs"]
            for module in program_modules(document, program)
        }
        for resource, most in software.get("budgets", {}).items():
            over[f"{name}.{resource}"] = (sum(by_module[m].get(resource, 0) for m in reached), most)
    over["target"] = (system, 1 - end_of(document.get("target", 0), LOW) + 2e-16)
    for name, q in programs.items():
        target = end_of(document["programs"][name].get("target", 0), LOW)
        over[f"{name}.target"] = (q, 1 - target + 2e-16)
    for name, module in document["modules"].items():
        if need_of(module, count := choices[name]["replicas"]) > count:
            over[f"{name}.replicas"] = (need_of(module, count), count)
    for name, most in caps.items():
        over[f"{name}.share_cap"] = (by_module[name].get("cost", 0), most)
    return {name for name, (used, most) in over.items() if used > most * (1 + slack)}


def every_feasible_score(document, weights, points=2):
    """Each feasible plan and its `score`, with continuous choices on a grid of so many `points`."""
    modules, caps = document["modules"], _share_caps(document, weights)
    priced = (
        [(choice, module_uses(module, choice, HIGH)) for choice in sampled_choices(module, points)]
        for module in modules.values()
    )
    budgets = document.get("budgets", {}).items()
    for picks in itertools.product(*priced):
        # Scoring is slow, and a plan that is plainly over a budget needs none.
        if any(
            sum(uses.get(name, 0) for _, uses in picks) > most * 1.001 for name, most in budgets
        ):
            continue
        choices = {name: choice for name, (choice, _) in zip(modules, picks, strict=True)}
        scored = score(document, choices, weights)
        if not _broken(document, choices, scored, caps, slack=1e-12):
            yield choices, scored


def every_feasible_plan(document, weights, points=2):
    return (choices for choices, _ in every_feasible_score(document, weights, points))
