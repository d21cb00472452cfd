"""Who may do what: tokens, and without them the checks that keep web pages out."""

import hashlib
import hmac
import ipaddress
import re
import shlex
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from livealloc.errors import Finding, ForbiddenError, InvalidError, UnauthorizedError
from livealloc.model.syntax.text import read_text

_TOKEN = re.compile(r"[!-~]+")
_LINE_FORM = "write a line as: read|write TOKEN [name=WHO] [system=NAME]..."


@dataclass(frozen=True, slots=True)
class Grant:
    # For the log, which never has the token itself.
    name: str
    may_write: bool
    systems: frozenset[str] | None = None

    def covers(self, system: str) -> bool:
        return self.systems is None or system in self.systems

    def require(self, system: str, *, write: bool = False) -> None:
        if not self.covers(system):
            raise ForbiddenError(f"this token is not for the system {system}")
        if write and not self.may_write:
            raise ForbiddenError("this token may only read; use a write token")


ANYONE = Grant("anonymous", may_write=True)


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


def read_tokens(environment: Mapping[str, str], file: Path | None) -> dict[str, Grant]:
    """The tokens of the environment and of a token file. No error quotes one."""
    tokens: dict[str, Grant] = {}
    for access in ("write", "read"):
        variable = f"LIVEALLOC_{access.upper()}_TOKENS"
        given = filter(None, map(str.strip, environment.get(variable, "").split(",")))
        for number, token in enumerate(given, 1):
            if fault := _add(tokens, token, Grant(f"{access}-{number}", access == "write")):
                raise InvalidError(f"token {number} {fault}", variable)
    if file is not None:
        _add_file(tokens, file)
    return tokens


def _add(tokens: dict[str, Grant], token: str, grant: Grant) -> str | None:
    if not _TOKEN.fullmatch(token):
        return "must be printable ASCII without spaces"
    if token in tokens:
        return "is given twice; give each token once"
    tokens[token] = grant
    return None


def _add_file(tokens: dict[str, Grant], file: Path) -> None:
    before, problems = len(tokens), []
    for number, line in enumerate(read_text(file).splitlines(), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if (parsed := _parse_line(line, number)) is None:
            problems.append(Finding((), _LINE_FORM, number))
        elif fault := _add(tokens, *parsed):
            problems.append(Finding((), f"the token {fault}", number))
    # An empty file must not quietly leave the service open.
    if problems or len(tokens) == before:
        raise InvalidError(problems or f"there is no token in this file; {_LINE_FORM}", str(file))


def _parse_line(line: str, number: int) -> tuple[str, Grant] | None:
    try:
        access, token, *rest = shlex.split(line)
    except ValueError:
        return None
    options = [(key.lower(), value) for key, _, value in (word.partition("=") for word in rest)]
    if access.lower() not in ("read", "write") or token.lower().startswith(("name=", "system=")):
        return None
    if any(key not in ("name", "system") or not value for key, value in options):
        return None
    systems = frozenset(unicodedata.normalize("NFC", v) for key, v in options if key == "system")
    name = dict(options).get("name", f"line-{number}")
    return token, Grant(name, access.lower() == "write", systems or None)
