"""Long work is written as a generator, so that its caller can stop it between any two steps."""

from collections.abc import Generator
from typing import TypeVar

Result = TypeVar("Result")

# Yielded in the middle of work that is too long for one step. It counts as no generation.
PAUSE = True
Steps = Generator[bool | None, None, Result]

# About as many numbers as numpy works through in ten milliseconds.
WORK_PER_STEP = 400_000


class Pacer:
    """Counts work, and says when a step has had enough."""

    def __init__(self) -> None:
        self._work = 0.0

    def after(self, work: float) -> Steps[None]:
        self._work += work
        if self._work >= WORK_PER_STEP:
            self._work = 0.0
            yield PAUSE


def finish(steps: Steps[Result]) -> Result:
    """Run to the end at once."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]
