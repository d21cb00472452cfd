"""Serves the page and its files. They hold no system's data, so they need no token."""

import asyncio
import gzip
import hashlib
import json
from collections.abc import Callable
from functools import cache
from itertools import takewhile
from typing import NamedTuple

from aiohttp import web

from livealloc.examples import example_names, example_path
from livealloc.service.dashboard.declared import DECLARED, declared_source
from livealloc.service.dashboard.files import STATIC, client_path, policy
from livealloc.service.transport.http.negotiation import wants_gzip

_PAGE = "index.html"
_MEDIA_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "json": "application/json",
}
_POLICY = policy("'self'")
_HEADERS = {
    "Content-Security-Policy": f"{_POLICY}; connect-src 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    # Asked for again at each load, so that an upgrade never mixes old modules with new.
    "Cache-Control": "no-cache",
    "Vary": "Accept-Encoding",
}


class _Asset(NamedTuple):
    plain: bytes
    zipped: bytes
    tag: str


def add_routes(app: web.Application) -> None:
    app.router.add_get("/", _serve)
    app.router.add_get("/dashboard/{name:.+}", _serve)


def _examples() -> bytes:
    """Each example's text, and its opening comment as a description."""
    examples = []
    for name in example_names():
        text = example_path(name).read_text(encoding="utf-8")
        comment = takewhile(lambda line: line.startswith("#"), text.splitlines())
        about = " ".join(line.lstrip("# ") for line in comment).replace("`", "")
        examples.append({"name": name, "about": about, "text": text})
    return json.dumps(examples).encode()


@cache
def _readers() -> dict[str, Callable[[], bytes]]:
    """All that can be served, by name. A request's path never reaches the file system."""
    own = (path for kind in ("html", "css", "js") for path in STATIC.rglob(f"*.{kind}"))
    return {path.relative_to(STATIC).as_posix(): path.read_bytes for path in own} | {
        "livealloc.js": client_path().read_bytes,
        DECLARED: lambda: declared_source().encode(),
        "examples.json": _examples,
    }


@cache
def _load(name: str) -> _Asset:
    plain = _readers()[name]()
    return _Asset(plain, gzip.compress(plain, 5), f'W/"{hashlib.sha256(plain).hexdigest()[:32]}"')


async def _serve(request: web.Request) -> web.Response:
    name = request.match_info.get("name", _PAGE)
    if name not in _readers():
        raise web.HTTPNotFound
    asset = await asyncio.to_thread(_load, name)
    headers = _HEADERS | {"ETag": asset.tag}
    body = asset.plain
    if wants_gzip(request, worthwhile=True):
        body, headers["Content-Encoding"] = asset.zipped, "gzip"
    media_type = _MEDIA_TYPES[name.rpartition(".")[2]]
    return web.Response(body=body, content_type=media_type, charset="utf-8", headers=headers)
