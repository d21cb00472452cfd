"""A document under change. Only the maps and lists on the way to an edit are copied."""

from typing import Any, NoReturn, TypeVar

from livealloc.errors import Finding, InvalidError, KeyPath
from livealloc.fields.checker import Checker, shown
from livealloc.fields.limits import ModelLimits, printable_step, too_large
from livealloc.model.spec import Document, Model

Container = TypeVar("Container", dict[str, Any], list[Any])


class Draft:
    def __init__(self, document: Document, limits: ModelLimits, start: Model | None = None) -> None:
        self.limits = limits
        # The document as validated, where that is at hand. Ops need not read its parts again.
        self.start = start
        # The op being applied, as a path.
        self.place: KeyPath = ()
        # Each module that was added, renamed or removed: its name at the start, if it had one.
        self.origins: dict[str, str | None] = {}
        # Copies by id. They are held so that no other object can come to have the same id.
        self._copies: dict[int, object] = {}
        self._steps = 0
        self.root = self.own(document)

    def own(self, container: Container) -> Container:
        """This map or list if the draft made it, else a copy that may be edited."""
        if id(container) not in self._copies:
            container = container.copy()
            self._copies[id(container)] = container
        return container

    def view(self, *path: str) -> dict[str, Any]:
        """The map at a path, only for reading; empty where there is none."""
        here: Any = self.root
        for depth, key in enumerate(path, 1):
            here = here.get(key)
            if here is None:
                return {}
            if not isinstance(here, dict):
                self.malformed(path[:depth], "a map", here)
        return here  # type: ignore[no-any-return]

    def open(self, *path: str) -> dict[str, Any]:
        """The map at a path, for editing; it is made where there is none."""
        self.view(*path)
        here = self.root
        for key in path:
            inner = here[key] = self.own(here.get(key) or {})
            here = inner
        return here

    def require(self, layer: str, name: str, *field: str) -> None:
        known = self.view(layer)
        if name not in known:
            hint = Checker(self.limits).suggestion(name, known)
            self.refuse(f"there is no {layer.removesuffix('s')} {shown(name)}{hint}", *field)

    def forget_removed(self) -> None:
        """A renamed module that is then deleted hands its past to no later holder of the name."""
        modules = self.root.get("modules")
        self.spend(len(self.origins))
        for name in self.origins:
            if not isinstance(modules, dict) or name not in modules:
                self.origins[name] = None

    def spend(self, steps: int) -> None:
        """Many ops on a large model multiply, and a service must not be held up by them."""
        self._steps += steps
        if self._steps > self.limits.change_steps:
            what = "this change takes too many steps, so split it or send the whole model"
            too_large(self.place, what, self.limits.change_steps)

    def refuse(self, message: str, *field: str | int) -> NoReturn:
        raise InvalidError([Finding((*self.place, *map(printable_step, field)), message)])

    def malformed(self, path: KeyPath, wanted: str, value: object) -> NoReturn:
        """Only an earlier op of the same change can have left such a thing."""
        place = Finding(tuple(map(printable_step, path)), "").place
        self.refuse(f"expected {wanted} at {place}, not {shown(value)}")
