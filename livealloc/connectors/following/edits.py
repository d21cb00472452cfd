"""A change under construction, with the model that it leads to."""

from typing import Any

from livealloc.display.text import some_of
from livealloc.errors import InvalidError, TooLargeError
from livealloc.importers.sync.change import Sync, setting
from livealloc.model import NO_LIMITS, Document, Model, apply_change

SKIP_LABEL = "follow_skip"
SKIPPABLE = ("calls", "replicas", "load", "readiness", "failures")
# A figure that has moved by a smaller share than this is not worth a revision.
LITTLE = 0.1
# A server limits the steps of one change, so only this many costly ops go in each.
MOST_COSTLY = 500
_COSTLY = ("observe", "add_module")


class Edits:
    def __init__(self, model: Model, most: int) -> None:
        self.model, self.sync = model, Sync()
        self._room = most
        self._remarks: dict[str, list[str]] = {}

    @property
    def modules(self) -> Document:
        return self.model.document["modules"]  # type: ignore[no-any-return]

    @property
    def programs(self) -> Document:
        return self.model.document.get("programs") or {}

    @property
    def full(self) -> bool:
        return self._room <= 0

    def skips(self, module: str, what: str) -> bool:
        return not {what, "all"}.isdisjoint(skipped_by(self.modules[module]))

    def tried(self, ops: list[Document]) -> Model:
        return apply_change(self.model, ops, limits=NO_LIMITS).model

    def make(self, what: str, name: str, ops: list[Document]) -> bool:
        """What the model refuses is left out, so that it does not hold up the rest."""
        try:
            self.model = self.tried(ops)
        except (InvalidError, TooLargeError) as error:
            reason = error.problems[0].message if isinstance(error, InvalidError) else error
            self.sync.warnings.append(f"cannot {what} {name}: {reason}")
            return False
        self.sync.ops += ops
        self._room -= sum(op["op"] in _COSTLY for op in ops)
        if what:
            self.sync.note(what, name)
        else:
            self.sync.redeclared.append(name)
        return True

    def remembering(self, layer: str, name: str, **facts: Any) -> Document:
        record = followed(self.model.document[layer][name])
        return setting([layer, name, "followed"], record | facts)

    def remark(self, sentence: str, name: object) -> None:
        """`sentence` has a `{}` for all the names that it is said of."""
        self._remarks.setdefault(sentence, []).append(str(name))

    def finish(self) -> Sync:
        for sentence, names in self._remarks.items():
            self.sync.warnings.append(sentence.replace("{}", some_of(sorted(set(names)))))
        return self.sync


def followed(holder: Document) -> Document:
    return holder.get("followed") or {}


def skipped_by(module: Document) -> list[str]:
    text: str = (module.get("labels") or {}).get(SKIP_LABEL, "")
    return text.lower().replace(",", " ").split()


def rounded(figure: float) -> float:
    return float(f"{figure:.4g}")
