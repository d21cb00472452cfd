"""Writing a map as YAML in block style."""

from collections.abc import Iterator, Mapping
from typing import Any

from livealloc.model.syntax.yaml.flow import flow


class Code(str):
    """Text that is written as a literal block, so that its quotes stay readable."""


def block(mapping: Mapping[str, Any]) -> str:
    return "\n".join(_lines(mapping)) + "\n"


def _lines(mapping: Mapping[str, Any]) -> Iterator[str]:
    for key, value in mapping.items():
        if isinstance(value, Code) and value.replace("\n", "").isprintable():
            yield f"{flow(key)}: |-"
            yield from (f"  {line}" for line in value.strip().split("\n"))
        elif not value or not isinstance(value, dict | list):
            yield f"{flow(key)}: {flow(value)}"
        elif isinstance(value, dict):
            yield from (f"{flow(key)}:", *(f"  {line}" for line in _lines(value)))
        else:
            yield f"{flow(key)}:"
            for item in value:
                first, *rest = _lines(item) if item and isinstance(item, dict) else [flow(item)]
                yield from (f"  - {first}", *(f"    {line}" for line in rest))
