"""Who may do what: tokens, and without them the checks that keep web pages out."""

import hashlib
import hmac
import ipaddress
import logging
from collections.abc import Iterable, Mapping
from urllib.parse import urlsplit

from aiohttp import hdrs, web

from livealloc.errors import ForbiddenError, UnauthorizedError
from livealloc.service.api.peer import Grant

_log = logging.getLogger(__name__)
ANYONE = Grant("anonymous", may_write=True)
# For where a proxy has taken `Authorization` for its own password.
_TOKEN_HEADER = "Livealloc-Token"


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def is_loopback(host: str) -> bool:
    return ipaddress.ip_address(host).is_loopback if _is_address(host) else host == "localhost"


def offered_token(request: web.Request) -> str | None:
    """Any scheme but Bearer is some proxy's, and counts as no token at all."""
    if token := request.headers.get(_TOKEN_HEADER, "").strip():
        return token
    for credentials in request.headers.getall(hdrs.AUTHORIZATION, ()):
        scheme, _, token = credentials.partition(" ")
        if scheme.lower() == "bearer":
            return token.strip()
    return None


def log_unknown_token(address: str | None) -> None:
    _log.warning("unknown token", extra={"address": address})


class Access:
    def __init__(
        self,
        tokens: Mapping[str, Grant] | None = None,
        hosts: Iterable[str] = (),
        origins: Iterable[str] = (),
    ) -> None:
        # Digests have one length, so comparing them gives away nothing of a token's.
        self._grants = [(_digest(token), grant) for token, grant in (tokens or {}).items()]
        self._hosts = {"localhost", *(host.lower() for host in hosts)}
        self._origins = {origin.lower().rstrip("/") for origin in origins}

    @property
    def open(self) -> bool:
        return not self._grants

    def grant(self, token: str | None) -> Grant:
        if self.open:
            return ANYONE
        if not token:
            raise UnauthorizedError(
                "this service needs a token; clients read it from LIVEALLOC_TOKEN"
            )
        offered = _digest(token)
        found = [grant for digest, grant in self._grants if hmac.compare_digest(digest, offered)]
        if not found:
            raise UnauthorizedError("the token is not known to this service")
        return found[0]

    def grant_for_request(self, request: web.Request) -> Grant:
        token = offered_token(request)
        try:
            return self.grant(token)
        except UnauthorizedError:
            if token:
                log_unknown_token(request.remote)
            raise

    def check_browser(self, host: str, origin: str | None) -> None:
        """Refuse what a foreign web page could send. A page has no token, so tokens suffice."""
        if not self.open:
            return
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            name = ""
        # DNS rebinding needs a name that the page's author controls; an address is safe.
        if name not in self._hosts and not _is_address(name):
            raise ForbiddenError(
                "this service has no tokens and does not answer to that Host; "
                "give it tokens, or start it with --allow-host"
            )
        own = (f"http://{host.lower()}", f"https://{host.lower()}")
        if origin is not None and origin.lower() not in (*own, *self._origins):
            raise ForbiddenError(
                "this service has no tokens and refuses pages of another Origin; "
                "give it tokens, or start it with --allow-origin"
            )
