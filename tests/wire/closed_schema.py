"""The protocol's schema with no extra key allowed, and which of its parts a message uses."""

import copy

from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match


class ClosedSchema:
    """A part is named as in `$defs`. A place is a field, or one of the values that it lists."""

    def __init__(self, published):
        schema = copy.deepcopy(published)
        self._definitions = schema["$defs"]
        # Models and ops have an `$id`: they are schemas of their own, and are left as they are.
        for shape in [*schema["anyOf"], *self._definitions.values()]:
            if "properties" in shape and "$id" not in shape:
                shape["additionalProperties"] = False
        self.frames = Draft202012Validator(schema)

    def faults(self, part, value):
        errors = self._validator({"$ref": f"#/$defs/{part}"}).iter_errors(value)
        causes = (best_match([error]) for error in errors)
        return [f"{part} {error.json_path}: {error.message[:200]}" for error in causes]

    def declared_places(self, part):
        return set(self._declared(self._definitions[part], part))

    def used_places(self, part, value):
        """Of a value that has no faults."""
        return set(self._used(self._definitions[part], part, value))

    def _validator(self, schema):
        return self.frames.evolve(schema=schema)

    def _resolved(self, schema, place):
        if "$ref" not in schema:
            return schema, place
        name = schema["$ref"].removeprefix("#/$defs/")
        return self._definitions[name], name

    def _declared(self, schema, place):
        schema, place = self._resolved(schema, place)
        # An object that lists neither fields nor a type for its values would let anything in.
        values = schema.get("additionalProperties", schema.get("type") == "object")
        assert values is not True, f"{place} takes any key"
        assert schema.keys() & {"type", "anyOf", "$dynamicRef"}, f"{place} takes any value"
        listed = [None] if schema.get("type") == "null" else schema.get("enum", ())
        yield from (f"{place} = {value}" for value in listed)
        for name, field in schema.get("properties", {}).items():
            yield f"{place}.{name}"
            yield from self._declared(field, f"{place}.{name}")
        for inner in [*schema.get("anyOf", ()), schema.get("items", False), values]:
            if inner is not False:
                yield from self._declared(inner, place)

    def _used(self, schema, place, value):
        schema, place = self._resolved(schema, place)
        if value is None or "enum" in schema:
            yield f"{place} = {value}"
        elif "anyOf" in schema:
            choice = next(one for one in schema["anyOf"] if self._validator(one).is_valid(value))
            yield from self._used(choice, place, value)
        elif "properties" in schema:
            for name, inner in value.items():
                yield f"{place}.{name}"
                yield from self._used(schema["properties"][name], f"{place}.{name}", inner)
        elif each := schema.get("items") or schema.get("additionalProperties"):
            for inner in value.values() if isinstance(value, dict) else value:
                yield from self._used(each, place, inner)
