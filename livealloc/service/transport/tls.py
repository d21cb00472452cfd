"""TLS for a listener's connections, in a few kilobytes each.

asyncio's own gives every socket 256 KiB before its handshake, with no setting for less, and hides
it until then from the limit on strangers.
"""

import asyncio
import ssl
from contextlib import suppress
from pathlib import Path
from typing import Any

from livealloc.errors import InvalidError

_HANDSHAKE_SECONDS = 10.0
# The most that one TLS record carries. A memory BIO never shrinks, so it is given no more at once.
_RECORD_BYTES = 16 * 1024
# Each read is copied out before the next begins, so all connections share one buffer.
_BUFFER = memoryview(bytearray(_RECORD_BYTES))


def server_context(certificate: Path, key: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    # So that a write never has to wait for a read.
    context.options |= ssl.OP_NO_RENEGOTIATION
    try:
        # An empty password, so that an encrypted key fails here and does not prompt.
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise InvalidError(
            "--tls-cert and --tls-key must be a certificate and its unencrypted key, in PEM "
            f"({error.strerror})"
        ) from None
    return context


class TlsLayer(asyncio.BufferedProtocol, asyncio.Transport):
    """The protocol of a socket's transport, and the transport of the protocol `inner`.

    It queues nothing to send, so the socket's own flow control is that of the whole.
    """

    _socket: asyncio.Transport

    def __init__(self, context: ssl.SSLContext, inner: asyncio.BufferedProtocol) -> None:
        self._inner = inner
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self._details = {"sslcontext": context, "ssl_object": self._tls}
        self._handshake: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._socket = transport
        self._handshake = asyncio.get_running_loop().call_later(_HANDSHAKE_SECONDS, self.abort)
        self._inner.connection_made(self)

    def connection_lost(self, exc: Exception | None) -> None:
        if self._handshake:
            self._handshake.cancel()
        self._inner.connection_lost(exc)
        # Ends a cycle, so that OpenSSL's memory does not wait for the collector.
        self._inner = asyncio.BufferedProtocol()

    def pause_writing(self) -> None:
        self._inner.pause_writing()

    def resume_writing(self) -> None:
        self._inner.resume_writing()

    def get_buffer(self, sizehint: int) -> memoryview:
        return _BUFFER

    def buffer_updated(self, nbytes: int) -> None:
        self._incoming.write(_BUFFER[:nbytes])
        self._decrypt()

    def _decrypt(self) -> None:
        while self._socket.is_reading():
            buffer = memoryview(self._inner.get_buffer(-1))
            try:
                if self._handshake:
                    self._tls.do_handshake()
                    self._handshake.cancel()
                    self._handshake = None
                plain = self._tls.read(len(buffer[:_RECORD_BYTES]))
            except ssl.SSLWantReadError:
                self._flush()
                return
            except ssl.SSLError:
                plain = b""
            if not plain:
                self.close()
                return
            buffer[: len(plain)] = plain
            self._inner.buffer_updated(len(plain))

    def _flush(self) -> None:
        self._socket.write(self._outgoing.read())

    def write(self, data: "bytes | bytearray | memoryview[Any]") -> None:
        if self.is_closing():
            return
        plain, records = memoryview(data).cast("B"), []
        for start in range(0, len(plain), _RECORD_BYTES):
            self._tls.write(plain[start : start + _RECORD_BYTES])
            records.append(self._outgoing.read())
        self._socket.write(b"".join(records))

    def close(self) -> None:
        """Says goodbye, or why TLS failed, and does not wait for an answer."""
        if not self.is_closing():
            with suppress(ssl.SSLError):
                self._tls.unwrap()
            self._flush()
            self._socket.close()

    def abort(self) -> None:
        self._socket.abort()

    def is_closing(self) -> bool:
        return self._socket.is_closing()

    def pause_reading(self) -> None:
        self._socket.pause_reading()

    def resume_reading(self) -> None:
        self._socket.resume_reading()
        # What had arrived before the pause brings no further event.
        asyncio.get_running_loop().call_soon(self._decrypt)

    def get_write_buffer_size(self) -> int:
        return self._socket.get_write_buffer_size()

    def get_protocol(self) -> asyncio.BaseProtocol:
        return self._inner

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self._details.get(name) or self._socket.get_extra_info(name, default)
