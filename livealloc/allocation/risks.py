"""Puts the parts of a problem together again: each risk goes under its module."""

import math
from collections.abc import Iterator
from typing import Any

from livealloc.allocation.layout import Json, listed
from livealloc.problem.problem import Problem


def with_risks_in_their_modules(problem: Problem, by_part: Json) -> Json:
    """From columns with an entry for each part, to those with one for each module."""
    if not problem.parts.risks:
        return by_part
    first = problem.parts.first.tolist()
    amounts = {resource: listed(column) for resource, column in by_part["uses"].items()}
    fields = {field: listed(column) for field, column in by_part.items() if field != "uses"}
    columns: Json = {field: [column[at] for at in first] for field, column in fields.items()}
    uses = {resource: [column[at] for at in first] for resource, column in amounts.items()}
    columns |= {field: [None] * len(first) for field in ("risks", "ranges") if field not in columns}

    def described(part: int) -> Json:
        used = {name: column[part] for name, column in amounts.items() if column[part] is not None}
        more = ((field, fields[field][part]) for field in _OF_A_RISK if field in fields)
        figures = {"reliability": fields["reliability"][part], "uses": used}
        return figures | {field: value for field, value in more if value is not None}

    for place, risks in risk_places(problem):
        own = described(first[place])
        columns["risks"][place] = named = {name: described(part) for name, part in risks.items()}
        for risk in named.values():
            risk.get("ranges", {}).pop("unit_reliability", None)
        whole = _together([own, *named.values()])
        columns["reliability"][place], columns["ranges"][place] = (
            whole["reliability"],
            whole["ranges"],
        )
        for resource, amount in whole["uses"].items():
            uses[resource][place] = amount
        # The slope in the whole module's reliability, from that in its replicas'.
        if spared := math.prod(risk["reliability"] for risk in named.values()):
            columns["importance"][place] /= spared
    kept = {field: column for field, column in columns.items() if set(map(type, column)) != _NULL}
    return kept | {"uses": uses}


_NULL = {type(None)}
_OF_A_RISK = ("options", "ranges", "mtbf", "mttr", "unit_lifetime")


def risk_places(problem: Problem) -> Iterator[tuple[int, dict[str, int]]]:
    """Each module that has risks, by its place, and the part that each of them is."""
    parts, specs = problem.parts, problem.rows.specs
    for first in map(problem.rows.index.__getitem__, parts.risks):
        names = specs[first].risks or ()
        yield int(parts.module[first]), {name: first + at for at, name in enumerate(names, 1)}


def _together(parts: list[Json]) -> Json:
    """Parts in series. The first is the module's replicas."""
    resources = dict.fromkeys(resource for part in parts for resource in part["uses"])
    ranges: list[Json] = [part.get("ranges", {}) for part in parts]

    def ends(figures: list[tuple[float, Any]]) -> Iterator[list[float]]:
        return ([both[end] if both else one for one, both in figures] for end in (0, 1))

    spread = {key: both for key, both in ranges[0].items() if key == "unit_reliability"}
    works = [
        (part["reliability"], both.get("reliability"))
        for part, both in zip(parts, ranges, strict=True)
    ]
    if any(both for _, both in works):
        spread["reliability"] = list(map(math.prod, ends(works)))
    for resource in resources:
        used = [
            (part["uses"].get(resource, 0.0), both.get("uses", {}).get(resource))
            for part, both in zip(parts, ranges, strict=True)
        ]
        if any(both for _, both in used):
            spread.setdefault("uses", {})[resource] = list(map(sum, ends(used)))
    return {
        "reliability": math.prod(one for one, _ in works),
        "uses": {name: sum(part["uses"].get(name, 0.0) for part in parts) for name in resources},
        "ranges": spread or None,
    }
