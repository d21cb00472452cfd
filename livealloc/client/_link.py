"""One websocket, from opening to loss: matches replies to requests and pushes to subscriptions."""

import asyncio
import contextlib
import itertools
import json
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import aiohttp

from livealloc.errors import InvalidError, LiveallocError, TooLargeError, UnavailableError
from livealloc.wire.codec import Codec
from livealloc.wire.errors import error_from

Message = dict[str, Any]

# Changes held for a slow reader. Past this the subscription is dropped, and resumed from the
# server's log once the reader has caught up.
_MOST_QUEUED = 1000
_CLOSE_SECONDS = 2
_ids = itertools.count(1)


class Request:
    """Encoded once, so that a retry sends the same content whatever the caller does meanwhile."""

    def __init__(self, codec: Codec, method: str, params: Mapping[str, Any]) -> None:
        self.id = next(_ids)
        given = {name: value for name, value in params.items() if value is not None}
        message = {"jsonrpc": "2.0", "id": self.id, "method": method, "params": given}
        try:
            # orjson would write NaN as null, which in a patch means "remove".
            self.frame = codec.encode(message) if codec.binary else _strict_json(message)
        except (TypeError, ValueError, OverflowError, RecursionError) as error:
            raise InvalidError(f"this {method} cannot be sent: {error}") from None
        # The server could not say which request an unreadable frame was.
        codec.decode_strictly(self.frame)


def _strict_json(value: Any) -> bytes:
    return json.dumps(value, allow_nan=False, ensure_ascii=False, separators=(",", ":")).encode()


class Inbox:
    """The pushes of one subscription that have not been read."""

    def __init__(self) -> None:
        self.subscription: int | None = None
        self.ended = False
        self._pushes: deque[Message] = deque()
        self._stirred = asyncio.Event()

    def add(self, push: Message) -> int:
        """Returns how many are waiting."""
        if push["method"] in ("allocation", "failed"):
            self._pushes = deque(old for old in self._pushes if not _replaces(push, old))
        self._pushes.append(push)
        self._stirred.set()
        return len(self._pushes)

    def end(self) -> None:
        self.ended = True
        self._stirred.set()

    async def take(self) -> Message | None:
        """The next push, or None once there will be no more."""
        while not self._pushes and not self.ended:
            self._stirred.clear()
            await self._stirred.wait()
        return self._pushes.popleft() if self._pushes else None


def _replaces(new: Message, old: Message) -> bool:
    """Only a final replaces a final: under a stream, a slow reader might else never see one."""
    finals = [push["params"].get("final", False) for push in (new, old)]
    return bool(new["method"] == old["method"] and finals != [False, True])


@dataclass(slots=True)
class _Waiting:
    reply: asyncio.Future[Message]
    size: int
    inbox: Inbox | None


class Link:
    def __init__(self, socket: aiohttp.ClientWebSocketResponse, codec: Codec) -> None:
        self.alive = True
        self._socket, self._codec = socket, codec
        self._waiting: dict[int, _Waiting] = {}
        self._inboxes: dict[int, Inbox] = {}
        # One writer, since cancelling a caller in the middle of a send would spoil the socket.
        self._outgoing: asyncio.Queue[Request] = asyncio.Queue()
        self._writer = asyncio.create_task(self._write())
        self._reader = asyncio.create_task(self._read())

    async def call(self, request: Request, inbox: Inbox | None = None) -> Message:
        """`inbox` gets the pushes of the subscription that this request makes."""
        if not self.alive:
            raise UnavailableError("the connection to the service was lost")
        reply: asyncio.Future[Message] = asyncio.get_running_loop().create_future()
        self._waiting[request.id] = _Waiting(reply, len(request.frame), inbox)
        self._outgoing.put_nowait(request)
        return await reply

    def unsubscribe(self, inbox: Inbox) -> None:
        inbox.end()
        if inbox.subscription in self._inboxes:
            del self._inboxes[inbox.subscription]
            request = Request(self._codec, "unsubscribe", {"subscription": inbox.subscription})
            self._outgoing.put_nowait(request)

    async def close(self) -> None:
        self.lose()
        self._reader.cancel()
        await asyncio.wait([self._reader, self._writer])
        with contextlib.suppress(TimeoutError):
            # As a task, because after a cancelled send aiohttp's close raises CancelledError.
            closing = asyncio.gather(self._socket.close(), return_exceptions=True)
            await asyncio.wait_for(closing, _CLOSE_SECONDS)

    async def _write(self) -> None:
        kind = aiohttp.WSMsgType.BINARY if self._codec.binary else aiohttp.WSMsgType.TEXT
        # The reader sees the same failure, and may learn its reason from a close frame.
        with contextlib.suppress(aiohttp.ClientError, OSError):
            while True:
                request = await self._outgoing.get()
                waiting = self._waiting.get(request.id)
                if waiting and waiting.reply.cancelled():
                    del self._waiting[request.id]
                else:
                    await self._socket.send_frame(request.frame, kind)

    async def _read(self) -> None:
        too_big = False
        try:
            while True:
                frame = await self._socket.receive()
                if frame.type not in (aiohttp.WSMsgType.TEXT, aiohttp.WSMsgType.BINARY):
                    too_big = frame.data == aiohttp.WSCloseCode.MESSAGE_TOO_BIG
                    return
                message = self._codec.decode(frame.data)
                if "method" in message:
                    self._deliver(message)
                    # Lets a reader that keeps up take this push before the next replaces it.
                    await asyncio.sleep(0)
                else:
                    self._answer(message)
        finally:
            self.lose(too_big)

    def _deliver(self, push: Message) -> None:
        inbox = self._inboxes.get(push.get("params", {}).get("subscription"))
        if inbox is not None and inbox.add(push) >= _MOST_QUEUED:
            self.unsubscribe(inbox)

    def _answer(self, message: Message) -> None:
        request_id = message.get("id")
        if request_id is None and len(self._waiting) == 1:
            [request_id] = self._waiting
        waiting = self._waiting.pop(request_id or 0, None)
        if waiting is None:
            return
        if "error" in message:
            _fail(waiting, error_from(message["error"]))
            return
        if waiting.inbox is not None:
            # Here and not in the caller, because the first push may be the very next frame.
            waiting.inbox.subscription = subscription = message["result"]["subscription"]
            self._inboxes[subscription] = waiting.inbox
            if waiting.inbox.ended:
                self.unsubscribe(waiting.inbox)
        if not waiting.reply.done():
            waiting.reply.set_result(message["result"])

    def lose(self, too_big: bool = False) -> None:
        self.alive = False
        self._writer.cancel()
        if too_big and self._waiting:
            largest = max(self._waiting.values(), key=lambda waiting: waiting.size)
            problem = f"a message of {largest.size:,} bytes is more than the service accepts"
            _fail(largest, TooLargeError(f"{problem}; send less, or raise its message limit"))
        for waiting in self._waiting.values():
            _fail(waiting, UnavailableError("the connection to the service was lost"))
        for inbox in self._inboxes.values():
            inbox.end()
        self._waiting.clear()
        self._inboxes.clear()


def _fail(waiting: _Waiting, error: LiveallocError) -> None:
    if not waiting.reply.done():
        waiting.reply.set_exception(error)
