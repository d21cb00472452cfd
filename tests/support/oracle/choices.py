"""What a plan may choose for a module."""

import itertools
import math

from tests.support.oracle.modules import is_chosen, need_of, risks_of


def replica_range(module):
    """Where a load takes more than the most, the module has its most."""
    replicas = module.get("replicas", 1)
    low, high = (
        (replicas, replicas)
        if isinstance(replicas, int)
        else (replicas.get("min", 1), replicas["max"])
    )
    pin = module.get("pin", {})
    if held := pin.get("replicas", sum(pin.get("options", {}).values())):
        low = high = held
    return range(min(max(low, need_of(module, 1)), high), high + 1)


def _own_whole_choices(module):
    pin = module.get("pin", {})
    level = {"hours": pin.get("hours", 0)} if "testing" in module else {}
    if is_chosen(module):
        level = {"unit_reliability": pin.get("unit_reliability", module["reliability"]["min"])}
    counts = replica_range(module)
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


def _with_risks(module, choices, choices_of):
    if "risks" not in module:
        return choices

    def spelt(choice):
        level = {"reliability": choice["unit_reliability"]} if "unit_reliability" in choice else {}
        return {"options": choice["options"]} if "options" in choice else level

    each = [map(spelt, choices_of(risk)) for risk in module["risks"].values()]
    return [
        choice | {"risks": dict(zip(module["risks"], picks, strict=True))}
        for choice, *picks in itertools.product(choices, *each)
    ]


def whole_choices(module):
    """Every choice of replicas and options, at the lowest continuous choice."""
    return _with_risks(module, _own_whole_choices(module), whole_choices)


def sampled_choices(module, points):
    """Every whole choice, with this many values of any continuous one, from end to end."""
    pin, shares = module.get("pin", {}), [step / (points - 1) for step in range(points)]
    values = [{}]
    if "testing" in module and "hours" not in pin:
        values = [{"hours": share * module["testing"].get("max_hours", 5000)} for share in shares]
    elif is_chosen(module) and "unit_reliability" not in pin:
        least, most = (module["reliability"][end] for end in ("min", "max"))
        uses = module.get("uses", {}).values()
        if any(isinstance(u, dict) and u.get("curve") == "mettas" for u in uses):
            most -= (most - least) / 200
        ends = [1 - (1 - least) * ((1 - most) / (1 - least)) ** share for share in shares]
        values = [{"unit_reliability": r} for r in (least, *ends[1:-1], most)]
    own = [whole | value for whole in _own_whole_choices(module) for value in values]
    return _with_risks(module, own, lambda risk: sampled_choices(risk, points))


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
    assert choice.get("risks", {}).keys() == module.get("risks", {}).keys()
    for _, risk, chosen in risks_of(module, choice):
        check_choice(risk, chosen)
