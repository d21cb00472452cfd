"""Rewrites the manual's reference tables from the declarations: `python -m docs.generate`.

A page marks the place of each with `<!--table-NAME-->` and `<!--/table-NAME-->`.
"""

import inspect
import re
from dataclasses import fields

import typer

from benchmarks.common.publish import ROOT, filled, table
from livealloc.cli import build_app
from livealloc.fields.limits import ModelLimits
from livealloc.fields.records import record_of
from livealloc.fields.shapes import Definitions
from livealloc.kinds.blocks import BLOCKS
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.kinds.units.testing import Testing
from livealloc.kinds.usage import USAGE_CURVES
from livealloc.model import keys
from livealloc.model.ops import OPS
from livealloc.service.limits import Limits
from livealloc.service.metrics import Metrics, SystemGauges
from livealloc.service.transport.http.application import OPERATIONS
from livealloc.wire.requests import METHODS

COMMANDS = typer.main.get_command(build_app()).commands
# Keys that nobody writes by hand come last.
_ASIDE = {"$schema", "pulled"}
# The page of commands describes these once, for all that take them.
_COMMON_FLAGS = {"--url", "--json", "--encoding", "--author", "--note"}


def _code(names):
    return ", ".join(f"`{name}`" for name in names)


def _keys(record):
    schemas = {key: field.schema(Definitions()) for key, field in record.fields.items()}
    order = sorted(schemas, key=lambda key: (not record.fields[key].required, key in _ASIDE))
    rows = [(f"`{key}`", schemas[key]["description"]) for key in order]
    return table(("key", "meaning"), rows)


def _kinds(heading, registry):
    rows = []
    for name, kind in registry.items():
        own = record_of(kind).fields.items()
        names = _code(key + "?" * (not field.required) for key, field in own)
        rows.append((f"`{name}`", names, inspect.getdoc(kind).partition("\n")[0]))
    return table((heading, "keys", "meaning"), rows)


def _limits(declared):
    comments = re.findall(r"# (.*)\n    (\w+):", inspect.getsource(declared))
    about = {name: text for text, name in comments}
    rows = []
    for field in (field for field in fields(declared) if field.name != "model"):
        value = f"{field.default >> 20} MiB" if "bytes" in field.name else f"{field.default:,}"
        rows.append((f"`{field.name}`", value, about[field.name]))
    return table(("name", "default", "what it bounds"), rows)


def _commands():
    rows = []
    for name, command in COMMANDS.items():
        flags = [one.opts[0] for one in command.params if one.opts[0].startswith("--")]
        own = _code(flag for flag in flags if flag not in _COMMON_FLAGS)
        if name == "serve":
            own = "`--demo` and the [settings](operations.md#settings)"
        rows.append((f"`{name}`", re.split(r"(?<=\.)\s", command.help)[0], own))
    return table(("command", "what it does", "its own flags"), rows)


def _settings():
    rows = [
        (
            f"`{one.opts[0]}`",
            one.show_default if type(one.show_default) is str else one.default,
            one,
        )
        for one in COMMANDS["serve"].params
        if one.envvar
    ]
    return table(
        ("flag", "default", "meaning"),
        [(flag, default or "", one.help.replace("|", r"\|")) for flag, default, one in rows],
    )


def _methods():
    routes = {shape: f"`{verb} {path.replace(':[^/]+', '')}`" for verb, path, shape in OPERATIONS}
    rows = []
    for name, shape in METHODS.items():
        params = sorted(shape.model_fields.items(), key=lambda item: not item[1].is_required())
        names = _code(key + "?" * (not field.is_required()) for key, field in params)
        rows.append((f"`{name}`", names, routes.get(shape, "")))
    return table(("method", "params", "HTTP route"), rows)


def _metrics():
    registry = Metrics().registry
    registry.register(SystemGauges(list, 0))
    labels = {
        collector._name: collector._labelnames
        for collector in registry._collector_to_names
        if hasattr(collector, "_labelnames")
    }
    rows = []
    for family in registry.collect():
        name = family.name.removeprefix("livealloc_") + "_total" * (family.type == "counter")
        by = "".join(f"{{{label}}}" for label in labels.get(family.name, ()))
        if not name.startswith("process_"):
            rows.append((f"`{name}{by}`", family.documentation))
    return table(("name", "meaning"), rows)


TABLES = {
    "model": _keys(keys.MODEL),
    "module": _keys(keys.MODULE),
    "risk": _keys(keys.RISK),
    "program": _keys(keys.PROGRAM),
    "search": _keys(keys.SEARCH),
    "testing": _keys(record_of(Testing)),
    "usage": _kinds("curve", USAGE_CURVES),
    "growth": _kinds("curve", GROWTH_CURVES),
    "blocks": _kinds("block", BLOCKS),
    "ops": _kinds("op", OPS),
    "model-limits": _limits(ModelLimits),
    "service-limits": _limits(Limits),
    "commands": _commands(),
    "settings": _settings(),
    "methods": _methods(),
    "metrics": _metrics(),
}


def tables_in(page):
    return re.findall(r"<!--table-([\w-]+)-->", page)


def fresh(page):
    for name in tables_in(page):
        page = filled(page, f"table-{name}", TABLES[name])
    return page


if __name__ == "__main__":
    for path in (ROOT / "docs").glob("*.md"):
        path.write_text(fresh(path.read_text("utf-8")), "utf-8")
