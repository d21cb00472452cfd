"""What a request ends in: a result, or a refusal."""

import logging
from collections.abc import Callable
from typing import Any

from livealloc.errors import LiveallocError, UnavailableError
from livealloc.wire.codec import Codec

_log = logging.getLogger(__name__)

# A result, to be encoded when there is room to send it.
Result = Callable[[Codec], bytes]


def plain(value: Any) -> Result:
    return lambda codec: codec.encode(value)


def as_refusal(error: Exception) -> LiveallocError:
    """What to tell the client. A fault of ours is logged, and its details stay in the log."""
    if isinstance(error, LiveallocError):
        return error
    _log.error("internal error", exc_info=error)
    return UnavailableError("internal error; the server's log has more")
