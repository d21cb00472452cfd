"""What to aim for, and how to search for it."""

from collections.abc import Collection

from livealloc.fields.checker import POSITIVE, Checker, shown
from livealloc.fields.limits import too_large
from livealloc.model.spec import SearchSettings

ALGORITHMS = (
    *("auto", "de", "nsga2", "had-moea", "ip-ica-moea", "ip-moea", "mosso"),
    *(f"mosso-{variant:03b}" for variant in range(8)),
    "mopso",
)

_SEARCH_KEYS = frozenset(
    {"algorithm", "seed", "seconds", "generations", "population", "front", "retain"}
)
_DEFAULTS = SearchSettings()
# Differential evolution draws three others for each member.
_SMALLEST_POPULATION = 4


def read_objectives(
    check: Checker, raw: object, resources: Collection[str] | None
) -> tuple[str, ...] | None:
    """`resources` are those in use; None where faults in the modules leave that unclear."""
    path = ("objectives",)
    if not isinstance(raw, list) or not 1 <= len(raw) <= 3:
        check.fail(path, "give a list of one to three objectives, such as [reliability, cost]")
        return None
    for at, name in enumerate(raw):
        if not check.text(name, (*path, at)):
            continue
        if name in raw[:at]:
            check.fail((*path, at), f"{shown(name)} is listed twice")
        elif name != "reliability" and resources is not None and name not in resources:
            hint = check.suggestion(name, ["reliability", *resources])
            check.fail((*path, at), f"no module uses {shown(name)}{hint}")
    return tuple(raw)


def read_search(check: Checker, value: object, objectives: int | None) -> SearchSettings:
    path = ("search",)
    raw = None if value is None else check.record(value, path, _SEARCH_KEYS)
    if not raw:
        return _DEFAULTS
    given = {key: item for key, item in raw.items() if item is not None}
    algorithm = check.choice(given.get("algorithm", "auto"), (*path, "algorithm"), ALGORITHMS)
    if algorithm == "de" and objectives not in (1, None):
        check.fail((*path, "algorithm"), "'de' takes one objective; use 'auto' or 'nsga2'")
    elif algorithm not in ("auto", "de", None) and objectives == 1:
        remedy = "set 'objectives', such as [reliability, cost], or use 'auto' or 'de'"
        check.fail((*path, "algorithm"), f"'{algorithm}' takes two or three objectives; {remedy}")

    def whole(key: str, least: int) -> int | None:
        return check.integer(given[key], path, key, least) if key in given else None

    seconds = None
    if "seconds" in given:
        seconds = check.number(given["seconds"], path, "seconds", POSITIVE)
    settings = SearchSettings(
        algorithm=algorithm or "auto",
        seed=whole("seed", 0) or _DEFAULTS.seed,
        seconds=seconds,
        generations=whole("generations", 1),
        population=whole("population", _SMALLEST_POPULATION),
        front=whole("front", 2) or min(_DEFAULTS.front, check.limits.front),
        retain=check.share(given.get("retain"), path, "retain", _DEFAULTS.retain) or 0.0,
    )
    for key, amount, limit, what in (
        ("seconds", settings.seconds, check.limits.search_seconds, "too long a search"),
        ("population", settings.population, check.limits.population, "too large a population"),
        ("front", settings.front, check.limits.front, "too many points"),
    ):
        if amount is not None and amount > limit:
            too_large((*path, key), what, limit)
    return settings
