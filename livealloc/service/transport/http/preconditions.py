"""`If-None-Match`, as RFC 9110 section 13 defines it."""

import re

from aiohttp import hdrs, web

from livealloc.errors import ConflictError

# Without any `W/` before it, which makes the comparison the weak one.
_OPAQUE_TAG = re.compile(r'"[^"]*"')


class PreconditionFailedError(ConflictError):
    def __init__(self, system: str) -> None:
        super().__init__(f"{system} already exists, and the request has If-None-Match: *")


def only_if_absent(request: web.Request) -> bool:
    return any(value.strip() == "*" for value in request.headers.getall(hdrs.IF_NONE_MATCH, ()))


def not_modified(request: web.Request, response: web.Response) -> web.Response | None:
    """The 304 to send in place of a successful read, if its condition is false."""
    held = _OPAQUE_TAG.findall(",".join(request.headers.getall(hdrs.IF_NONE_MATCH, ())))
    tag = response.headers.get(hdrs.ETAG, "").removeprefix("W/")
    if tag not in held and not only_if_absent(request):
        return None
    headers = response.headers.copy()
    for name in (hdrs.CONTENT_TYPE, hdrs.CONTENT_ENCODING, hdrs.CONTENT_LENGTH):
        headers.popall(name, None)
    return web.Response(status=304, headers=headers)
