"""Revisions in words: what a change did, and how two models differ."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from livealloc.cli.arguments.paths import Path, show_path
from livealloc.display.figures import beside, counted, lacking, stated_percent
from livealloc.display.lifetimes import as_distinct_rates, is_lifetime
from livealloc.model.ops import OPS, op_from
from livealloc.model.ops.base import Assignment

Edit = Mapping[str, Any]

_MOST_OPS = 3
_WIDEST_VALUE = 40


def describe(record: Mapping[str, Any]) -> str:
    """One short line for a record of the history."""
    if record["kind"] == "put":
        return "put the whole model"
    phrases = [phrase for op in record["ops"] for phrase in _phrases(op)]
    hidden = len(phrases) - _MOST_OPS
    rest = [f"and {counted(hidden, 'more edit')}"] if hidden > 0 else []
    return "; ".join(phrases[:_MOST_OPS] + rest) or "no edit"


def byline(record: Mapping[str, Any]) -> str:
    """`Revision 7 by ana: the note`, or what the change did where it has no note."""
    author = f" by {record['author']}" if record.get("author") else ""
    return f"Revision {record['revision']}{author}: {record.get('note') or describe(record)}"


def tightest_target(result: Mapping[str, Any]) -> str:
    """Of a plan's summary: the program that has used the most of its error budget."""
    if not (targets := result.get("program_targets")):
        return ""
    name, target, reliability = (
        targets["tightest"][k] for k in ("program", "target", "reliability")
    )
    if is_lifetime(f"{name}.target", result):
        wanted, reached = as_distinct_rates(target, reliability, result)
    else:
        wanted, reached = stated_percent(target), beside(lacking(reliability), target)
    others = f", and {targets['missed'] - 1:,} more miss theirs" * (targets["missed"] > 1)
    return f"{name} {reached} {'misses' if targets['missed'] else 'meets'} {wanted}{others}"


def compact(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def model_edits(before: Any, after: Any, path: Path | None = None) -> Iterator[dict[str, Any]]:
    """`{path, before, after}` for each place that differs, less the side where it is absent."""
    path = path or []
    if not (isinstance(before, dict) and isinstance(after, dict)):
        # To Python, true equals 1; to a model it need not.
        if before != after or isinstance(before, bool) != isinstance(after, bool):
            yield {"path": path, "before": before, "after": after}
        return
    for key in before | after:
        if key not in after:
            yield {"path": [*path, key], "before": before[key]}
        elif key not in before:
            yield {"path": [*path, key], "after": after[key]}
        else:
            yield from model_edits(before[key], after[key], [*path, key])


def without_renames(edits: Sequence[Edit]) -> tuple[dict[str, str], list[Edit]]:
    """The modules that only have another name, and the edits that this does not account for."""
    came: dict[str, list[str]] = {}
    renames = {}
    of_modules = [edit for edit in edits if edit["path"][:-1] == ["modules"]]
    for edit in of_modules:
        if "before" not in edit:
            came.setdefault(compact(edit["after"]), []).append(edit["path"][1])
    for edit in of_modules:
        if "after" not in edit and (names := came.get(compact(edit["before"]))):
            renames[edit["path"][1]] = names.pop(0)

    def renamed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: renamed(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(renamed, value))
        return renames.get(value, value) if isinstance(value, str) else value

    after = {tuple(edit["path"]): edit["after"] for edit in edits if "after" in edit}
    explained = set()
    for edit in edits:
        old = tuple(edit["path"])
        new = old if "after" in edit else (*old[:-1], renamed(old[-1]))
        is_kept = "before" in edit and new in after
        if is_kept and compact(after[new]) in map(
            compact, (edit["before"], renamed(edit["before"]))
        ):
            explained |= {old, new}
    return renames, [edit for edit in edits if tuple(edit["path"]) not in explained]


def _phrases(op: Mapping[str, Any]) -> Iterator[str]:
    if op["op"] not in OPS:
        # A newer service may have ops that this client does not know.
        yield f"{op['op']} {op.get('name', '')}".rstrip()
        return
    for phrase in op_from(op).describe():
        yield _assignment(*phrase) if isinstance(phrase, Assignment) else phrase


def _assignment(path: Path, value: Any) -> str:
    written, place = compact(value), show_path(path) or "the whole model"
    if value is None:
        return f"unset {place}"
    return f"{place} = {written}" if len(written) <= _WIDEST_VALUE else f"set {place}"
