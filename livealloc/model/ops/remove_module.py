"""`remove_module`: a module out of the model."""

from dataclasses import dataclass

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
        if draft.root.get("structure") is not None:
            draft.root["structure"] = rewiring.without(draft, draft.root["structure"], name)
            if draft.root["structure"] is None:
                draft.refuse("this would leave an empty structure; first add another module to it")
        for program in membership.parents_of(draft, "modules", name):
            membership.drop_child(draft, "programs", program, name)
        del draft.open("modules")[name]
        draft.origins[name] = None
