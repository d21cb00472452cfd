"""The spans in a document of OTLP, Jaeger or Zipkin."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from livealloc.importers.formats.traces.json_stream import RESOURCES, SCOPES
from livealloc.importers.formats.traces.names import as_name
from livealloc.importers.formats.traces.spans import ATTRIBUTES, Kind, Span, kind_named, outcome

_WRAPPERS = ("result", "trace", "traces", "data")
_OTHER_SIGNALS = {"resourceMetrics", "resourceLogs", "resource_metrics", "resource_logs"}
_MICROSECOND = 1000
_LONGEST_NAME = 300


class DialectError(Exception):
    """Its text is a sentence for the user."""


def spans_in(document: Any) -> Iterator[Span | None]:
    """None stands for a record of metrics or logs, which collectors write to the same file."""
    try:
        waiting = [document]
        while waiting:
            match part := waiting.pop():
                case list():
                    waiting += reversed(part)
                case {"traceID": _, "spans": spans}:
                    yield from (_jaeger(span, part.get("processes")) for span in spans or ())
                case {"spanID": _}:
                    yield _jaeger(part, None)
                case {"spans": spans, "processes": processes}:
                    yield from (_jaeger(span, processes) for span in spans or ())
                case {"traceId": _, "id": _}:
                    yield _zipkin(part)
                case dict() if groups := part.keys() & RESOURCES:
                    yield from _otlp(part[groups.pop()] or ())
                case dict() if wrappers := part.keys() & _WRAPPERS:
                    waiting += (part[key] or [] for key in sorted(wrappers))
                case dict() if part.keys() & _OTHER_SIGNALS:
                    yield None
                case _ if part != {}:
                    raise DialectError("this is not a trace or a span of OTLP, Jaeger or Zipkin")
    except KeyError as error:
        raise DialectError(f"a span or one of its attributes lacks {error}") from None
    except (AttributeError, TypeError, ValueError, ArithmeticError):
        raise DialectError("a span has a field of the wrong type: export it again") from None


def _id(text: str | None) -> str:
    """The same in every dialect. Tempo writes base64, and Jaeger drops leading zeros."""
    if not text:
        return ""
    return (base64.b64decode(text).hex() if text[-1] == "=" else text.lower()).lstrip("0")


def _otlp(groups: Iterable[Mapping[str, Any]]) -> Iterator[Span]:
    for group in groups:
        resource = (group.get("resource") or {}).get("attributes")
        service = as_name(str(_attributes(resource, {"service.name"}).get("service.name") or ""))
        for scope in (scope for key in SCOPES for scope in group.get(key) or ()):
            for span in scope.get("spans") or ():
                if "trace_id" in span:
                    span = {_camel_case(key): value for key, value in span.items()}
                kind = kind_named(span.get("kind"))
                flagged = (span.get("status") or {}).get("code") in (2, "STATUS_CODE_ERROR")
                yield Span(
                    _id(span["traceId"]),
                    _id(span["spanId"]),
                    _id(span.get("parentSpanId")),
                    service,
                    kind,
                    str(span.get("name") or "")[:_LONGEST_NAME],
                    int(span.get("startTimeUnixNano") or 0),
                    int(span.get("endTimeUnixNano") or 0),
                    *outcome(_attributes(span.get("attributes"), ATTRIBUTES), kind, flagged),
                )


def _camel_case(key: str) -> str:
    first, *others = key.split("_")
    return first + "".join(map(str.title, others))


def _attributes(pairs: Any, wanted: frozenset[str] | set[str]) -> dict[str, Any]:
    return {
        pair["key"]: value
        for pair in pairs or ()
        if pair["key"] in wanted
        for value in (pair.get("value") or {}).values()
    }


def _jaeger(span: Mapping[str, Any], processes: Mapping[str, Any] | None) -> Span:
    process = span.get("process") or (processes or {}).get(span.get("processID", "")) or {}
    tags = {t["key"]: t.get("value") for t in span.get("tags") or () if t["key"] in ATTRIBUTES}
    trace, kind = _id(span["traceID"]), kind_named(tags.get("span.kind"))
    # A span's parent comes before those that it only follows.
    references = sorted(
        (each.get("refType") == "FOLLOWS_FROM", at, each["spanID"])
        for at, each in enumerate(span.get("references") or ())
        if _id(each.get("traceID", trace)) == trace
    )
    follows, _, parent = references[0] if references else (False, 0, span.get("parentSpanID"))
    start, end = _times(span.get("startTime"), span.get("duration"))
    return Span(
        trace,
        _id(span["spanID"]),
        _id(parent),
        as_name(str(process.get("serviceName") or "")),
        kind,
        str(span.get("operationName") or "")[:_LONGEST_NAME],
        start,
        end,
        *outcome(tags, kind, False),
        detached=follows,
    )


def _zipkin(span: Mapping[str, Any]) -> Span:
    if "binaryAnnotations" in span:
        raise DialectError("this is Zipkin's version 1: export the traces from /api/v2/traces")
    kind = kind_named(span.get("kind") or (Kind.SERVER.name if span.get("shared") else None))
    remote = span.get("remoteEndpoint") or {}
    tags = {
        "peer.service": remote.get("serviceName"),
        "network.peer.address": remote.get("ipv4") or remote.get("ipv6"),
        "network.peer.port": remote.get("port"),
    } | (span.get("tags") or {})
    start, end = _times(span.get("timestamp"), span.get("duration"))
    return Span(
        _id(span["traceId"]),
        _id(span["id"]),
        _id(span.get("parentId")),
        as_name(str((span.get("localEndpoint") or {}).get("serviceName") or "")),
        kind,
        str(span.get("name") or "")[:_LONGEST_NAME],
        start,
        end,
        *outcome(tags, kind, False),
    )


def _times(start: Any, duration: Any) -> tuple[int, int]:
    """An unknown duration leaves the end unknown."""
    begins = int(start or 0) * _MICROSECOND
    return begins, begins + int(duration) * _MICROSECOND if begins and duration else 0
