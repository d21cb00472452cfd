"""Scores plans straight from a model's document, by brute force, sharing no code with the product.

Weights are taken from the allocation; they have tests of their own.
"""

import itertools
import math

import pytest

LOW, HIGH = 0, 1
SCALES = {
    "n": lambda n: n,
    "once": lambda n: 1,
    "n^2": lambda n: n * n,
    "n+exp(n/4)": lambda n: n + math.exp(n / 4),
    "n*exp(n/4)": lambda n: n * math.exp(n / 4),
}


def end_of(figure, end):
    if isinstance(figure, dict):
        return figure["mtbf"] / (figure["mtbf"] + figure["mttr"])
    return figure[end] if isinstance(figure, list) else figure


def is_chosen(module):
    return isinstance(module.get("reliability"), dict) and "min" in module["reliability"]


def replica_range(module):
    replicas = module.get("replicas", 1)
    low, high = (
        (replicas, replicas) if isinstance(replicas, int) else (replicas["min"], replicas["max"])
    )
    return range(max(low, module.get("need", 1)), high + 1)


def unit_reliability(module, choice, end):
    if (t := module.get("testing")) is not None:
        left = math.exp(-t["rate"] * (t.get("spent", 0) + choice["hours"]))
        return math.exp(-t.get("mission", 1) * t["faults"] * t["rate"] * left)
    return choice["unit_reliability"] if is_chosen(module) else end_of(module["reliability"], end)


def fewer_than(need, reliabilities):
    working = [1.0]
    for r in reliabilities:
        working = [a * (1 - r) + b * r for a, b in zip([*working, 0], [0, *working], strict=True)]
    return sum(working[:need])


def module_unreliability(module, choice, end):
    need = module.get("need", 1)
    if "options" in module:
        kinds = [name for name, count in choice["options"].items() for _ in range(count)]
        return fewer_than(need, [end_of(module["options"][k]["reliability"], end) for k in kinds])
    r = unit_reliability(module, choice, end)
    common = module.get("common_cause", 0) * (1 - r)
    alone = r / (1 - common) if common < 1 else 1
    return common + (1 - common) * fewer_than(need, [alone] * choice["replicas"])


def usage(u, r, n, end, module=None, hours=0):
    if not isinstance(u, dict):
        return n * end_of(u, end)
    curve = u.get("curve", "flat")
    if curve == "hourly":
        return u["rate"] * hours
    amount = {
        "flat": lambda: end_of(u["amount"], end),
        "linear": lambda: u.get("base", 0) + u["slope"] * r,
        "nines": lambda: u["amount"] * u["factor"] ** math.log10((1 - u["at"]) / (1 - r)),
        "exponential": lambda: u["amount"] * math.exp(u["growth"] * r - u.get("offset", 0)),
        "lifetime": lambda: u["alpha"] * (-u["time"] / math.log(r)) ** u["beta"],
        "mettas": lambda: (
            u.get("amount", 1)
            * math.exp(
                (1 - u["feasibility"])
                * (r - module["reliability"]["min"])
                / (module["reliability"]["max"] - r)
            )
        ),
    }[curve]()
    scale = u.get("scale", "n")
    return amount * (scale[n - 1] if isinstance(scale, list) else SCALES[scale](n)) if n else 0


def module_uses(module, choice, end):
    """A curve on an interval uses most at whichever end of it is dearer."""
    worse, ends = max if end == HIGH else min, (LOW, HIGH)
    known = [None] if "options" in module else [unit_reliability(module, choice, e) for e in ends]
    hours = choice.get("hours", 0)
    uses = {"hours": hours} if "testing" in module else {}
    for name, u in module.get("uses", {}).items():
        amounts = (usage(u, r, choice["replicas"], end, module, hours) for r in known)
        uses[name] = uses.get(name, 0) + worse(amounts)
    for kind, option in module.get("options", {}).items():
        for name, u in option.get("uses", {}).items():
            count = choice["options"].get(kind, 0)
            amounts = (usage(u, end_of(option["reliability"], e), count, end) for e in ends)
            uses[name] = uses.get(name, 0) + worse(amounts)
    return uses


def block_unreliability(block, fails):
    """Conditions on each module that is named twice; what is left is independent."""
    named = list(_mentions(block))
    shared = sorted({name for name in named if named.count(name) > 1})
    if shared:
        need, parts = _parts(block)
        if sum(len(set(_mentions(part))) for part in parts) == len(set(named)):
            return _too_many_fail(need, [block_unreliability(part, fails) for part in parts])
    total = 0.0
    for states in itertools.product([0, 1], repeat=len(shared)):
        fixed = dict(zip(shared, states, strict=True))
        chance = math.prod(fails[name] if down else 1 - fails[name] for name, down in fixed.items())
        total += chance * _independent(block, fails | fixed, fails)
    return total


def _parts(block):
    if "paths" in block:
        return 1, [{"series": path} for path in block["paths"]]
    if "series" in block:
        return len(block["series"]), block["series"]
    return (1, block["parallel"]) if "parallel" in block else (block["at_least"], block["of"])


def _mentions(block):
    if isinstance(block, str):
        yield block
    elif "calls" not in block:
        for part in _parts(block)[1]:
            yield from _mentions(part)


def _independent(block, fixed, fails):
    if isinstance(block, str):
        return fixed[block]
    if "calls" in block:
        runs = [block_unreliability(block["of"], fails)] * block["calls"]
        return _too_many_fail(len(runs), runs)
    need, parts = _parts(block)
    return _too_many_fail(need, [_independent(part, fixed, fails) for part in parts])


def _too_many_fail(need, parts):
    # down[j]: exactly j have failed; the last entry gathers "too many".
    down = [1.0] + [0.0] * (len(parts) - need + 1)
    for q in parts:
        stays = [p * (1 - q) for p in down[:-1]] + down[-1:]
        down = [s + p * q for s, p in zip(stays, [0, *down[:-1]], strict=True)]
    return down[-1]


def program_modules(program):
    return (
        list(program["modules"]) if "modules" in program else list(_mentions(program["structure"]))
    )


def score(document, choices, weights, end=LOW):
    """The system's unreliability and uses, each program's unreliability, each module's uses."""
    modules = document["modules"]
    fails = {name: module_unreliability(m, choices[name], end) for name, m in modules.items()}
    by_module = {name: module_uses(m, choices[name], 1 - end) for name, m in modules.items()}
    uses = {}
    for used in by_module.values():
        for resource, amount in used.items():
            uses[resource] = uses.get(resource, 0) + amount
    programs = {
        name: block_unreliability(p.get("structure") or {"series": list(p["modules"])}, fails)
        for name, p in document.get("programs", {}).items()
    }
    if programs:
        system = sum(weights["programs"][name] * q for name, q in programs.items())
    elif "structure" in document:
        system = block_unreliability(document["structure"], fails)
    else:
        system = _independent({"series": list(modules)}, fails, fails)
    return system, uses, programs, by_module


def whole_choices(module):
    """Every choice of replicas and options, at the lowest continuous choice."""
    pin = module.get("pin", {})
    level = {"hours": pin.get("hours", 0)} if "testing" in module else {}
    if is_chosen(module):
        level = {"unit_reliability": pin.get("unit_reliability", module["reliability"]["min"])}
    counts = [pin["replicas"]] if "replicas" in pin else replica_range(module)
    if "options" not in module:
        return [level | {"replicas": n} for n in counts]
    if "options" in pin:
        return [{"options": pin["options"], "replicas": sum(pin["options"].values())}]
    return [
        {"options": {kind: mix.count(kind) for kind in set(mix)}, "replicas": n}
        for n in counts
        for mix in itertools.combinations_with_replacement(module["options"], n)
        if module.get("mix", True) or len(set(mix)) == 1
    ]


def sampled_choices(module, points):
    """Every whole choice, with this many values of any continuous one, from end to end."""
    pin, shares = module.get("pin", {}), [step / (points - 1) for step in range(points)]
    values = [{}]
    if "testing" in module and "hours" not in pin:
        values = [{"hours": share * module["testing"].get("max_hours", 5000)} for share in shares]
    elif is_chosen(module) and "unit_reliability" not in pin:
        least, most = (module["reliability"][end] for end in ("min", "max"))
        if any(isinstance(u, dict) and u.get("curve") == "mettas" for u in module["uses"].values()):
            most -= (most - least) / 200
        ends = [1 - (1 - least) * ((1 - most) / (1 - least)) ** share for share in shares]
        values = [{"unit_reliability": r} for r in (least, *ends[1:-1], most)]
    return [whole | value for whole in whole_choices(module) for value in values]


def broken_limits(document, choices, weights, slack=1e-9):
    system, uses, programs, by_module = score(document, choices, weights)
    over = {name: (uses[name], most) for name, most in document.get("budgets", {}).items()}
    for name, software in document.get("software", {}).items():
        reached = {
            module
            for function in software["functions"]
            for program in document["functions"][function]["programs"]
            for module in program_modules(document["programs"][program])
        }
        for resource, most in software.get("budgets", {}).items():
            over[f"{name}.{resource}"] = (sum(by_module[m].get(resource, 0) for m in reached), most)
    over["target"] = (system, 1 - document.get("target", 0) + 2e-16)
    for name, q in programs.items():
        over[f"{name}.target"] = (q, 1 - document["programs"][name].get("target", 0) + 2e-16)
    if cap := document.get("share_cap"):
        shares = [
            s.get("budgets", {}).get("cost", 0) for s in document.get("software", {}).values()
        ]
        total = document.get("budgets", {}).get("cost", sum(shares))
        for name, module in document["modules"].items():
            least = min(
                module_uses(module, c, HIGH).get("cost", 0) for c in sampled_choices(module, 2)
            )
            most = max(least, cap * weights["modules"].get(name, 0) * total)
            over[f"cap of {name}"] = (by_module[name].get("cost", 0), most)
    return {name for name, (used, most) in over.items() if used > most * (1 + slack)}


def check_choice(module, choice):
    assert choice["replicas"] in replica_range(module)
    if is_chosen(module):
        assert (
            module["reliability"]["min"]
            <= choice["unit_reliability"]
            <= module["reliability"]["max"]
        )
    if "testing" in module:
        assert 0 <= choice["hours"] <= module["testing"].get("max_hours", math.inf)
    if "options" in module:
        assert sum(choice["options"].values()) == choice["replicas"]
        assert module.get("mix", True) or len(choice["options"]) == 1
    for key, held in module.get("pin", {}).items():
        assert choice[key] == ({k: n for k, n in held.items() if n} if key == "options" else held)


def check_allocation(document, allocation):
    """Every plan's choices are allowed, its figures are right, and its status tells the truth."""
    weights = allocation["weights"]
    for plan in [allocation["plan"], *(p for p in allocation["front"] if "modules" in p)]:
        choices = plan["modules"]
        assert choices.keys() == document["modules"].keys()
        for name, module in document["modules"].items():
            check_choice(module, choices[name])
            fails = module_unreliability(module, choices[name], LOW)
            assert choices[name]["reliability"] == pytest.approx(1 - fails, abs=1e-12)
        system, uses, programs, by_module = score(document, choices, weights)
        assert plan["unreliability"] == pytest.approx(system, rel=1e-8, abs=1e-14)
        assert plan["reliability"] == pytest.approx(1 - system, abs=1e-11)
        assert plan["uses"] == pytest.approx(uses, rel=1e-6)
        assert plan.get("programs", {}) == pytest.approx({n: 1 - q for n, q in programs.items()})
        for name, used in by_module.items():
            assert choices[name]["uses"] == pytest.approx(used, rel=1e-6)
        best, least, _, _ = score(document, choices, weights, HIGH)
        ranges = plan.get("ranges", {})
        assert ranges.get("reliability", [plan["reliability"]] * 2) == pytest.approx(
            [1 - system, 1 - best], abs=1e-11
        )
        for name, amount in plan["uses"].items():
            ends = ranges.get("uses", {}).get(name, [amount] * 2)
            assert ends == pytest.approx([least[name], uses[name]], rel=1e-6)
        broken = broken_limits(document, choices, weights)
        if allocation["status"] == "infeasible":
            listed = {violation["limit"] for violation in allocation["violations"]}
            assert listed
            assert broken <= listed <= broken_limits(document, choices, weights, slack=-1e-6)
        else:
            assert not broken
            assert not allocation["violations"]


def every_feasible_plan(document, weights, points=2):
    """With continuous choices on a grid of so many `points`."""
    names, modules = list(document["modules"]), document["modules"].values()
    for picks in itertools.product(*(sampled_choices(module, points) for module in modules)):
        choices = dict(zip(names, picks, strict=True))
        if not broken_limits(document, choices, weights, slack=1e-12):
            yield choices
