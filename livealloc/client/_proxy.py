"""Which proxy the environment names for an address, and a tunnel through it.

aiohttp's own `trust_env` would read ~/.netrc and proxy loopback. It also sends a plain websocket
as an ordinary request, whose upgrade a proxy drops; RFC 6455 section 4.1 asks for CONNECT.
"""

import asyncio
import base64
import ipaddress
import re
import socket
import ssl
from contextlib import suppress
from typing import Any
from urllib.request import getproxies_environment

import aiohttp
from aiohttp.client_proto import ResponseHandler
from yarl import URL

from livealloc.errors import InvalidError, UnauthorizedError, UnavailableError

_MOST_HEADER_BYTES = 64 * 1024


def proxy_for(url: URL) -> URL | None:
    scheme = "https" if url.scheme in ("https", "wss") else "http"
    settings = getproxies_environment()
    host = (url.raw_host or "").lower().rstrip(".")
    exempt = settings.get("no", "").lower().replace(",", " ").split()
    named = settings.get(scheme, "").strip()
    if not named or _is_local(host) or any(_covers(entry, host, url.port) for entry in exempt):
        return None
    with suppress(ValueError):
        proxy = URL(named if "://" in named else f"http://{named}")
        if proxy.scheme in ("http", "https") and proxy.host and proxy.port:
            return proxy
    # Not quoted, since it may hold a password.
    raise InvalidError(
        f"{scheme.upper()}_PROXY is not the address of an HTTP proxy; "
        f"write it as http://HOST:PORT, or add {host} to NO_PROXY"
    )


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with suppress(ValueError):
        address = ipaddress.IPv6Address(host)
        return address.ipv4_mapped or address
    with suppress(OSError, ValueError):
        return ipaddress.IPv4Address(socket.inet_aton(host))
    return None


def _is_local(host: str) -> bool:
    if address := _address(host):
        return address.is_loopback or address.is_unspecified
    return f".{host}".endswith(".localhost")


def _covers(entry: str, host: str, port: int | None) -> bool:
    """Whether an entry of NO_PROXY takes in this host."""
    name = entry.removesuffix(f":{port}") if entry.count(":") == 1 or "]:" in entry else entry
    if name == "*":
        return True
    if (address := _address(host)) is None:
        return f".{host}".endswith(f".{name.lstrip('*').strip('.')}")
    try:
        return address in ipaddress.ip_network(name.strip("[]"), strict=False)
    except ValueError:
        return False


class ProxyConnector(aiohttp.TCPConnector):
    """Chooses for each connection, so that a redirect gets the proxy that its own address has."""

    async def _create_connection(
        self, req: aiohttp.ClientRequest, traces: list[Any], timeout: aiohttp.ClientTimeout
    ) -> ResponseHandler:
        if (proxy := proxy_for(req.url)) is None:
            return await super()._create_connection(req, traces, timeout)
        loop, answer, handler = asyncio.get_running_loop(), _ProxyAnswer(), self._factory()
        transport, _ = await loop.create_connection(
            lambda: answer, proxy.raw_host or "", proxy.port or 0, ssl=_tls(req, proxy)
        )
        try:
            transport.write(_connect_request(req.url, proxy))
            _require_tunnel(await answer.status, req.url, proxy)
            if tls := _tls(req, req.url):
                name = (req.url.raw_host or "").rstrip(".")
                secured = await loop.start_tls(transport, handler, tls, server_hostname=name)
                if secured is None:
                    raise ConnectionResetError
                handler.connection_made(secured)
            else:
                transport.set_protocol(handler)
                handler.connection_made(transport)
        except BaseException:
            transport.abort()
            raise
        return handler


class _ProxyAnswer(asyncio.Protocol):
    def __init__(self) -> None:
        # None if what comes is not HTTP.
        self.status: asyncio.Future[int | None] = asyncio.get_running_loop().create_future()
        self._received = b""

    def data_received(self, data: bytes) -> None:
        self._received += data
        if re.search(rb"\n\r?\n", self._received) or len(self._received) > _MOST_HEADER_BYTES:
            line = re.match(rb"HTTP/1\.\d (\d{3})", self._received)
            self._settle(int(line[1]) if line else None)

    def connection_lost(self, exc: Exception | None) -> None:
        self._settle(None)

    def _settle(self, status: int | None) -> None:
        if not self.status.done():
            self.status.set_result(status)


def _tls(request: aiohttp.ClientRequest, peer: URL) -> ssl.SSLContext | None:
    if peer.scheme not in ("https", "wss"):
        return None
    return request.ssl if isinstance(request.ssl, ssl.SSLContext) else ssl.create_default_context()


def _connect_request(url: URL, proxy: URL) -> bytes:
    target = f"{url.host_subcomponent}:{url.port}"
    lines = [f"CONNECT {target} HTTP/1.1", f"Host: {target}"]
    if proxy.user or proxy.password:
        login = f"{proxy.user or ''}:{proxy.password or ''}".encode()
        lines.append(f"Proxy-Authorization: Basic {base64.b64encode(login).decode()}")
    return "\r\n".join([*lines, "", ""]).encode()


def _require_tunnel(status: int | None, url: URL, proxy: URL) -> None:
    if status == 407:
        raise UnauthorizedError(
            f"the proxy {proxy.origin()} needs a user and password that it knows; "
            "write its address as http://USER:PASSWORD@HOST:PORT"
        )
    if status is None or not 200 <= status < 300:
        why = f"HTTP {status}" if status else "no answer in HTTP"
        raise UnavailableError(
            f"the proxy {proxy.origin()} opens no tunnel to {url.host}:{url.port} ({why}); "
            f"check that it allows CONNECT to that port, or add {url.host} to NO_PROXY"
        )
