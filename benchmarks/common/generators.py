"""Large models of a known shape, the same for the same size and seed."""

import random


def estate(size, seed=0):
    """Three softwares over `size` modules of chosen reliability, which programs share."""
    rng = random.Random(seed)
    modules = {f"m{i}": estate_module(rng) for i in range(1, size + 1)}
    programs = _layer("p", size // 4, "modules", modules, 3, rng)
    functions = _layer("f", size // 16, "programs", programs, 1, rng)
    software = _layer("s", 3, "functions", functions, 1, rng)
    for owner in software.values():
        reached = {
            module
            for function in owner["functions"]
            for program in functions[function]["programs"]
            for module in programs[program]["modules"]
        }
        least = sum(modules[name]["uses"]["cost"]["amount"] for name in sorted(reached))
        owner["budgets"] = {"cost": round(least * rng.uniform(3, 5))}
    return {
        "name": f"estate-{size}",
        "share_cap": 3,
        "software": software,
        "functions": functions,
        "programs": programs,
        "modules": modules,
    }


def estate_module(rng):
    amount, factor = round(rng.uniform(5, 40), 1), round(rng.uniform(2, 5), 2)
    return {
        "reliability": {"min": 0.99, "max": 0.99999},
        "uses": {"cost": {"curve": "nines", "amount": amount, "at": 0.99, "factor": factor}},
    }


def _layer(prefix, count, key, below, borrowed, rng):
    """Deal `below` out among `count` parents, and give each a few children at random."""
    names = list(below)
    layer = {}
    for place in range(count):
        children = names[place::count] + rng.sample(names, borrowed)
        layer[f"{prefix}{place + 1}"] = {key: {child: rng.randint(1, 9) for child in children}}
    return layer


def fleet(size, seed=0):
    """Parallel pairs in series, with one to four replicas each and budgets for two."""
    rng = random.Random(seed)
    modules = {f"m{i}": fleet_module(rng) for i in range(1, size + 1)}
    names = list(modules)
    return {
        "name": f"fleet-{size}",
        "modules": modules,
        "budgets": {
            resource: 2 * sum(module["uses"][resource] for module in modules.values())
            for resource in ("cost", "memory")
        },
        "structure": {"series": [{"parallel": names[i : i + 2]} for i in range(0, size, 2)]},
    }


def fleet_module(rng):
    return {
        "reliability": round(rng.uniform(0.7, 0.95), 3),
        "replicas": {"min": 1, "max": 4},
        "uses": {"cost": rng.randint(1, 9), "memory": rng.randint(1, 9)},
    }
