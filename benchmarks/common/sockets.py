"""Websocket clients that cost almost nothing, so that the time measured is the server's."""

import base64
import itertools
import os
import re
import selectors
import socket
import time

import orjson

_TEXT, _CLOSE, _PING, _PONG = 1, 8, 9, 10
_REVISION = re.compile(rb'"revision":(\d+)')
_PATIENCE_SECONDS = 60
_scratch = memoryview(bytearray(1 << 20))


def revision_of(frame):
    return int(_REVISION.search(frame)[1])


def is_final(frame):
    """Also true of a change, and of the peer's copy of a final plan: nothing more will follow."""
    return b'"final":false' not in frame


class Socket:
    def __init__(self, port):
        self._socket = socket.create_connection(("127.0.0.1", port), _PATIENCE_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._buffer, self._ids = bytearray(), itertools.count(1)
        self.pushes = []
        self._socket.sendall(
            b"GET /v1/ws HTTP/1.1\r\nHost: 127.0.0.1:%d\r\nUpgrade: websocket\r\n"
            b"Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: %s\r\n\r\n"
            % (port, base64.b64encode(os.urandom(16)))
        )
        while b"\r\n\r\n" not in self._buffer:
            self._fill()
        if not self._buffer.startswith(b"HTTP/1.1 101"):
            raise ConnectionError(bytes(self._buffer))
        del self._buffer[: self._buffer.index(b"\r\n\r\n") + 4]

    def fileno(self):
        return self._socket.fileno()

    def close(self):
        self._socket.close()

    def send(self, method, **params):
        request = {"jsonrpc": "2.0", "id": next(self._ids), "method": method, "params": params}
        self._send_frame(_TEXT, orjson.dumps(request))
        return request["id"]

    def call(self, method, **params):
        """The result. Pushes that come meanwhile are kept in `pushes`."""
        sent, results = self.send(method, **params), {}
        while sent not in results:
            results |= self.results()
        return results[sent]

    def results(self):
        """Request id → result, for what one read brings."""
        results = {}
        for frame in self.read():
            message = orjson.loads(frame)
            if "error" in message:
                raise RuntimeError(message["error"])
            if "method" in message:
                self.pushes.append(frame)
            else:
                results[message["id"]] = message["result"]
        return results

    def read(self):
        """The frames that one read completes."""
        self._fill()
        buffer, frames = self._buffer, []
        while len(buffer) >= 2:
            kind, length = buffer[0] & 15, buffer[1]
            start = {126: 4, 127: 10}.get(length, 2)
            end = start + (int.from_bytes(buffer[2:start]) if start > 2 else length)
            if len(buffer) < end:
                break
            frame = buffer[start:end]
            del buffer[:end]
            if kind == _PING:
                self._send_frame(_PONG, frame)
            elif kind == _CLOSE:
                raise ConnectionError(f"the server closed the websocket: {frame!r}")
            else:
                frames.append(frame)
        return frames

    def _fill(self):
        count = self._socket.recv_into(_scratch)
        if not count:
            raise ConnectionError("the server hung up")
        self._buffer += _scratch[:count]
        self.read_at = time.monotonic()

    def _send_frame(self, kind, data):
        size = len(data)
        if size < 126:
            length = bytes([0x80 | size])
        else:
            length = b"\xfe" + size.to_bytes(2) if size < 1 << 16 else b"\xff" + size.to_bytes(8)
        # A mask of zeros leaves the data as it is.
        self._socket.sendall(bytes([0x80 | kind]) + length + bytes(4) + data)


class Audience:
    """Subscribers to one stream, each on its own connection."""

    def __init__(self, port, count, **subscription):
        self._selector = selectors.DefaultSelector()
        self.members = [Socket(port) for _ in range(count)]
        self.last_frame = None
        for member in self.members:
            member.call("subscribe", **subscription)
            self._selector.register(member, selectors.EVENT_READ)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._selector.close()
        for member in self.members:
            member.close()

    def await_revision(self, revision):
        """When the last member first got `revision`. Returns once all have its final push."""
        unreached, unfinished = set(self.members), set(self.members)
        reached_at = None
        while unfinished:
            events = self._selector.select(_PATIENCE_SECONDS)
            if not events:
                raise TimeoutError(f"{len(unfinished)} subscribers never got revision {revision}")
            for key, _ in events:
                for frame in key.fileobj.read():
                    if revision_of(frame) < revision:
                        continue
                    unreached.discard(key.fileobj)
                    if not unreached and reached_at is None:
                        reached_at = time.perf_counter()
                    if is_final(frame):
                        unfinished.discard(key.fileobj)
                        self.last_frame = frame
        return reached_at
