"""Gates, which say when a system fails, as blocks, which say when it works."""

from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from livealloc.errors import InvalidError, TooLargeError
from livealloc.fields.limits import DEFAULT_LIMITS
from livealloc.importers.formats.open_psa.definitions import EVENTS, Definition, Definitions

_MENTIONS = (*EVENTS, "event")
_INCOHERENT = ("not", "xor", "nand", "nor", "iff", "imply", "cardinality")
# A gate with more parts is not merged into another, so that merging takes little time and room.
_WIDEST = 200


class _Block(NamedTuple):
    written: Any
    # Blocks within blocks, as the model's limit counts them.
    height: int


# True is sure to work, and False to fail.
_Part = _Block | bool


class Gates:
    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        inputs = {
            gate: [
                definitions.meant_by(mention, gate)
                for mention in definitions.body(gate).iter()
                if mention.tag in _MENTIONS
            ]
            for gate in definitions.every
            if gate.kind == "gate"
        }
        mentions = Counter(each for named in inputs.values() for each in named)
        order = [each for each in definitions.in_order(inputs) if each in inputs]
        tops = [gate for gate in inputs if not mentions[gate]]
        self._parts: dict[Definition, _Part] = {}
        self._blocks: dict[str, _Block] = {}
        try:
            self._convert(order, ())
        except TooLargeError:
            self._convert(order, {gate for gate in order if mentions[gate] == 1})
            definitions.warn(
                "these are so deep that some gates under them are merged, and lose their names",
                *(top.name for top in tops),
            )
        self.tops = [top.name for top in tops if top.name in self._blocks]
        if not self.tops:
            fault = (
                "house events and constants decide every top gate" if tops else "no gate is defined"
            )
            raise InvalidError(f"there is nothing to allocate in these files: {fault}")

    def under(self, top: str) -> dict[str, Any]:
        """The gates as blocks, and the basic events as None, from the top down."""
        found: dict[str, Any] = {}
        waiting: list[Any] = [top]
        while waiting:
            if isinstance(part := waiting.pop(), dict):
                waiting += reversed(part.get("of") or part.get("series") or part["parallel"])
            elif part not in found:
                found[part] = self._blocks[part].written if part in self._blocks else None
                waiting += filter(None, [found[part]])
        return found

    def _convert(self, order: list[Definition], unnamed: Collection[Definition]) -> None:
        self._blocks, self._merging = {}, bool(unnamed)
        for gate in order:
            part = self._formula(self._definitions.body(gate), gate)
            if isinstance(part, bool):
                self._definitions.warn(
                    "constants decide these gates, which are left out", gate.name
                )
            elif gate not in unnamed:
                self._blocks[gate.name] = part
                part = _Block(gate.name, max(part.height, 1) + 1)
            if isinstance(part, _Block) and part.height > DEFAULT_LIMITS.nesting:
                fault = (
                    f"gate {gate.name!r} is too deep; the limit is {DEFAULT_LIMITS.nesting} blocks"
                )
                raise TooLargeError(str(self._definitions.error(gate.element, fault)))
            self._parts[gate] = part

    def _formula(self, element: Element, gate: Definition) -> _Part:
        definitions, tag = self._definitions, element.tag
        if tag in _MENTIONS:
            return self._event(definitions.meant_by(element, gate))
        if tag in ("constant", "bool"):
            if (value := element.get("value", "").strip().lower()) not in (
                "true",
                "false",
                "1",
                "0",
            ):
                raise definitions.error(element, f"<{tag}> in {gate.name!r} must be true or false")
            return value in ("false", "0")
        if tag not in ("and", "or", "atleast"):
            why = "lets a failure mend the system" if tag in _INCOHERENT else "is no formula"
            message = f"gate {gate.name!r} has {tag.upper()}, which {why}: use AND, OR and ATLEAST"
            raise definitions.error(element, message)
        parts = [self._formula(part, gate) for part in element]
        least = {"or": "1", "and": str(len(parts))}.get(tag) or element.get("min", "").strip()
        if not (least.isdecimal() and len(least) < 10 and 1 <= int(least) <= len(parts)):
            fault = f"needs a `min` from 1 to {len(parts)}" if parts else "is empty"
            raise definitions.error(element, f"<{tag}> in {gate.name!r} {fault}")
        needed = len(parts) - int(least) + 1 - parts.count(True)
        blocks = [part for part in parts if isinstance(part, _Block)]
        return self._at_least(needed, blocks) if 0 < needed <= len(blocks) else needed <= 0

    def _event(self, event: Definition) -> _Part:
        if event.kind == "basic-event":
            return _Block(event.name, 0)
        if event.kind == "gate":
            return self._parts[event]
        self._definitions.warn("these house events are fixed as the files set them", event.name)
        if not event.content:
            return True
        if (body := self._definitions.body(event)).tag not in ("constant", "bool"):
            raise self._definitions.error(body, f"{event.name!r} must be a <constant>")
        return self._formula(body, event)

    def _at_least(self, needed: int, parts: list[_Block]) -> _Block:
        if len(parts) == 1:
            return parts[0]
        key = "series" if needed == len(parts) else "parallel" if needed == 1 else "of"
        if key == "of" or not self._merging:
            count = {"at_least": needed} if key == "of" else {}
            height = 1 + max(part.height for part in parts)
            return _Block({**count, key: [part.written for part in parts]}, height)
        pieces = [self._merged(key, part) for part in parts]
        distinct = {id(each): each for piece in pieces for each in piece.written}
        return _Block({key: list(distinct.values())}, max(piece.height for piece in pieces))

    def _merged(self, key: str, part: _Block) -> _Block:
        """What `part` adds to a list under `key`, and the height that the list then has."""
        is_named = isinstance(part.written, str)
        inner = self._blocks.get(part.written, part) if is_named else part
        held = inner.written.get(key, ()) if isinstance(inner.written, dict) else ()
        # A named block may stand elsewhere too, so only names are copied out of it.
        if 0 < len(held) <= _WIDEST and not (is_named and dict in map(type, held)):
            return _Block(held, inner.height)
        return _Block([part.written], part.height + 1)
