"""A registry lists the files of a package, each of which declares one kind."""

import inspect
from importlib import import_module
from typing import Any


def load_kinds(package: str, base: type, *files: str) -> dict[str, Any]:
    """The subclass of `base` in each file, by its `kind`, in the order given."""
    kinds: dict[str, Any] = {}
    for file in files:
        module = import_module(f"{package}.{file}")
        found: list[Any] = [
            each
            for each in vars(module).values()
            if inspect.isclass(each) and issubclass(each, base)
            if each.__module__ == module.__name__
        ]
        if len(found) != 1:
            raise TypeError(f"{module.__name__} must declare exactly one {base.__name__}")
        (declared,) = found
        if inspect.isabstract(declared):
            lacking = ", ".join(sorted(vars(declared)["__abstractmethods__"]))
            raise TypeError(f"{module.__name__}.{declared.__name__} must define {lacking}")
        if kinds.setdefault(declared.kind, declared) is not declared:
            raise TypeError(f"{module.__name__}: the kind {declared.kind!r} is declared twice")
    return kinds
