"""Reads `Accept` and `Accept-Encoding`, as RFC 9110 section 12 defines them."""

import re
from typing import NamedTuple

from aiohttp import hdrs, web

from livealloc.errors import InvalidError
from livealloc.wire.codec import JSON, MSGPACK, Codec

_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*"?')
_WEIGHT = re.compile(r";\s*q\s*=\s*([01](?:\.\d*)?|\.\d+)\s*(?:;|$)", re.IGNORECASE)


class NotAcceptableError(InvalidError):
    """The request rules out every form that its reply could take."""


class Preference(NamedTuple):
    name: str
    weight: float
    # With its parameters.
    text: str


def preferences(request: web.Request, header: str) -> list[Preference]:
    """The header's members, the most wanted first."""
    listed = ",".join(request.headers.getall(header, ()))
    # A comma or a `q=` inside quotes is only text.
    members = _QUOTED.sub(lambda quoted: re.sub("[,;]", " ", quoted[0]), listed).split(",")
    found = []
    for member in members:
        name, weight = member.partition(";")[0].strip().lower(), _WEIGHT.search(member)
        # Several names are in use for msgpack, and two for gzip.
        name = MSGPACK.media_type if "msgpack" in name else "gzip" if name == "x-gzip" else name
        found.append(Preference(name, float(weight[1]) if weight else 1.0, member))
    return sorted(found, key=lambda preference: -preference.weight)


def _weight(stated: list[Preference], *names: str) -> float | None:
    """That of the first of `names` to be listed, so give the most specific first."""
    return next((one.weight for name in names for one in stated if one.name == name), None)


def _media_weight(stated: list[Preference], media_type: str) -> float | None:
    return _weight(stated, media_type, f"{media_type.partition('/')[0]}/*", "*/*")


def require_acceptable(request: web.Request, media_type: str) -> None:
    """A type that `Accept` merely leaves out is sent all the same, as the RFC allows."""
    if _media_weight(preferences(request, hdrs.ACCEPT), media_type) == 0:
        raise NotAcceptableError(f"this route answers in {media_type}, which Accept rules out")


def reply_codec(request: web.Request) -> Codec:
    """The one with the greater weight; else the one that is named; else that of the request."""
    stated = preferences(request, hdrs.ACCEPT)
    own = MSGPACK if "msgpack" in request.content_type else JSON
    weights = {codec: _media_weight(stated, codec.media_type) for codec in (MSGPACK, JSON)}
    if 0 in weights.values() and not any(weights.values()):
        raise NotAcceptableError(
            f"this route answers in {JSON.media_type} or {MSGPACK.media_type}; "
            "give one of them a weight above 0 in Accept"
        )

    def rank(codec: Codec) -> tuple[float, bool, bool]:
        named = _weight(stated, codec.media_type) is not None
        return weights[codec] or 0, named, named or codec is own

    return max(weights, key=rank)


def wants_gzip(request: web.Request, *, worthwhile: bool) -> bool:
    """Unless it is `worthwhile`, a reply is compressed only for a client that takes no other."""
    stated = preferences(request, hdrs.ACCEPT_ENCODING)
    zipped, plain = _weight(stated, "gzip", "*"), _weight(stated, "identity", "*")
    if zipped:
        return plain == 0 or (worthwhile and zipped >= (plain or 0))
    if plain == 0:
        raise NotAcceptableError(
            "replies come in gzip or identity; give one of them a weight above 0 in Accept-Encoding"
        )
    return False
