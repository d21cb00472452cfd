"""Bounds the sum of the models in memory. One that is unloaded is read from the store again."""

from collections import OrderedDict
from typing import Protocol


class Unloadable(Protocol):
    def unload(self) -> bool:
        """Let go of the model. False if it is in use."""


class LoadedModels:
    """Past the limit, the least recently used go first. The one just used always stays."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._sizes: OrderedDict[Unloadable, int] = OrderedDict()
        # Of the models as JSON.
        self.bytes = 0

    def use(self, holder: Unloadable, size: int) -> None:
        self.forget(holder)
        self._sizes[holder] = size
        self.bytes += size
        for _ in range(len(self._sizes) - 1):
            if self.bytes <= self._most_bytes:
                return
            oldest = next(iter(self._sizes))
            if oldest.unload():
                self.forget(oldest)
            else:
                self._sizes.move_to_end(oldest)

    def forget(self, holder: Unloadable) -> None:
        self.bytes -= self._sizes.pop(holder, 0)
