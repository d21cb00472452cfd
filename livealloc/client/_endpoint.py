"""Where the service is, and how to open a websocket to it."""

import os
import ssl
from contextlib import suppress
from urllib.parse import urlsplit

import aiohttp
from yarl import URL

from livealloc.client._proxy import ProxyConnector, proxy_for
from livealloc.errors import (
    ForbiddenError,
    InvalidError,
    LiveallocError,
    UnauthorizedError,
    UnavailableError,
)

DEFAULT_URL = "http://127.0.0.1:8765"

_SCHEMES = {"http": "ws", "ws": "ws", "https": "wss", "wss": "wss"}
# A link that dies silently is noticed within one and a half times this.
_PING_SECONDS = 20


class Endpoint:
    def __init__(
        self, url: str | None, token: str | None, ca_file: str | os.PathLike[str] | None
    ) -> None:
        self.url = (url or os.environ.get("LIVEALLOC_URL") or DEFAULT_URL).strip()
        self._socket_url = _socket_url(self.url)
        token = (os.environ.get("LIVEALLOC_TOKEN", "") if token is None else token).strip()
        if not token.isprintable():
            raise InvalidError("the token holds a line break or control character; copy it again")
        self.token = token or None
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._proxy = proxy_for(self._socket_url)
        self._tls = trusting(ca_file or os.environ.get("LIVEALLOC_CA_FILE"))

    async def open(self, session: aiohttp.ClientSession) -> aiohttp.ClientWebSocketResponse:
        try:
            return await session.ws_connect(
                self._socket_url,
                headers=self._headers,
                ssl=self._tls,
                heartbeat=_PING_SECONDS,
                # A plan's size follows its model's, which the server limits.
                max_msg_size=0,
            )
        except aiohttp.WSServerHandshakeError as error:
            challenge = error.headers.get("WWW-Authenticate", "") if error.headers else ""
            raise self._refusal(error.status, challenge) from None
        except (aiohttp.ClientError, OSError, UnicodeError) as error:
            raise self.unreachable(error) from None

    def unreachable(self, error: Exception) -> UnavailableError:
        through = f" through the proxy {self._proxy.origin()}" if self._proxy else ""
        if isinstance(untrusted := error.__cause__, ssl.SSLCertVerificationError):
            return UnavailableError(
                f"the certificate of {self.url}{through} is not trusted "
                f"({untrusted.verify_message}); "
                "if a private authority signed it, name its file in LIVEALLOC_CA_FILE"
            )
        remedy = (
            f"check the proxy, or add {self._socket_url.host} to NO_PROXY"
            if self._proxy
            else "check that `livealloc serve` is running there, and whether it is http or https"
        )
        return UnavailableError(f"cannot reach {self.url}{through} ({cause_of(error)}); {remedy}")

    def _refusal(self, status: int, challenge: str) -> LiveallocError:
        if status == 401 and challenge.lower().startswith("basic"):
            return UnauthorizedError(
                f"a proxy at {self.url} asks for a password, which this client does not send; "
                "have it pass /v1/ws without one, and give the service tokens"
            )
        if status == 401:
            problem = "does not know this token" if self._headers else "needs a token"
            return UnauthorizedError(f"{self.url} {problem}; set LIVEALLOC_TOKEN")
        if status == 403:
            return ForbiddenError(
                f"{self.url} refuses this host name; without tokens it answers only to local ones, "
                "so give the service tokens, or start it with --allow-host and this name"
            )
        if status == 429 or status >= 500:
            return UnavailableError(f"{self.url} takes no connection just now (HTTP {status})")
        return UnavailableError(f"{self.url} does not answer as livealloc does (HTTP {status})")


def new_session() -> aiohttp.ClientSession:
    return aiohttp.ClientSession(connector=ProxyConnector())


def _socket_url(url: str) -> URL:
    if "@" in url.partition("://")[2 if "://" in url else 0].partition("/")[0]:
        raise InvalidError("leave the password out of the URL; a token goes in LIVEALLOC_TOKEN")
    with suppress(ValueError):
        parts = urlsplit(url if "://" in url else f"http://{url}")
        if parts.scheme in _SCHEMES and parts.hostname and parts.port != 0:
            prefix = parts.path.rstrip("/").removesuffix("/v1/ws")
            return URL(f"{_SCHEMES[parts.scheme]}://{parts.netloc}{prefix}/v1/ws")
    raise InvalidError(f"{url!r} is not the address of a service; one looks like {DEFAULT_URL}")


def trusting(ca_file: str | os.PathLike[str] | None) -> ssl.SSLContext | bool:
    if not ca_file:
        return True
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InvalidError(f"the CA file {ca_file} holds no PEM certificate") from None
    except OSError as error:
        raise InvalidError(f"cannot read the CA file {ca_file}: {error.strerror}") from None


def cause_of(error: Exception) -> str:
    if isinstance(error.__cause__, ssl.SSLError):
        return "the TLS handshake failed"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno) if error.errno > 0 else str(error.strerror)
    return str(error).partition("\n")[0][:200] or type(error).__name__
