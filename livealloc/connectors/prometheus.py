"""Instant queries to Prometheus's HTTP API. A reply is whole, or it is an error."""

import asyncio
import math
import ssl
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple, Self

import aiohttp
import orjson
from yarl import URL

from livealloc.client._endpoint import cause_of, new_session, trusting
from livealloc.client._proxy import proxy_for
from livealloc.errors import InvalidError, UnauthorizedError, UnavailableError

TOKEN_VARIABLE = "LIVEALLOC_PROMETHEUS_TOKEN"
MOST_REPLY_BYTES = 64 * 2**20
_MOST_TOKEN_BYTES = 64 * 2**10
# Some gateways allow only GET, and others no long address.
_LONGEST_GET = 1000
_LONGEST_QUOTE = 300
_ASK_FOR_LESS = "shorten --window, or narrow the series with --label"


class Sample(NamedTuple):
    labels: dict[str, str]
    value: float


class Prometheus:
    """For use with `async with`. The token's file is read for each query, since tokens rotate."""

    def __init__(
        self,
        url: str,
        *,
        token: str = "",
        token_file: Path | None = None,
        ca_file: Path | None = None,
        seconds: float = 120,
    ) -> None:
        self.url = _base_url(url)
        self._proxy, self._tls = proxy_for(self.url), trusting(ca_file)
        self._given_token, self._token_file, self._seconds = token, token_file, seconds
        self._token()
        # The seconds spent waiting for its answers so far.
        self.busy = 0.0

    async def __aenter__(self) -> Self:
        self._session = new_session()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()

    async def query(self, expression: str, time: float | None = None) -> list[Sample]:
        """Without the samples that are NaN or infinite, which say nothing."""
        token = self._token()
        form = {"query": expression, "timeout": f"{math.ceil(self._seconds)}s"}
        form |= {} if time is None else {"time": f"{time:.3f}"}
        start = monotonic()
        try:
            async with asyncio.timeout(self._seconds):
                status, body = await self._fetch(form, token)
            self.busy += monotonic() - start
        except TimeoutError:
            raise self._fault(f"gave no answer in {self._seconds:g} s; {_ASK_FOR_LESS}") from None
        except (aiohttp.ClientError, OSError, UnicodeError) as error:
            raise self._unreachable(error, token) from None
        if status in (401, 403):
            problem = "refuses this token" if token else "needs a token"
            raise UnauthorizedError(
                f"Prometheus at {self.url} {problem} (HTTP {status}); "
                f"give one by --prometheus-token-file or {TOKEN_VARIABLE}"
            )
        with suppress(ValueError, LookupError, TypeError, AttributeError):
            return self._samples(orjson.loads(body), token)
        if status == 429 or status >= 500:
            raise self._fault(f"takes no query just now (HTTP {status})")
        remedy = "the address that it redirects to" if 300 <= status < 400 else "its own address"
        raise self._fault(f"does not answer as Prometheus does (HTTP {status}); give {remedy}")

    async def _fetch(self, form: dict[str, str], token: str) -> tuple[int, bytearray]:
        short = len(form["query"].encode()) <= _LONGEST_GET
        async with self._session.request(
            "GET" if short else "POST",
            self.url / "api/v1/query",
            params=form if short else None,
            data=None if short else form,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            ssl=self._tls,
            allow_redirects=False,
            timeout=aiohttp.ClientTimeout(),
        ) as response:
            body = bytearray()
            async for chunk in response.content.iter_any():
                body += chunk
                if len(body) > MOST_REPLY_BYTES:
                    size = f"{MOST_REPLY_BYTES // 2**20} MiB"
                    raise self._fault(f"sent a reply of over {size}; {_ASK_FOR_LESS}")
            return response.status, body

    def _samples(self, reply: Any, token: str) -> list[Sample]:
        if reply["status"] != "success":
            costly = reply.get("errorType") in ("timeout", "execution")
            remedy = f"; {_ASK_FOR_LESS}" if costly else ""
            raise self._fault(f"refused a query ({_quoted(reply['error'], token)}){remedy}")
        # Version 2 lists its remarks on style among the warnings.
        doubts = [w for w in reply.get("warnings") or () if not w.startswith("PromQL info")]
        if doubts or reply.get("isPartial"):
            why = f" ({_quoted(doubts[0], token)})" if doubts else ""
            raise self._fault(f"gave a partial reply{why}")
        if reply["data"]["resultType"] != "vector":
            raise ValueError
        samples = [
            Sample({key: str(text) for key, text in row["metric"].items()}, float(row["value"][1]))
            for row in reply["data"]["result"] or ()
        ]
        return [sample for sample in samples if 0 <= sample.value < math.inf]

    def _token(self) -> str:
        token = self._given_token
        if self._token_file is not None:
            try:
                with self._token_file.open("rb") as file:
                    token = file.read(_MOST_TOKEN_BYTES).decode("utf-8-sig", "replace")
            except OSError as error:
                problem = f"cannot read the token file {self._token_file}: {error.strerror}"
                raise InvalidError(problem) from None
        token = token.strip()
        if not (token.isascii() and token.isprintable()) or (self._token_file and not token):
            where = self._token_file or TOKEN_VARIABLE
            raise InvalidError(f"{where} must hold the token alone, as one line of plain text")
        return token

    def _fault(self, problem: str) -> UnavailableError:
        return UnavailableError(f"Prometheus at {self.url} {problem}")

    def _unreachable(self, error: Exception, token: str) -> UnavailableError:
        if isinstance(untrusted := error.__cause__, ssl.SSLCertVerificationError):
            return self._fault(
                f"has a certificate that is not trusted ({untrusted.verify_message}); "
                "if a private authority signed it, give its file as --prometheus-ca-file"
            )
        through = f" through the proxy {self._proxy.origin()}" if self._proxy else ""
        # What aiohttp cannot parse, it quotes, and an echo of the request holds the token.
        garbled = isinstance(error, aiohttp.ClientResponseError)
        cause = "its answer is not HTTP" if garbled else _quoted(cause_of(error), token)
        return self._fault(f"cannot be reached{through} ({cause})")


def _quoted(text: object, token: str) -> str:
    return (str(text).replace(token, "<token>") if token else str(text))[:_LONGEST_QUOTE]


def _base_url(text: str) -> URL:
    """No message repeats the text, which may hold a secret."""
    text = text.strip()
    with suppress(ValueError):
        url = URL(text if "://" in text else f"http://{text}")
        if "@" in url.raw_authority or url.query_string:
            raise InvalidError(
                "--prometheus: leave the password and the query out of the URL; "
                f"a token goes in {TOKEN_VARIABLE}"
            )
        if url.scheme in ("http", "https") and url.host and url.port:
            path = url.raw_path.rstrip("/").removesuffix("/query").removesuffix("/api/v1")
            return url.with_path(path.removesuffix("/graph"), encoded=True)
    raise InvalidError("--prometheus: give an address such as http://127.0.0.1:9090")
