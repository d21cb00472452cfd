"""What a plan achieves while each zone is down, as the cells of a table."""

from collections.abc import Mapping
from typing import Any

from livealloc.display.figures import percent, stated_target

# The row of the whole system, apart from any program's name.
SYSTEM_ROW = "(system)"


def outage_table(
    allocation: Mapping[str, Any], targets: Mapping[str, float | None]
) -> tuple[list[str], list[list[str]]]:
    """A header, and rows for the system and each program, the hardest hit first.

    `targets` are the programs'. Names are as users gave them.
    """
    plan = allocation["plan"]
    states = [plan, *(zone["down"] for zone in plan["zones"].values())]

    def row(name: str, target: float | None, lacking: list[float]) -> list[str]:
        return [name, stated_target(target, plan), *map(percent, lacking)]

    programs = {
        name: [1 - state["programs"][name] for state in states] for name in plan.get("programs", ())
    }
    hardest_hit = sorted(programs, key=lambda name: -max(programs[name]))
    return ["", "target", "planned", *(f"{zone} down" for zone in plan["zones"])], [
        row(SYSTEM_ROW, allocation.get("target"), [state["unreliability"] for state in states]),
        *(row(name, targets.get(name), programs[name]) for name in hardest_hit),
    ]
