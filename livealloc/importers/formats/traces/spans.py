"""What is kept of a span, and what its attributes mean by OpenTelemetry's conventions."""

import re
from collections.abc import Mapping
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple


class Kind(IntEnum):
    """Numbered as in OTLP."""

    INTERNAL = 1
    SERVER = 2
    CLIENT = 3
    PRODUCER = 4
    CONSUMER = 5


# Whom a call went to: the address, what else it is called, and its RPC service. Any may be empty.
Peer = tuple[str, str, str]


class Span(NamedTuple):
    trace: str
    id: str
    parent: str
    service: str
    kind: int
    name: str
    # In nanoseconds; 0 where the file does not say.
    start: int
    end: int
    failed: bool
    peer: Peer | None
    # Calls of one name and one path may be attempts at the same thing.
    path: str
    # Its parent does not wait for it.
    detached: bool = False


_HTTP_STATUS = ("http.response.status_code", "http.status_code")
_GRPC_STATUS = ("rpc.grpc.status_code", "rpc.response.status_code", "grpc.status_code")
# Of gRPC's codes, in their order. Those in capitals are the server's fault.
_GRPC_CODES = [
    "ok",
    "cancelled",
    "UNKNOWN",
    "invalid_argument",
    "DEADLINE_EXCEEDED",
    "not_found",
    "already_exists",
    "permission_denied",
    "resource_exhausted",
    "failed_precondition",
    "aborted",
    "out_of_range",
    "UNIMPLEMENTED",
    "INTERNAL",
    "UNAVAILABLE",
    "DATA_LOSS",
    "unauthenticated",
]
_GRPC_FAULTS = {
    spelling: name.isupper()
    for code, name in enumerate(_GRPC_CODES)
    if code
    for spelling in (str(code), name.upper())
}
_URLS = ("url.full", "http.url")
_HOSTS = ("peer.service", "service.peer.name", "server.address", "net.peer.name")
_SOCKETS = ("network.peer.address", "net.sock.peer.addr", "net.peer.ip")
_PORTS = ("server.port", "net.peer.port", "network.peer.port", "net.sock.peer.port")
_NAMES = ("upstream_cluster", "db.namespace", "db.name", "db.system.name", "db.system")
_PATHS = ("url.path", "http.target", "http.path", "db.query.text", "db.statement")
_URL = re.compile(r"(?:[\w+.-]+://)?(?:[^/?#]*@)?([^/?#]*)([^#]*)")
_LONGEST_PATH = 200
# No other attribute is read.
ATTRIBUTES = frozenset(
    (*_HTTP_STATUS, *_GRPC_STATUS, *_URLS, *_HOSTS, *_SOCKETS, *_PORTS, *_NAMES, *_PATHS)
) | {"rpc.service", "error", "error.type", "otel.status_code", "span.kind"}


def kind_named(text: object) -> int:
    """From `2`, `SPAN_KIND_SERVER` or `server`."""
    return _KINDS.get(str(text).upper().removeprefix("SPAN_KIND_"), int(Kind.INTERNAL))


_KINDS = {spelling: int(kind) for kind in Kind for spelling in (kind.name, str(kind.value))}


def outcome(tags: Mapping[str, Any], kind: int, flagged: bool) -> tuple[bool, Peer | None, str]:
    """A span's `failed`, `peer` and `path`. `flagged` is its own error status."""
    failed = _has_failed(tags, flagged)
    if kind != Kind.CLIENT and kind != Kind.PRODUCER:
        return failed, None, ""
    url = _first(tags, _URLS)
    authority, path = match.groups() if url and (match := _URL.match(url)) else ("", "")
    peer = _peer(
        _first(tags, _HOSTS) or authority or _first(tags, _SOCKETS),
        _first(tags, _PORTS),
        _first(tags, _NAMES),
        str(tags.get("rpc.service") or ""),
    )
    return failed, peer, (path or _first(tags, _PATHS))[:_LONGEST_PATH]


def _has_failed(tags: Mapping[str, Any], flagged: bool) -> bool:
    """A status code outranks the error flag: proxies do not flag a 500, and clients flag a 404."""
    if not tags:
        return flagged
    if (fault := _GRPC_FAULTS.get(_first(tags, _GRPC_STATUS).upper())) is not None:
        return fault
    if (status := _first(tags, _HTTP_STATUS)[:1]) in ("4", "5"):
        return status == "5"
    return (
        flagged
        or "error.type" in tags
        or tags.get("otel.status_code") == "ERROR"
        or str(tags.get("error", False)).lower() != "false"
    )


def _first(tags: Mapping[str, Any], keys: tuple[str, ...]) -> str:
    for key in keys:
        if key in tags and (value := tags[key]):
            return str(value)
    return ""


@lru_cache(maxsize=4096)
def _peer(host: str, port: str, name: str, rpc: str) -> Peer | None:
    # Istio's clusters are named like `outbound|9080||reviews.shop.svc.cluster.local`.
    peer = f"{host}:{port}" if port and ":" not in host and host else host, name.split("|")[-1], rpc
    return peer if any(peer) else None
