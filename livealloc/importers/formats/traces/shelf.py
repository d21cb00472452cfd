"""Lists that wait on disk, so that memory does not grow with the traces."""

import marshal
from collections import defaultdict
from collections.abc import Iterator
from typing import IO, Any

_MOST_HELD = 150_000


class Shelf:
    """Items are plain tuples. Those in one bin come back together, in the order they came."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size = file, 0
        self._held: dict[int, list[Any]] = defaultdict(list)
        self._places: dict[int, list[tuple[int, int]]] = defaultdict(list)

    def put(self, bin_: int, item: Any, size: int = 1) -> None:
        self._held[bin_].append(item)
        self._size += size
        if self._size > _MOST_HELD:
            for key, items in self._held.items():
                self._places[key].append(
                    (self._file.tell(), self._file.write(marshal.dumps(items)))
                )
            self._held.clear()
            self._size = 0

    def bins(self) -> list[int]:
        return sorted({*self._held, *self._places})

    def items(self, bin_: int) -> Iterator[Any]:
        """Nothing may be put once this has been called."""
        for start, length in self._places.get(bin_, ()):
            self._file.seek(start)
            yield from marshal.loads(self._file.read(length))
        yield from self._held.get(bin_, ())
