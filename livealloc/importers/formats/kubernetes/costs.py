"""What one pod requests, and what that costs."""

import re
from collections import Counter
from collections.abc import Mapping

from livealloc.model.syntax.yaml.nodes import Node

# A month of a core and of a GiB: round figures, near what large clouds ask on demand in dollars.
PRICES = {"cpu": 25.0, "memory": 3.5}

_QUANTITY = re.compile(r"\+?([0-9]{1,20}\.?[0-9]*|\.[0-9]+)(?:[eE]([-+]?[0-9]{1,2})|([A-Za-z]*))")
_SCALES = {
    **{prefix: 1000.0**power for power, prefix in enumerate(["n", "u", "m", "", *"kMGTPE"], -3)},
    **{f"{prefix}i": 1024.0**power for power, prefix in enumerate("KMGTPE", 1)},
}
_IN_BYTES = ("memory", "ephemeral-storage", "hugepages-")


def requests(pod: Node) -> dict[str, float]:
    """As the scheduler counts them, with bytes in GiB."""
    lasting, starting = Counter[str](), Counter[str]()
    for container in pod["initContainers"].items():
        if container["restartPolicy"].text() == "Always":
            lasting.update(_own(container))
        else:
            starting |= lasting + Counter(_own(container))
    for container in pod["containers"].items():
        lasting.update(_own(container))
    return {**(lasting | starting), **_amounts(pod["resources"]["requests"])}


def cost(requested: Mapping[str, float], prices: Mapping[str, float]) -> float:
    exact = sum(amount * prices.get(name, 0) for name, amount in requested.items())
    return round(exact, 2) if exact >= 1 else float(f"{exact:.3g}")


def price_note(given: Mapping[str, float]) -> str:
    listed = ", ".join(
        f"{name}={price:g}" + " (ASSUMED)" * bool(given and name not in given)
        for name, price in (PRICES | dict(given)).items()
    )
    basis = "The cost of" if given else "ASSUMED: a month of"
    return f"{basis} a requested core or GiB is {listed}. `import --price` sets these."


def _own(container: Node) -> dict[str, float]:
    """A request that is not given equals the limit."""
    return _amounts(container["resources"]["limits"]) | _amounts(container["resources"]["requests"])


def _amounts(listed: Node) -> dict[str, float]:
    return {
        name: _quantity(node) / (2**30 if name.startswith(_IN_BYTES) else 1)
        for name, node in listed.entries().items()
        if not node.is_null
    }


def _quantity(node: Node) -> float:
    found = _QUANTITY.fullmatch(node.text())
    if not found or (found[3] or "") not in _SCALES:
        raise node.error("must be a quantity, such as 2, 250m, 512Mi or 1G")
    return float(f"{found[1]}e{found[2] or 0}") * _SCALES[found[3] or ""]
