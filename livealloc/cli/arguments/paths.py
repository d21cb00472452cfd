"""A place in a model as people type it: `modules."api.v2".replicas`, `structure.series[0]`."""

import json
import re
from collections.abc import Sequence

from livealloc.errors import InvalidError

Path = list[str | int]

_BARE = r"""[^.=\[\]"]+"""
_STEP = re.compile(rf"""(?:^|\.)(?:"((?:[^"\\]|\\.)*)"|({_BARE}))|\[([0-9]{{1,9}})\]""")


def take_path(text: str) -> tuple[Path, str]:
    """The path at the start of `text`, and what follows it."""
    path: Path = []
    position = 0
    while step := _STEP.match(text, position):
        quoted, bare, index = step.groups()
        if index is not None:
            path.append(int(index))
        else:
            path.append(bare.strip() if quoted is None else re.sub(r"\\(.)", r"\1", quoted))
        position = step.end()
    if not path:
        raise InvalidError(f"{text!r} does not start with a path such as budgets.cost")
    return path, text[position:].lstrip()


def show_path(path: Sequence[str | int]) -> str:
    def shown(step: str | int) -> str:
        if isinstance(step, int):
            return f"[{step}]"
        bare = re.fullmatch(_BARE, step) and step == step.strip()
        return f".{step if bare else json.dumps(step, ensure_ascii=False)}"

    return "".join(map(shown, path)).removeprefix(".")
