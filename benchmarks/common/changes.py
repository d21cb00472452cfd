"""The stream of changes that loads a service."""

import random

SYSTEM = "estate"
rng = random.Random(0)


def a_change():
    """New prices for one module, which the plan has to answer."""
    path = ["modules", f"m{rng.randint(1, 100)}", "uses", "cost", "amount"]
    return {"system": SYSTEM, "ops": [{"op": "set", "path": path, "value": rng.uniform(8, 32)}]}
