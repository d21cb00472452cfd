"""The JSON-RPC envelope of one request, and of its answer."""

from typing import Any

from livealloc.errors import InvalidError, LiveallocError
from livealloc.service.api.results import Result
from livealloc.service.transport.guard import Reservation
from livealloc.service.transport.websocket.outbox import Outbox
from livealloc.wire import frames, requests
from livealloc.wire.codec import Codec
from livealloc.wire.errors import INVALID_REQUEST, METHOD_NOT_FOUND, PARSE_ERROR

_NO_ID = object()


class Call:
    """A request in progress, as far as it has been understood."""

    def __init__(self, codec: Codec, reservation: Reservation, outbox: Outbox) -> None:
        self.codec, self.reservation, self._outbox = codec, reservation, outbox
        self.method = ""
        self._id: Any = None
        # JSON-RPC's code for a fault in the part that is being read; None past the envelope.
        self._code: int | None = PARSE_ERROR

    def parse_envelope(self, message: Any) -> dict[str, Any]:
        """Returns the params."""
        self._code = INVALID_REQUEST
        if not isinstance(message, dict):
            raise InvalidError("a frame holds one request, as a map; batches are not supported")
        given = message.get("id")
        if type(given) not in (str, int, float, type(None)) or len(str(given)) > 256:
            raise InvalidError("a request's id is a number, or text of up to 256 characters")
        self._id = given
        method, params = message.get("method"), message.get("params")
        if message.get("jsonrpc") != "2.0" or not isinstance(method, str):
            raise InvalidError('a request needs "jsonrpc": "2.0" and a "method"')
        self._id, self._code = message.get("id", _NO_ID), METHOD_NOT_FOUND
        if method not in requests.METHODS:
            raise InvalidError(f"no such method; {requests.did_you_mean(method, requests.METHODS)}")
        self.method, self._code = method, None
        if params is not None and not isinstance(params, dict):
            raise InvalidError("params must be a map of names to values")
        return params or {}

    def reply(self, result: Result) -> None:
        if self._id is not _NO_ID:
            body = result(self.codec)
            self._outbox.require_room(len(body))
            self._outbox.reply(self.codec, frames.reply(self.codec, self._id, body))

    def refuse(self, error: LiveallocError) -> None:
        if self._id is not _NO_ID:
            code = self._code if isinstance(error, InvalidError) else None
            self._outbox.reply(self.codec, frames.refusal(self.codec, self._id, error, code))
