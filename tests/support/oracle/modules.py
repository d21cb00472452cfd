"""One module's unreliability and usage, at a choice of its settings."""

import math
from fractions import Fraction

LOW, HIGH = 0, 1
SCALES = {
    "n": lambda n: n,
    "once": lambda n: 1,
    "n^2": lambda n: n * n,
    "n+exp(n/4)": lambda n: n + math.exp(n / 4),
    "n*exp(n/4)": lambda n: n * math.exp(n / 4),
}
HOURS = {"s": 1 / 3600, "m": 1 / 60, "h": 1, "d": 24, "w": 7 * 24, "y": 365 * 24}


def hours_of(duration):
    return float(duration[:-1]) * HOURS[duration[-1]] if isinstance(duration, str) else duration


def end_of(figure, end):
    if isinstance(figure, dict):
        mtbf = hours_of(figure["mtbf"][end] if isinstance(figure["mtbf"], list) else figure["mtbf"])
        return mtbf / (mtbf + hours_of(figure["mttr"]))
    if isinstance(figure, str):
        return float(Fraction(figure.removesuffix("%")) / 100)
    return end_of(figure[end], end) if isinstance(figure, list) else figure


def is_chosen(module):
    return isinstance(module.get("reliability"), dict) and "min" in module["reliability"]


def need_of(module, replicas):
    need = module.get("need", 1)
    if isinstance(need, dict):
        return max(1, math.ceil(Fraction(str(need["load"])) / Fraction(str(need["capacity"]))))
    return replicas // 2 + 1 if need == "majority" else need


def risks_of(module, choice):
    """Each risk and its choice, as those of a module with one replica."""
    for name, risk in module.get("risks", {}).items():
        chosen = choice["risks"][name]
        yield name, risk, chosen | {"replicas": 1, "unit_reliability": chosen.get("reliability")}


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


def replicas_unreliability(module, choice, end, lost=0):
    need, left = need_of(module, choice["replicas"]), choice["replicas"] - lost
    if left < need:
        return 1.0
    if "options" in module:
        kinds = [name for name, count in choice["options"].items() for _ in range(count)][:left]
        return fewer_than(need, [end_of(module["options"][k]["reliability"], end) for k in kinds])
    r, share = unit_reliability(module, choice, end), module.get("common_cause", 0)
    if "failover" in module and left > need:
        share += hours_of(module["failover"]) / hours_of(module["reliability"]["mttr"])
    common = min(share, 1) * (1 - r)
    alone = r / (1 - common) if common < 1 else 1
    return common + (1 - common) * fewer_than(need, [alone] * left)


def module_unreliability(module, choice, end, lost=0):
    """With its risks, once zones have taken `lost` of its replicas."""
    fails = replicas_unreliability(module, choice, end, lost)
    for _, risk, chosen in risks_of(module, choice):
        fails += (1 - fails) * replicas_unreliability(risk, chosen, end)
    return fails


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
    for _, risk, chosen in risks_of(module, choice):
        for name, amount in module_uses(risk, chosen, end).items():
            uses[name] = uses.get(name, 0) + amount
    return uses
