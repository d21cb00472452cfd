"""Seeded random models that use every part of the model's language."""

import math
import random

from tests.support import oracle
from tests.support.random_services import make_services

EVERY_KIND = ("known", "options", "chosen", "testing")
WHOLE_KINDS = ("known", "options")


def known_reliability(rng, intervals):
    low = round(1 - 10 ** rng.uniform(-2.5, -0.5), 4)
    if intervals and rng.random() < 0.4:
        return [low, round(low + (1 - low) * rng.uniform(0.1, 0.6), 5)]
    return {"mtbf": rng.randint(20, 400), "mttr": rng.randint(1, 4)} if rng.random() < 0.1 else low


def flat_usage(rng, intervals):
    amount = rng.choice([rng.randint(1, 9), round(rng.uniform(1, 9), 2)])
    amount = [amount, amount + rng.randint(1, 3)] if intervals and rng.random() < 0.4 else amount
    if rng.random() < 0.8:
        return amount
    listed = [round(rng.uniform(1, 4), 1) for _ in range(6)]
    return {"amount": amount, "scale": rng.choice([*oracle.SCALES, listed, sorted(listed)])}


def curve(rng, kind):
    size = round(rng.uniform(1, 6), 2)
    curves = [
        {"curve": "linear", "base": 1, "slope": size},
        {"curve": "exponential", "amount": size, "growth": 4, "offset": 3.5},
        {"curve": "nines", "amount": size, "at": 0.95, "factor": round(rng.uniform(1.5, 4), 1)},
    ]
    if kind == "testing":
        return rng.choice([*curves, {"curve": "hourly", "rate": size / 400}])
    lifetime = {"curve": "lifetime", "alpha": size / 1e4, "beta": 1.2, "time": 100}
    return rng.choice(
        [*curves, curves[2], lifetime, {"curve": "mettas", "feasibility": 0.7, "amount": size}]
    )


def random_module(rng, kind, intervals, most_replicas=4):
    module = {}
    most = rng.randint(1, most_replicas) if kind in WHOLE_KINDS or rng.random() < 0.4 else 1
    if most > 1:
        module["replicas"] = {"min": 1, "max": most} if rng.random() < 0.9 else most
        if rng.random() < 0.15:
            module |= {"need": 2, "replicas": {"min": 2, "max": most}}
        if kind != "options" and rng.random() < 0.25:
            module["common_cause"] = rng.choice([0.02, 0.1, 0.5])
    if kind == "options":
        module["options"] = {
            name: {
                "reliability": known_reliability(rng, intervals),
                "uses": {"cost": flat_usage(rng, intervals), "memory": rng.randint(1, 6)},
            }
            for name in "xyz"[: rng.randint(1, 3)]
        }
        module["mix"] = rng.random() < 0.75
        module["uses"] = {"cost": flat_usage(rng, False) if rng.random() < 0.2 else 0}
    elif kind == "known":
        module["reliability"] = known_reliability(rng, intervals)
        cost = flat_usage(rng, intervals) if rng.random() < 0.9 else curve(rng, "known")
        cost = 3 if isinstance(cost, dict) and cost.get("curve") == "mettas" else cost
        module["uses"] = {"cost": cost, "memory": flat_usage(rng, False)}
    else:
        if kind == "chosen":
            module["reliability"] = {
                "min": rng.choice([0.5, 0.9, 0.95]),
                "max": rng.choice([0.999, 0.99999]),
            }
        else:
            rate = round(rng.uniform(0.003, 0.01), 4)
            module["testing"] = {
                "faults": rng.randint(10, 200),
                "rate": rate,
                "spent": rng.choice([0, 50]),
                "max_hours": 2000,
            }
        module["uses"] = {"cost": curve(rng, kind), "memory": rng.randint(1, 4)}
    if rng.random() < 0.08:
        held = rng.choice(oracle.whole_choices(module))
        key = rng.choice(sorted(held))
        module["pin"] = {key: {"hours": 300, "unit_reliability": 0.97}.get(key, held[key])}
    return module


def random_block(rng, names, sharing):
    """Every name at least once; with `sharing`, some twice."""
    if len(names) == 1:
        return names[0]
    if sharing and len(names) <= 5 and rng.random() < 0.2:
        paths = [rng.sample(names, rng.randint(1, len(names) - 1)) for _ in range(2)]
        return {
            "paths": [*paths, [n for n in names if not any(n in p for p in paths)] or names[:2]]
        }
    cuts = sorted(rng.sample(range(1, len(names)), min(len(names) - 1, rng.randint(1, 3))))
    groups = [names[a:b] for a, b in zip([0, *cuts], [*cuts, len(names)], strict=True)]
    if sharing and len(names) <= 6 and rng.random() < 0.4:
        groups[0] = [*groups[0], names[-1]]
    parts = [random_block(rng, group, sharing and len(group) < len(names)) for group in groups]
    form = rng.random()
    if form < 0.55 or len(names) > 8:
        return {"series": parts}
    if form < 0.8:
        return {"parallel": parts}
    if form < 0.92:
        return {"at_least": rng.randint(1, len(parts)), "of": parts}
    return {"calls": rng.randint(2, 3), "of": {"series": parts}}


def _hierarchy(rng, names, sharing):
    count = max(2, len(names) // 4)
    programs = {}
    for index in range(count):
        members = list(dict.fromkeys(names[index::count] + rng.sample(names, min(2, len(names)))))
        program = {"modules": {name: rng.randint(1, 5) for name in members}}
        if rng.random() < 0.4:
            program["structure"] = random_block(rng, members, sharing)
        programs[f"p{index}"] = program
    listed = list(programs)
    return {
        "programs": programs,
        "functions": {"f": {"programs": listed[::2]}, "g": {"programs": listed[1::2] + listed[:1]}},
        "software": {"s": {"functions": ["f"]}, "t": {"functions": {"f": 1, "g": 3}}},
    }


def _target(unreliability):
    return 1 - min(max(unreliability, 1e-9), 0.99)


def _make_some_fall(modules, rng):
    for module in modules.values():
        if "options" not in module and rng.random() < 0.5:
            size = round(rng.uniform(1, 6), 2)
            module["uses"][rng.choice(["cost", "cost", "memory"])] = rng.choice(
                [
                    {"curve": "linear", "base": 8 * size, "slope": -7 * size},
                    {"curve": "exponential", "amount": size, "growth": -4, "offset": -4},
                    {"curve": "nines", "amount": size, "at": 0.95, "factor": 0.7},
                ]
            )


def random_model(
    seed, size=4, kinds=EVERY_KIND, objectives=None, tight=False, falling=False, services=False
):
    """Limits are set around a random plan; `tight` ones may leave nothing feasible."""
    rng = random.Random(seed)
    intervals, sharing = rng.random() < 0.3, rng.random() < 0.5
    modules = {f"m{i}": random_module(rng, rng.choice(kinds), intervals) for i in range(size)}
    if falling:
        _make_some_fall(modules, rng)
    document, shape = {"modules": modules}, rng.random()
    if shape < 0.4:
        document |= _hierarchy(rng, list(modules), sharing)
    elif shape < 0.85 and size > 1:
        document["structure"] = random_block(rng, list(modules), sharing)
    if services:
        make_services(rng, document, intervals, ranges="chosen" in kinds)
    plan = {}
    for name, module in modules.items():
        levels = {"hours": 700} if "testing" in module else {"unit_reliability": 0.985}
        plan[name] = rng.choice(oracle.whole_choices(module)) | levels | module.get("pin", {})
    count = len(document.get("programs", {}))
    weights = {"programs": dict.fromkeys(document.get("programs", {}), 1 / max(1, count))}
    system, uses, programs, _ = oracle.score(document, plan, weights)

    def room():
        return rng.uniform(0.6 if tight else 1.0, 1.25)

    objectives = objectives or rng.choice([["reliability"], ["reliability"], ["cost"]])
    document["objectives"] = objectives
    document["budgets"] = {
        name: math.ceil(amount * room())
        for name, amount in uses.items()
        if name == "cost" or rng.random() < 0.7
    }
    if "reliability" not in objectives or rng.random() < 0.15:
        document["target"] = _target(max(programs.values(), default=system) * room() ** 4)
    if programs:
        if rng.random() < 0.4:
            document["software"]["t"]["budgets"] = {"cost": math.ceil(uses["cost"] * room())}
        if rng.random() < 0.3:
            document["share_cap"] = rng.choice([2, 4, 8])
        if rng.random() < 0.4:
            for name, fails in programs.items():
                document["programs"][name]["target"] = _target(fails * room() ** 2)
    return document


def small_service(seed, size=3, kinds=WHOLE_KINDS, most_plans=250, points=2, **more):
    """A model with the keys of a service, and few enough plans to try them all."""
    rng = random.Random(seed)
    while True:
        document = random_model(rng.getrandbits(40), size, kinds, services=True, **more)
        counts = (len(oracle.sampled_choices(m, points)) for m in document["modules"].values())
        if 1 < math.prod(counts) <= most_plans:
            return document
