"""Whether the node still takes requests."""

from livealloc.errors import UnavailableError


class Draining:
    started = False

    def refuse_if_started(self) -> None:
        if self.started:
            raise UnavailableError("the server is shutting down; try again")
