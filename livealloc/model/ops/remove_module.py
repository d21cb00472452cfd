"""`remove_module`: a module out of the model."""

from dataclasses import dataclass
from functools import partial

from livealloc.fields.records import declare
from livealloc.fields.values import NAME
from livealloc.model.editing import membership, rewiring
from livealloc.model.editing.draft import Draft
from livealloc.model.ops.base import Op


@dataclass
class RemoveModule(Op):
    """Removes a module and every mention of it."""

    kind = "remove_module"
    summary = "remove {name}"

    name: str = declare(NAME)

    def apply(self, draft: Draft) -> None:
        name = self.name
        draft.require("modules", name, "name")
        programs = membership.parents_of(draft, "modules", name)
        # A named block that is left with nothing goes too, and so on upwards.
        gone = [name]
        for part in gone:
            gone += rewiring.in_named_blocks(draft, partial(rewiring.without, draft, name=part))
        for part in gone if draft.root.get("structure") is not None else ():
            draft.root["structure"] = rewiring.without(draft, draft.root["structure"], part)
            if draft.root["structure"] is None:
                draft.refuse("this would leave an empty structure; first add another module to it")
        for program in programs:
            membership.drop_child(draft, "programs", program, name, gone[1:])
        del draft.open("modules")[name]
        draft.origins[name] = None
