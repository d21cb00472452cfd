"""The gates in which every block states its meaning. Scoring knows no other."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class AtLeast:
    """Works when `count` of its parts do: all of them is a series, one of them a parallel."""

    count: int
    parts: tuple["Block", ...]


@dataclass(frozen=True, slots=True)
class Calls:
    """`count` runs of a block, independent of each other and of the rest.

    Each mention is independent too: `any_of((Calls(1, a), Calls(1, a)))` is two tries at `a`.
    """

    count: int
    block: "Block"


@dataclass(frozen=True, slots=True)
class Impact:
    """A block in parallel with a private part of reliability 1 - `share`."""

    share: float
    block: "Block"


@dataclass(frozen=True, slots=True)
class Named:
    """One of the model's `blocks`. Like a module, it is the same part wherever it stands."""

    name: str
    block: "Block"


# A name stands for that module, and is the same component wherever it stands.
Block = str | AtLeast | Calls | Impact | Named


def all_of(parts: tuple[Block, ...]) -> AtLeast:
    return AtLeast(len(parts), parts)


def any_of(parts: tuple[Block, ...]) -> AtLeast:
    return AtLeast(1, parts)


def names_in(block: Block) -> dict[str, None]:
    """The modules that stand in a block, in order of first mention."""
    names: dict[str, None] = {}
    entered: set[str] = set()

    def visit(parts: tuple[Block, ...]) -> None:
        for part in parts:
            if isinstance(part, str):
                names[part] = None
            elif isinstance(part, AtLeast):
                visit(part.parts)
            elif not isinstance(part, Named):
                visit((part.block,))
            elif part.name not in entered:
                entered.add(part.name)
                visit((part.block,))

    visit((block,))
    return names


def copies_in(block: Block, most: int) -> int:
    """The parts that are there again because each `calls` has its own copy of a named block.

    Copies of copies multiply, so counting stops soon after `most`.
    """
    copies, met = 0, set[str]()
    waiting = [(block, set[str](), False)]
    while waiting and copies <= most:
        part, entered, is_copy = waiting.pop()
        copies += is_copy
        if isinstance(part, AtLeast):
            inner = [each for each in part.parts if is_copy or not isinstance(each, str)]
            waiting += [(each, entered, is_copy) for each in inner]
        elif isinstance(part, Calls | Impact):
            waiting.append((part.block, set() if isinstance(part, Calls) else entered, is_copy))
        elif isinstance(part, Named) and part.name not in entered:
            waiting.append((part.block, entered, part.name in met))
            entered.add(part.name)
            met.add(part.name)
    return copies
