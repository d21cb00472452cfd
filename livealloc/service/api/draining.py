"""Whether the node still takes requests."""

from livealloc.errors import UnavailableError
from livealloc.service.store import Store


class Draining:
    def __init__(self, store: Store) -> None:
        self._store, self.started = store, False

    def refuse_if_started(self) -> None:
        if self.started:
            raise UnavailableError("the server is shutting down; try again")
        if self._store.shared and not self._store.up:
            raise UnavailableError("this node cannot use the store just now; try again, or another")
