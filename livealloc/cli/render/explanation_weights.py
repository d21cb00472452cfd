"""The part of `livealloc explain` that tells how weights were fused."""

from collections.abc import Mapping
from typing import Any

from livealloc.cli.output import bold, table
from livealloc.cli.render.sections import MOST_ROWS, left_out
from livealloc.display.figures import share
from livealloc.display.text import plain

Json = Mapping[str, Any]

_MOST_PARENTS = 6
# Sources whose shares for a child are closer than this are said to agree.
_NOTABLE_GAP = 0.05

_KIND = {"software": "software", "functions": "function", "programs": "program"}
_BELOW = {"software": "functions", "functions": "programs", "programs": "modules"}
_TOP = {"weight": "by `weight`", "cost": "by cost budget", "equal": "equally"}
_FUSION = {
    "dempster": "Layers are combined by Dempster's rule, which favours heavy parents.",
    "proportional": "Parents pass their weight on in proportion.",
}


def weight_sections(fusion: Json | None, weights: Json, *, whole: bool) -> list[list[str]]:
    """Parents whose sources disagree come first, then the heaviest."""
    if fusion is None:
        return []
    # Of a parent without a source there is nothing to tell but that its children are equal.
    told = [
        one for one in fusion["parents"] if whole or (one["sources"] and len(one["weights"]) > 1)
    ]
    if not told and fusion["top"]["layer"] == "programs":
        return []
    layer, most = fusion["top"]["layer"], None if whole else MOST_ROWS
    top = sorted(weights[layer].items(), key=lambda item: -item[1])
    opening = [
        bold("How much each part counts"),
        f"The top layer is weighed {_TOP[fusion['top']['by']]}. {_FUSION[fusion['fusion']]}",
        *table((_KIND[layer], "weight"), [(name, share(w)) for name, w in top[:most]], "<>"),
        *left_out(len(top), most, "row"),
    ]
    parents = sorted(
        told,
        key=lambda one: (
            -one.get("dispute", {}).get("gap", 0),
            -weights[one["layer"]][one["name"]],
        ),
    )
    shown = None if whole else _MOST_PARENTS
    return [
        opening,
        *(_parent(parent, weights, most) for parent in parents[:shown]),
        left_out(len(parents), shown, "parent"),
    ]


def _parent(parent: Json, weights: Json, most: int | None) -> list[str]:
    layer, sources, local = parent["layer"], parent["sources"], parent["weights"]
    title = f"{_KIND[layer]} {parent['name']}, of weight {share(weights[layer][parent['name']])}: "
    if len(sources) > 1:
        title += (
            f"{len(sources)} sources, in conflict on {share(parent['conflict'])} of their belief."
        )
    else:
        title += "one source." if sources else "no source, so its children are equal."
    lines = [plain(title), *_dispute(parent)]
    children, heard = sorted(local, key=lambda child: -local[child]), sources[:most]
    rows = [
        (
            child,
            *(share(one["shares"][child]) if child in one["shares"] else "-" for one in heard),
            share(local[child]),
            share(weights[_BELOW[layer]].get(child, 0.0)),
        )
        for child in children[:most]
    ]
    named = (f"{one['source']} (trust {one['trust']:g})" for one in heard)
    lines += table(("", *named, "combined", "of the whole"), rows, "<" + ">" * (len(heard) + 2))
    return [*lines, *left_out(len(children), most, "row"), *left_out(len(sources), most, "source")]


def _dispute(parent: Json) -> list[str]:
    if (dispute := parent.get("dispute")) is None:
        return []
    if dispute["gap"] < _NOTABLE_GAP:
        return [f"They agree on every child to within {_NOTABLE_GAP * 100:.0f} points."]
    child = dispute["child"]
    views = {one["source"]: share(one["shares"].get(child, 0.0)) for one in parent["sources"]}
    most, least = dispute["most"], dispute["least"]
    return [
        plain(f"They differ most on {child}: {most} says {views[most]}, {least} {views[least]}.")
    ]
