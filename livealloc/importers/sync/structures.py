"""What a sync needs to know of a live program's structure."""

from typing import Any

from livealloc.model.spec import Document


def modules_in(structure: Any, model: Document, *, named_only: bool = False) -> set[str]:
    """The modules that stand in it; with `named_only`, those that do through a named block."""
    blocks, found, opened = model.get("blocks") or {}, set(), set()
    waiting = [(structure, not named_only)]
    while waiting:
        block, counts = waiting.pop()
        if isinstance(block, dict | list):
            parts = block.values() if isinstance(block, dict) else block
            waiting += ((part, counts) for part in parts)
        elif block in blocks and block not in opened:
            opened.add(block)
            waiting.append((blocks[block], True))
        elif counts and block in model["modules"]:
            found.add(block)
    return found


def alike(one: Any, other: Any) -> bool:
    """Whether two structures differ at most in the order of their parts, as renames make them."""
    return _in_order(one) == _in_order(other)


def _in_order(block: Any) -> str:
    if isinstance(block, dict):
        if block.keys() == {"series"} and len(block["series"]) == 1:
            return _in_order(block["series"][0])
        return f"{{{','.join(f'{key}:{_in_order(block[key])}' for key in sorted(block))}}}"
    if isinstance(block, list):
        return f"[{','.join(sorted(map(_in_order, block)))}]"
    # Another encoding may have turned 0.0 into 0.
    return repr(float(block) if isinstance(block, int) else block)
