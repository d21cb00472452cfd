"""What a client is told when a system, or a part of its history, is not there."""

from livealloc.errors import NotFoundError
from livealloc.wire.errors import HistoryGoneError


def no_such_system(name: str) -> NotFoundError:
    return NotFoundError(f"there is no system named {name}; create it with a put")


def compacted(name: str, oldest: int) -> HistoryGoneError:
    return HistoryGoneError(f"the kept history of {name} starts at revision {oldest}")


def recreated(name: str, born: int) -> HistoryGoneError:
    message = f"{name} was deleted since, and created again at revision {born}"
    return HistoryGoneError(message, "deleted")


def diverged(name: str) -> HistoryGoneError:
    return HistoryGoneError(
        f"the store no longer has that revision of {name}, as after restoring a backup; "
        "read the system again",
        "diverged",
    )
