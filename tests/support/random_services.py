"""Adds zones, quorums, load, failover, risks, impact and named blocks to a random model."""

from tests.support import oracle

ZONE_FIGURES = (0.5, 0.9, 0.97, 0.99, 0.999, 0.9999)


def _figure(rng, low, intervals):
    return [low, 1 - (1 - low) / 2] if intervals and rng.random() < 0.4 else low


def random_zones(rng, intervals):
    def figure():
        if rng.random() < 0.12:
            return rng.choice([0, 1, 1, {"mtbf": "1w", "mttr": "90m"}])
        return _figure(rng, rng.choice(ZONE_FIGURES), intervals)

    return {name: figure() for name in "abc"[: rng.choice([1, 2, 2, 3, 3])]}


def random_risk(rng, intervals, ranges):
    def priced():
        uses = {"uses": {rng.choice(["cost", "cost", "memory"]): rng.randint(1, 5)}}
        reliability = _figure(rng, round(1 - 10 ** rng.uniform(-3.5, -1.3), 5), intervals)
        return {"reliability": reliability} | (uses if rng.random() < 0.7 else {})

    form = rng.random()
    if ranges and form < 0.4:
        cost = {"curve": "nines", "amount": rng.randint(1, 4), "at": 0.99, "factor": 2.5}
        risk = {"reliability": {"min": 0.95, "max": 0.9999}, "uses": {"cost": cost}}
        return risk | ({"pin": {"unit_reliability": 0.99}} if rng.random() < 0.15 else {})
    if form > 0.7:
        return priced()
    risk = {"options": {"slow": priced(), "fast": priced()}}
    risk |= {"uses": {"cost": 1}} if rng.random() < 0.2 else {}
    return risk | ({"pin": {"options": {"fast": 1}}} if rng.random() < 0.15 else {})


def make_a_service(rng, module, zones, intervals=False, ranges=False):
    """In place. With `ranges`, a risk may be a continuous choice."""
    if "pin" not in module and rng.random() < 0.5:
        module["replicas"] = {"min": rng.choice([1, 1, 2]), "max": rng.randint(3, 6)}
        module["replicas"]["max"] -= 2 * ("options" in module and module["replicas"]["max"] > 4)
    counts, form = oracle.replica_range(module), rng.random()
    if form < 0.3:
        module["need"] = "majority"
    elif form < 0.5:
        # In floats, 3 × 0.7 / 0.7 is not 3.
        takes = rng.randint(0, min(3, counts[-1]))
        load = round(0.7 * max(0, takes - rng.choice([0, 0.5])), 2)
        module["need"] = {"load": load, "capacity": 0.7}
    if "reliability" in module and not oracle.is_chosen(module) and rng.random() < 0.3:
        mtbf = (
            ["1d", "0.5w"] if intervals and rng.random() < 0.4 else rng.choice(["2d", 30, "0.01y"])
        )
        module["reliability"] = {"mtbf": mtbf, "mttr": rng.choice(["1h", "45m", 2])}
        module["failover"] = rng.choice(["30s", "5m", 0.5, "3h"])
    mixed = sum(map(bool, module.get("pin", {}).get("options", {}).values())) > 1
    if zones and not mixed and rng.random() < 0.75:
        some = rng.sample(list(zones), rng.randint(1, len(zones)))
        module["zones"] = rng.choice(["all", some])
        module |= {"mix": False} if "options" in module else {}
    if rng.random() < 0.35:
        names = ["deploys", "certs"][: 1 + (rng.random() < 0.25)]
        module["risks"] = {name: random_risk(rng, intervals, ranges) for name in names}
    return module


def _softened(rng, block, blocks, allowed, in_path=False):
    """The block with some parts given an impact, a name, or a named block beside them."""
    if isinstance(block, dict):
        block = dict(block)
        for key, parts in block.items():
            if key == "paths":
                block[key] = [[_softened(rng, x, blocks, allowed, True) for x in p] for p in parts]
            elif isinstance(parts, list):
                block[key] = [_softened(rng, part, blocks, allowed) for part in parts]
            elif key == "of":
                block[key] = _softened(rng, parts, blocks, allowed)
    usable = [name for name in blocks if allowed.issuperset(oracle.modules_in(name, blocks))]
    if usable and rng.random() < 0.15:
        block = {rng.choice(["series", "parallel"]): [block, rng.choice(usable)]}
    if rng.random() < 0.2:
        block = {"impact": rng.choice([0, 0.05, 0.1, 0.3, 0.5, 0.9, 1]), "of": block}
    elif rng.random() < 0.04:
        block = {"calls": 2, "of": block}
    if rng.random() < 0.05 or (isinstance(block, dict) and (in_path or rng.random() < 0.35)):
        blocks[name := f"b{len(blocks)}"] = block
        return name
    return block


def make_services(rng, document, intervals=False, ranges=False):
    """In place."""
    zones, blocks = random_zones(rng, intervals) if rng.random() < 0.8 else {}, {}
    for module in document["modules"].values():
        make_a_service(rng, module, zones, intervals, ranges)
    for owner in document.get("programs", {None: document}).values():
        if rng.random() < 0.75:
            block = oracle.structure_of(owner)
            owner["structure"] = _softened(rng, block, blocks, set(owner["modules"]))
            if owner is not document and rng.random() < 0.3:
                del owner["modules"]
    document |= {key: value for key, value in [("zones", zones), ("blocks", blocks)] if value}
    return document
