"""A plan's `modules` as rows, a map for each module, or as columns, a list for each field.

It needs no numerics, so the server can turn one into the other. A column may be an array.
"""

from typing import Any, Literal

Json = dict[str, Any]
Layout = Literal["rows", "columns"]

# The fields that `_as_rows` writes at once, which is twice as quick as one by one.
_COMMON = frozenset({"name", "reliability", "unit_reliability", "replicas", "uses", "importance"})


def plan_in(layout: Layout, plan: Json) -> Json:
    """A plan of either layout, in this one. A front's point has no modules, and stays as it is."""
    modules = plan.get("modules")
    if modules is None or layout == _layout_of(modules):
        return plan
    return plan | {"modules": _as_rows(modules) if layout == "rows" else _as_columns(modules)}


def _layout_of(modules: Json) -> Layout:
    # A module may be called `name`, but its row is no list.
    return "columns" if isinstance(modules.get("name"), list) else "rows"


def listed(column: Any) -> list[Any]:
    return column if isinstance(column, list) else column.tolist()


def _as_rows(columns: Json) -> Json:
    names = columns["name"]
    uses: list[Json] = [{} for _ in names]
    for resource, amounts in columns["uses"].items():
        _fill(uses, resource, amounts)
    units = listed(columns.get("unit_reliability", [None] * len(names)))
    others = (listed(columns[field]) for field in ("reliability", "replicas", "importance"))
    rows = [
        {
            "reliability": whole,
            "unit_reliability": unit,
            "replicas": count,
            "uses": used,
            "importance": slope,
        }
        if unit is not None
        else {"reliability": whole, "replicas": count, "uses": used, "importance": slope}
        for whole, count, slope, unit, used in zip(*others, units, uses, strict=True)
    ]
    for field, column in columns.items():
        if field not in _COMMON:
            _fill(rows, field, column)
    return dict(zip(names, rows, strict=True))


def _fill(rows: list[Json], field: str, column: Any) -> None:
    for row, value in zip(rows, listed(column), strict=True):
        if value is not None:
            row[field] = value


def _as_columns(modules: Json) -> Json:
    columns = _transposed(list(modules.values()))
    return {"name": list(modules), **columns, "uses": _transposed(columns["uses"])}


def _transposed(rows: list[Json]) -> Json:
    fields: Json = {}
    for row in rows:
        fields |= row
    return {field: [row.get(field) for row in rows] for field in fields}
