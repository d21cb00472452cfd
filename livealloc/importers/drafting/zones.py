"""The zones that imported modules stand in."""

from collections.abc import Iterable
from string import ascii_lowercase

from livealloc.errors import InvalidError
from livealloc.importers.architecture import folded
from livealloc.kinds.zones import EVERY_ZONE
from livealloc.model.spec import Document

ZONE_RELIABILITY = 0.9995
# How many zones `all` means where nothing says.
ZONE_COUNT = 3


def named_zones(modules: Iterable[Document]) -> list[str]:
    spreads = (module.get("zones") for module in modules)
    return sorted({zone for spread in spreads if isinstance(spread, list) for zone in spread})


def draft_zones(modules: list[Document], count: int | None) -> dict[str, float]:
    """Those that `modules` name, and then letters up to `count`."""
    zones = named_zones(modules)
    if count is None:
        is_spread = any(module.get("zones") == EVERY_ZONE for module in modules)
        count = len(zones) or ZONE_COUNT * is_spread
    if len(zones) > count:
        raise InvalidError(f"--zones is {count}, but the files name {', '.join(zones)}")
    taken = set(map(folded, zones))
    zones += [letter for letter in ascii_lowercase if letter not in taken][: count - len(zones)]
    return dict.fromkeys(sorted(zones), ZONE_RELIABILITY)
