"""`rename_module`: another name for the same module."""

from dataclasses import dataclass

from livealloc.fields.checker import shown
from livealloc.fields.records import declare
from livealloc.fields.values import NAME
from livealloc.model.editing import membership, rewiring
from livealloc.model.editing.draft import Draft
from livealloc.model.ops.base import Op


@dataclass
class RenameModule(Op):
    """Renames a module everywhere. The search keeps what it has learnt."""

    kind = "rename_module"
    summary = "rename {name} to {to}"

    name: str = declare(NAME)
    to: str = declare(NAME)

    def apply(self, draft: Draft) -> None:
        name, to = self.name, self.to
        draft.require("modules", name, "name")
        for layer in ("modules", "blocks"):
            if to in draft.view(layer):
                draft.refuse(f"there is already a {layer.removesuffix('s')} {shown(to)}", "to")
        if draft.root.get("structure") is not None:
            draft.root["structure"] = rewiring.renamed(draft, draft.root["structure"], name, to)
        for program in membership.parents_of(draft, "modules", name):
            membership.rename_member(draft, program, name, to)
        rewiring.in_named_blocks(draft, lambda block: rewiring.renamed(draft, block, name, to))
        draft.root["modules"] = membership.with_key_renamed(draft, draft.view("modules"), name, to)
        draft.origins[to] = draft.origins.get(name, name)
        draft.origins[name] = None
