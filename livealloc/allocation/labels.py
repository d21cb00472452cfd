"""What the modules that share a label, such as a team's, use and risk together."""

from livealloc.allocation.layout import Json, listed
from livealloc.model.spec import PEOPLE_LABELS, Model

# Those of people always group modules, and any other label does if some of its values are shared.
# These never do, since imports write them of single parts.
_OF_PARTS = frozenset({"quantity", "description", "part_number"})
_MOST_LABELS = 4


def totals_by_label(model: Model, columns: Json, uses_today: Json | None) -> Json:
    """Of a final plan in columns. The value "" holds the modules that lack the label."""
    written = model.document["modules"]
    labels = [written[name].get("labels") or {} for name in columns["name"]]
    values: dict[str, list[str]] = {}
    for each in labels:
        for label, value in each.items():
            values.setdefault(label, []).append(value)
    grouping = [label for label in PEOPLE_LABELS if label in values] + [
        label
        for label, given in values.items()
        if label not in PEOPLE_LABELS
        and label not in _OF_PARTS
        and 1 < len(set(given)) < len(given)
    ]
    return {
        label: _totals([each.get(label) or "" for each in labels], columns, uses_today)
        for label in grouping[:_MOST_LABELS]
    }


def _totals(values: list[str], columns: Json, uses_today: Json | None) -> Json:
    totals: Json = {
        value: {"modules": 0, "uses": {}, "share": 0.0} for value in dict.fromkeys(values)
    }
    groups = [totals[value] for value in values]
    for group, share in zip(groups, listed(columns["share"]), strict=True):
        group["modules"] += 1
        group["share"] += share
    for resource, amounts in columns["uses"].items():
        for group, amount in zip(groups, listed(amounts), strict=True):
            if amount is not None:
                group["uses"][resource] = group["uses"].get(resource, 0.0) + amount
    for resource, amounts in (uses_today or {}).items():
        for group, amount in zip(groups, listed(amounts), strict=True):
            today = group.setdefault("uses_today", {})
            today[resource] = today.get(resource, 0.0) + amount
    return dict(sorted(totals.items(), key=lambda item: -item[1]["share"]))
