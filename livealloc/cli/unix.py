"""A store's lock and the service's workers are all that needs Unix."""

from importlib.util import find_spec

from livealloc.errors import InvalidError


def require_unix(command: str) -> None:
    """Call it before importing the store."""
    if find_spec("fcntl") is None:
        raise InvalidError(
            f"`livealloc {command}` opens a store, which needs Linux or another Unix."
            " On Windows, run it in WSL or in a container"
        )
