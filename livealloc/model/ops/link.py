"""`link`: a module into a program."""

from dataclasses import dataclass

from livealloc.fields.records import declare
from livealloc.fields.values import NAME, POSITIVE
from livealloc.model.editing import membership
from livealloc.model.editing.draft import Draft
from livealloc.model.ops.base import Op


@dataclass
class Link(Op):
    """Puts a module in a program, or gives it a new weight there."""

    kind = "link"
    summary = "link {name} to {program}"

    program: str = declare(NAME)
    name: str = declare(NAME)
    weight: float | None = declare(POSITIVE, default=None)

    def apply(self, draft: Draft) -> None:
        draft.require("programs", self.program, "program")
        draft.require("modules", self.name, "name")
        membership.join(draft, self.program, self.name, self.weight)
