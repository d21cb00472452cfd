"""What a sync sends, and what it tells people about that."""

from dataclasses import dataclass, field
from typing import Any

from livealloc.model.spec import Document


@dataclass(slots=True)
class Sync:
    ops: list[Document] = field(default_factory=list)
    # What happens, such as "add module", and the names that it happens to.
    summary: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # Modules whose `sources` change, which alone has no effect on a plan.
    redeclared: list[str] = field(default_factory=list)
    # Modules that the source now declares just as the first import did.
    taken_over: list[str] = field(default_factory=list)
    # By module, the keys that the source has changed, and that stay as somebody set them.
    kept: dict[str, list[str]] = field(default_factory=dict)

    def note(self, what: str, name: str) -> None:
        self.summary.setdefault(what, []).append(name)


def setting(path: list[str], value: Any) -> Document:
    if value is not None:
        return {"op": "set", "path": path, "value": value}
    for key in reversed(path):
        value = {key: value}
    return {"op": "patch", "patch": value}
