"""Rewrites the types of ops and results in livealloc.d.ts, from the protocol's schema."""

import json
import re
import textwrap
from pathlib import Path

from pydantic.json_schema import models_json_schema

from livealloc.model import ops_schema
from livealloc.wire import results
from livealloc.wire.requests import MODEL_SCHEMA_ID, OPS_SCHEMA_ID, WhatIf

TYPES_FILE = Path(__file__).with_name("livealloc.d.ts")
_START = "// Generated from the protocol's schema by `python -m clients.js.generate_types`.\n"
_END = "// End of the generated types.\n"
_WIDTH = 100

# The shapes that the client hands to its caller. Whatever they refer to is written too.
_ROOTS = (
    *("Allocation", "WhatIfAllocation", "StoredModel", "Summary", "Record", "Rights"),
    *("ChangePush", "FailedPush", "ErrorData", "ModuleColumns", "MeasuredPoint"),
)
_RENAMED = {"Point": "Plan", "Plan": "FullPlan", "Revised": "Revision", "Record": "HistoryRecord"}
# Types that are named after a field, and a shape that has the field.
_FIELD_TYPES = {
    "status": "Allocation",
    "uses": "Point",
    "budgets": "Allocation",
    "front": "WhatIf",
    "layout": "WhatIf",
}

# These three keep programs compiling that were written against a release. Only an interface can be
# augmented, and only a type alias can be passed as a `Record`, so neither may become the other.
_INTERFACES = {
    *("Ranges", "ModulePlan", "Point", "Allocation"),
    *("Difference", "Outcome", "Summary", "Revised"),
}
_TAKES_ANY_FIELD = {"Allocation", "ModulePlan"}
_SENT_ALWAYS_BUT_OPTIONAL = {
    "Allocation": {"objectives", "budgets", "prices", "moved", "moved_since"},
    "ModulePlan": {"importance"},
}

_DOCUMENTS = {MODEL_SCHEMA_ID: "Model", OPS_SCHEMA_ID: "Op[]"}
_SCALARS = {"integer": "number"} | {name: name for name in ("number", "string", "boolean", "null")}
_ANNOTATIONS = {"title", "description", "default", "examples"}


class _Translator:
    """Turns the parts of one JSON Schema into TypeScript."""

    def __init__(self, schema):
        self.definitions = schema.get("$defs", {})

    def resolved(self, schema):
        while "$ref" in schema:
            schema = self.definitions[schema["$ref"].removeprefix("#/$defs/")]
        return schema

    def type_of(self, schema, *, without_null=False):
        members = dict.fromkeys(self._members(schema))
        return " | ".join(member for member in members if not (without_null and member == "null"))

    def object_type(self, schema):
        """An object with named fields. Those within an op are parts of a model, which is open."""
        return "Record<string, unknown>"

    def field_type(self, name, schema, *, optional):
        # Null for an optional field is the same as leaving it out.
        return self.type_of(schema, without_null=optional)

    def fields(self, schema, *, loosened=()):
        """The lines of each field, by its name."""
        lines = {}
        for name, field in schema["properties"].items():
            optional = name not in schema.get("required", ())
            mark = "?" if optional or name in loosened else ""
            declared = f"{name}{mark}: {self.field_type(name, field, optional=optional)};"
            if len(declared) + 2 > _WIDTH:
                declared = declared.replace(": ", ": | ", 1).replace(" | ", "\n  | ")
            lines[name] = _comment(field) + declared
        return lines

    def _members(self, schema):
        if schema is True or (schema := self.resolved(schema)).keys() <= _ANNOTATIONS:
            return ["unknown"]
        if "$dynamicRef" in schema:
            return [_DOCUMENTS[schema["$dynamicRef"]]]
        if "const" in schema or "enum" in schema:
            return [json.dumps(value) for value in schema.get("enum") or [schema["const"]]]
        if "properties" in schema:
            return [self.object_type(schema)]
        if choices := schema.get("anyOf") or schema.get("oneOf"):
            return [member for choice in choices for member in self._members(choice)]
        match schema.get("type"):
            case list(kinds):
                return [one for kind in kinds for one in self._members(schema | {"type": kind})]
            case "object":
                return [f"Record<string, {self.type_of(schema.get('additionalProperties', True))}>"]
            case "array" if "prefixItems" in schema:
                return [f"[{', '.join(map(self.type_of, schema['prefixItems']))}]"]
            case "array":
                item = self.type_of(schema.get("items", True))
                return [f"({item})[]" if " | " in item else f"{item}[]"]
            case kind if kind in _SCALARS:
                return [_SCALARS[kind]]
        raise ValueError(f"no TypeScript type is known for the schema {json.dumps(schema)}")


class _Results(_Translator):
    """Gives each class of `livealloc.wire.results` a declaration, with the same bases."""

    def __init__(self):
        # The published schema would not do: it has no entry for a class that is only a base.
        shapes = [WhatIf, *filter(_is_result, vars(results).values())]
        super().__init__(models_json_schema([(shape, "validation") for shape in shapes])[1])
        self._keep_to_rows()
        self._declarations, self._field_types = {}, {}
        for name, shape in _FIELD_TYPES.items():
            field = self.definitions[shape]["properties"][name]
            self._field_types[name] = self.type_of(field, without_null=True)

    def _keep_to_rows(self):
        """The named types are those of the default layout. `InColumns` derives the other's."""
        for shape in ("Point", "Plan"):
            fields = self.definitions[shape]["properties"]
            fields["modules"] = fields["modules"]["anyOf"][0]
        for shape in self.definitions.values():
            if "else" in shape:
                shape["required"] += shape["else"]["required"]

    def declarations(self):
        for root in _ROOTS:
            self._declare(root)
        named = (f"export type {name.title()} = {of};" for name, of in self._field_types.items())
        return ["\n".join(named), *self._declarations.values()]

    def object_type(self, schema):
        if schema["title"].startswith("Pair["):
            return f"Pair<{self.type_of(schema['properties']['before'])}>"
        return self._declare(schema["title"])

    def field_type(self, name, schema, *, optional):
        spelled = super().field_type(name, schema, optional=optional)
        return name.title() if self._field_types.get(name) == spelled else spelled

    def _declare(self, shape):
        name = _RENAMED.get(shape, shape)
        if shape in self._declarations:
            return name
        schema = self.definitions[shape]
        fields = self.fields(schema, loosened=_SENT_ALWAYS_BUT_OPTIONAL.get(shape, ()))
        bases = [base.__name__ for base in getattr(results, shape).__bases__ if _is_result(base)]
        for base in bases:
            for field, lines in self.fields(self.definitions[base]).items():
                if fields[field] == lines:
                    del fields[field]
        extra = ["[field: string]: unknown;"] if shape in _TAKES_ANY_FIELD else []
        body, bases = _braces([*fields.values(), *extra]), [self._declare(base) for base in bases]
        if shape in _INTERFACES:
            extends = f" extends {', '.join(bases)}" if bases else ""
            declaration = f"export interface {name}{extends} {body}"
        else:
            declaration = f"export type {name} = {' & '.join([*bases, body])};"
        self._declarations[shape] = _comment(schema) + declaration
        return name


def _is_result(value):
    return isinstance(value, type) and value.__module__ == results.__name__


def _comment(schema):
    if not (text := " ".join(schema.get("description", "").split()).replace("*/", "* /")):
        return ""
    lines = textwrap.wrap(text, _WIDTH - 4)
    if len(text) <= _WIDTH - 7:
        return f"/** {text} */\n"
    return "".join(["/**\n", *(f" * {line}\n" for line in lines), " */\n"])


def _braces(fields):
    return "{\n" + textwrap.indent("\n".join(fields), "  ") + "\n}"


def op_type(schema):
    """The declaration of `Op`, from the JSON Schema of a list of ops."""
    translator, members = _Translator(schema), []
    for op in translator.resolved(schema["items"])["anyOf"]:
        fields = translator.fields(translator.resolved(op)).values()
        member = f"{{ {' '.join(fields).removesuffix(';')} }}"
        if "\n" in member or len(member) + 5 > _WIDTH:
            member = _braces(fields).replace("\n", "\n    ")
        members.append(f"\n  | {member}")
    return f"export type Op ={''.join(members)};"


def regenerated(text):
    """The text of livealloc.d.ts, with its generated part brought up to date."""
    types = "\n\n".join([op_type(ops_schema()), *_Results().declarations()])
    between = re.compile(f"{re.escape(_START)}.*{re.escape(_END)}", re.DOTALL)
    updated, count = between.subn(lambda _: f"{_START}\n{types}\n\n{_END}", text)
    if not count:
        raise SystemExit(f"{TYPES_FILE.name} needs these two lines:\n{_START}{_END}")
    return updated


if __name__ == "__main__":
    TYPES_FILE.write_text(regenerated(TYPES_FILE.read_text("utf-8")), "utf-8")
