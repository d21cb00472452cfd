"""What to aim for, and how to search for it."""

from collections.abc import Collection

from livealloc.fields.checker import Checker, shown
from livealloc.fields.limits import too_large
from livealloc.model.keys import MODEL, SEARCH
from livealloc.model.spec import Document, SearchSettings


def read_mission(check: Checker, document: Document) -> float | None:
    """A faulty one counts as an hour, so that every lifetime is not blamed as well."""
    if document.get("mission") is None:
        return None
    return float(MODEL.get(check, document, (), "mission") or 1.0)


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
    raw = ({} if value is None else check.record(value, path, SEARCH.keys)) or {}
    read = {key: SEARCH.get(check, raw, path, key) for key in SEARCH.fields}
    algorithm, limits = read["algorithm"], check.limits
    if algorithm == "de" and objectives not in (1, None):
        check.fail((*path, "algorithm"), "'de' takes one objective; use 'auto' or 'nsga2'")
    elif algorithm not in ("auto", "de", None) and objectives == 1:
        remedy = "set 'objectives', such as [reliability, cost], or use 'auto' or 'de'"
        check.fail((*path, "algorithm"), f"'{algorithm}' takes two or three objectives; {remedy}")
    if raw.get("front") is None:
        read["front"] = min(read["front"], limits.front)
    for key, limit, what in (
        ("seconds", limits.search_seconds, "too long a search"),
        ("population", limits.population, "too large a population"),
        ("front", limits.front, "too many points"),
    ):
        if read[key] is not None and read[key] > limit:
            too_large((*path, key), what, limit)
    return SearchSettings(**read)
