"""One process of the test system: a small HTTP server and client, traced by OpenTelemetry's SDK."""

import json
import random
import selectors
import socket
from contextlib import contextmanager, nullcontext

from google.protobuf.json_format import MessageToDict
from opentelemetry import propagate
from opentelemetry.exporter.otlp.proto.common.trace_encoder import encode_spans
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor, SpanExporter, SpanExportResult
from opentelemetry.trace import INVALID_SPAN, SpanKind, StatusCode

from benchmarks.prediction.shop import JOURNEYS, SERVICES

HOST = "127.0.0.1"


class _FileExporter(SpanExporter):
    def __init__(self, path):
        self._path = path

    def export(self, spans):
        with self._path.open("a") as file:
            print(json.dumps(MessageToDict(encode_spans(spans))), file=file)
        return SpanExportResult.SUCCESS


class Caller:
    """Nothing here has a timeout or reads a clock, so a busy machine changes no outcome."""

    def __init__(self, service, ports, trace_file):
        self._ports, self._connections, self._provider = ports, {}, None
        if trace_file:
            self._provider = TracerProvider(resource=Resource({"service.name": service}))
            # The queue is so long that no span is ever dropped.
            batches = BatchSpanProcessor(_FileExporter(trace_file), max_queue_size=10**7)
            self._provider.add_span_processor(batches)
            self._tracer = self._provider.get_tracer("shop")

    def close(self):
        for connection in self._connections.values():
            connection.close()
        if self._provider:
            self._provider.shutdown()

    def span(self, name, kind, headers=None):
        return self._span(name, kind, headers) if self._provider else nullcontext(INVALID_SPAN)

    @contextmanager
    def _span(self, name, kind, headers):
        context = propagate.extract(headers) if headers else None
        with self._tracer.start_as_current_span(name, context, kind) as span:
            yield span

    def call(self, call, journey, seed):
        """Whether the caller may go on."""
        tries = (self._attempt(call.service, journey, f"{seed}.{n}") for n in range(call.attempts))
        return any(tries) or call.optional

    def _attempt(self, service, journey, seed):
        """Goes from replica to replica until one answers."""
        for port in self._ports[service]:
            with self.span("GET", SpanKind.CLIENT) as span:
                headers = {"seed": seed}
                if self._provider:
                    propagate.inject(headers)
                status = self.get(port, f"/{journey}", headers)
                span.set_attribute("server.address", service)
                record(span, status)
            if status:
                return status == 200
        return False

    def get(self, port, path, headers=None):
        """The status, or None if the connection is dropped."""
        if port not in self._connections:
            self._connections[port] = socket.create_connection((HOST, port))
        lines = "".join(f"{key}: {value}\r\n" for key, value in (headers or {}).items())
        self._connections[port].sendall(
            f"GET {path} HTTP/1.1\r\nhost: shop\r\n{lines}\r\n".encode()
        )
        if reply := _receive(self._connections[port]):
            return int(reply.split()[1])
        self._connections.pop(port).close()
        return None


def record(span, status):
    if status:
        span.set_attribute("http.response.status_code", status)
    if status != 200:
        span.set_status(StatusCode.ERROR)


def serve(service, listener, is_down, ports, trace_file):
    """While it `is_down` it drops each connection, and writes no span, as a dead process would."""
    caller, selector = Caller(service, ports, trace_file), selectors.DefaultSelector()
    selector.register(listener, selectors.EVENT_READ)
    while True:
        for key, _ in selector.select():
            if (connection := key.fileobj) is listener:
                selector.register(listener.accept()[0], selectors.EVENT_READ)
                continue
            request = _receive(connection)
            if request.startswith("GET /quit"):
                caller.close()
                return
            if not request or is_down.value:
                selector.unregister(connection)
                connection.close()
                continue
            status = 200 if request.startswith("GET /ready") else _handle(service, request, caller)
            connection.sendall(f"HTTP/1.1 {status} \r\ncontent-length: 0\r\n\r\n".encode())


def _handle(service, request, caller):
    first, *lines = request.strip().split("\r\n")
    journey, headers = first.split()[1][1:], dict(line.split(": ", 1) for line in lines)
    with caller.span(f"GET /{journey}", SpanKind.SERVER, headers) as span:
        seed = f"{headers['seed']}.{service}"
        works = random.Random(seed).random() >= SERVICES[service].errs and all(
            caller.call(call, journey, seed) for call in JOURNEYS[journey].get(service, ())
        )
        record(span, status := 200 if works else 503)
    return status


def _receive(connection):
    message = b""
    while not message.endswith(b"\r\n\r\n"):
        if not (more := connection.recv(4096)):
            return ""
        message += more
    return message.decode()
