"""How large a model may be. Past a limit, input is refused before it costs time or memory."""

import sys
from dataclasses import dataclass, fields
from typing import NoReturn

from livealloc.errors import Finding, KeyPath, TooLargeError


@dataclass(frozen=True, slots=True)
class ModelLimits:
    """The manual prints the comment above each field."""

    # Modules; and programs, functions, softwares and named blocks, each.
    modules: int = 50_000
    # Blocks within blocks, where a name counts as one more.
    nesting: int = 80
    # Replicas of a module.
    replicas: int = 1_000
    # Options of a module.
    options: int = 64
    # Replicas that must work.
    need: int = 1_000
    # The count of a `calls` block.
    calls: int = 1_000_000
    # Parts of named blocks that `calls` repeat, in all structures together.
    block_copies: int = 250_000
    # Zones, since a system is scored in every state of them.
    zones: int = 8
    # Risks of a module.
    risks: int = 64
    # Resources, since scoring keeps a figure for each module and resource.
    resources: int = 64
    # Sources of opinion on one parent.
    opinions: int = 100
    # The value of `search.population`.
    population: int = 10_000
    # The value of `search.front`.
    front: int = 10_000
    # The value of `search.seconds`.
    search_seconds: float = 86_400
    # Values in a document, counting each as often as it is reached.
    values: int = 5_000_000
    # Values that YAML aliases may add to a file.
    alias_expansion: int = 1_000_000
    # The size of a model file.
    file_bytes: int = 32 * 2**20
    # Blocks and programs that the ops of one change may look through.
    change_steps: int = 2_000_000

    @property
    def depth(self) -> int:
        """Maps and lists within each other: two for a block, and room for what surrounds it."""
        return 2 * self.nesting + 16


DEFAULT_LIMITS = ModelLimits()

# For what was accepted before, perhaps under higher limits. Python's stack still bounds nesting.
NO_LIMITS = ModelLimits(
    **{field.name: sys.maxsize for field in fields(ModelLimits)} | {"nesting": 120}
)


def too_large(path: KeyPath, what: str, limit: float) -> NoReturn:
    # A path into deep nesting is too long to read, and its start says where to look.
    place = Finding(tuple(map(printable_step, path[:6])), "").place
    raise TooLargeError(f"{place}{': ' if place else ''}{what}; the limit is {limit:,.0f}")


def printable_step(step: object) -> str | int:
    """A key as it can safely appear in a message, whatever was sent."""
    if type(step) is int and abs(step) < 2**63:
        return step
    if not isinstance(step, str):
        return f"<{type(step).__name__}>"
    text = step if len(step) <= 128 else step[:40] + "..."
    return "".join(
        letter if letter.isprintable() or letter in "\u200c\u200d" else ascii(letter)[1:-1]
        for letter in text
    )
