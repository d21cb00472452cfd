"""Traces for tests: requests written as nested calls, in each dialect."""

import base64
import itertools
import json
from typing import NamedTuple

KINDS = {"internal": 1, "server": 2, "client": 3, "producer": 4, "consumer": 5}
_traces = itertools.count(1)


class Visit(NamedTuple):
    service: str
    calls: tuple
    name: str = "GET /"
    status: int = 200
    # No span answers the call.
    silent: bool = False
    queued: bool = False
    # Its call starts together with the one before.
    together: bool = False
    client_tags: dict | None = None


def visit(service, *calls, **options):
    return Visit(service, calls, **options)


def failing(service, *calls, **options):
    return Visit(service, calls, status=503, **options)


def spans_of(*requests):
    return [span for request in requests for span in _request(request, next(_traces))]


def _request(request, trace):
    spans, clock, ids = [], itertools.count(1_700_000_000 * 10**6), itertools.count(1)

    def add(service, kind, name, parent, tags):
        span = {"trace": trace, "id": next(ids), "parent": parent, "service": service}
        spans.append(span | {"kind": kind, "name": name, "start": next(clock), "tags": tags})
        return spans[-1]

    def serve(each, parent):
        kind, status = "consumer" if each.queued else "server", {"http.status_code": each.status}
        span, client = add(each.service, kind, each.name, parent, status), None
        for call in each.calls:
            tags = {"server.address": call.service, "http.status_code": call.status}
            tags = {} if call.queued else call.client_tags or tags
            kind, before = "producer" if call.queued else "client", client
            client = add(each.service, kind, "GET", span["id"], tags)
            client["start"] = before["start"] if call.together else client["start"]
            if not call.silent:
                serve(call, client["id"])
            client["end"] = next(clock)
        span["end"] = next(clock)

    serve(request, None)
    return spans


def _hex(number, size):
    return f"{number:0{2 * size}x}" if number else ""


def otlp(spans, *, tempo=False):
    def identify(number, size):
        text = _hex(number, size)
        return base64.b64encode(bytes.fromhex(text)).decode() if tempo else text

    def attributes(tags):
        return [{"key": key, "value": {"stringValue": str(value)}} for key, value in tags.items()]

    def written(span):
        return {
            "traceId": identify(span["trace"], 16),
            "spanId": identify(span["id"], 8),
            "parentSpanId": identify(span["parent"], 8),
            "name": span["name"],
            "kind": f"SPAN_KIND_{span['kind'].upper()}" if tempo else KINDS[span["kind"]],
            "startTimeUnixNano": str(span["start"] * 1000),
            "endTimeUnixNano": str(span["end"] * 1000),
            "attributes": attributes(span["tags"]),
        }

    groups = [
        {
            "resource": {"attributes": attributes({"service.name": service})},
            "scopeSpans": [{"spans": [written(s) for s in spans if s["service"] == service]}],
        }
        for service in dict.fromkeys(span["service"] for span in spans)
    ]
    return {"batches" if tempo else "resourceSpans": groups}


def jaeger(spans):
    def written(span):
        tags = span["tags"] | {"span.kind": span["kind"]}
        parents = [span["parent"]] if span["parent"] else []
        return {
            "traceID": f"{span['trace']:x}",
            "spanID": _hex(span["id"], 8),
            "operationName": span["name"],
            "references": [{"refType": "CHILD_OF", "spanID": _hex(n, 8)} for n in parents],
            "startTime": span["start"],
            "duration": span["end"] - span["start"],
            "tags": [{"key": key, "value": value} for key, value in tags.items()],
            "processID": f"p-{span['service']}",
        }

    processes = {f"p-{span['service']}": {"serviceName": span["service"]} for span in spans}
    ordered = sorted(spans, key=lambda span: span["trace"])
    return {
        "data": [
            {"traceID": f"{trace:x}", "spans": list(map(written, own)), "processes": processes}
            for trace, own in itertools.groupby(ordered, lambda span: span["trace"])
        ]
    }


def zipkin(spans):
    """A server's span shares its client's id."""
    parents = {(span["trace"], span["id"]): span["parent"] for span in spans}
    shared = {(s["trace"], s["id"]): s["parent"] for s in spans if s["kind"] == "server"}

    def written(span):
        trace = span["trace"]
        own = shared.get((trace, span["id"])) or span["id"]
        parent = shared.get((trace, parents[trace, own])) or parents[trace, own]
        return {
            "traceId": _hex(trace, 16),
            "id": _hex(own, 8),
            "name": span["name"],
            "kind": span["kind"].upper(),
            "timestamp": span["start"],
            "duration": span["end"] - span["start"],
            "localEndpoint": {"serviceName": span["service"]},
            "tags": {key: str(value) for key, value in span["tags"].items()},
        } | ({"parentId": _hex(parent, 8)} if parent else {})

    return list(map(written, spans))


def otlp_text(*requests):
    return json.dumps(otlp(spans_of(*requests)))
