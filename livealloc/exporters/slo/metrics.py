"""Which metrics count an objective's requests and failures: a well-known kind, or a user's own."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from string import Template
from typing import NamedTuple

from livealloc.display.text import listed
from livealloc.errors import InvalidError
from livealloc.exporters.slo.names import escaped, pattern
from livealloc.model.syntax.yaml.nodes import Node, read_documents

# Stands for the range in a query, as in Sloth. `escaped` keeps it out of names.
WINDOW = "{{.window}}"
_MATCHER = r'\s*[a-zA-Z_]\w*\s*(=|!=|=~|!~)\s*"([^"\\\n]|\\[\\"])*"\s*'
_IN_NAMESPACE = re.compile(r"([a-z0-9-]+)/([a-z0-9.-]+)")
# A part of an operation's name that stands for any id.
_ID = re.compile(r"\{\w+\}")


class Queries(NamedTuple):
    """Each gives one rate per second, over `WINDOW`. No series of failures counts as 0."""

    requests: str
    failures: str


class _Side(NamedTuple):
    """The series of the calls that a service serves, or of those that it makes."""

    matchers: tuple[str, ...]
    # The service's name is in one of these labels.
    names: tuple[str, ...]
    namespace: str | None = None


@dataclass(frozen=True, slots=True)
class Preset:
    counter: str
    served: _Side
    made: _Side
    # A request has failed if it has any one of these.
    failed: tuple[tuple[str, ...], ...]
    failed_counter: str | None = None
    operation: str | None = None


def _spans(counter: str, service: str) -> Preset:
    served = _Side(('span_kind=~"SPAN_KIND_SERVER|SPAN_KIND_CONSUMER"',), (service,))
    made = _Side(('span_kind="SPAN_KIND_CLIENT"',), (service,))
    failed = (('status_code="STATUS_CODE_ERROR"',),)
    return Preset(counter, served, made, failed, operation="span_name")


# Both ends report a call. The caller's count also has those that never arrived.
_BY_CALLER = ('reporter="source"',)
_WORKLOADS = ("deployment", "statefulset", "daemonset")
# 0 is no response. gRPC fails with HTTP 200; these statuses are the server's fault.
ISTIO_FAILURES = ('response_code=~"5..|0"', 'grpc_response_status=~"2|4|12|13|14|15"')
# Neither the proxy's own port nor the kubelet's probes are traffic.
LINKERD_TRAFFIC = ('target_port!="4191"', 'authz_name!="probe"', 'route_name!="probe"')
PRESETS = {
    "otel": _spans("traces_span_metrics_calls_total", "service_name"),
    "tempo": _spans("traces_spanmetrics_calls_total", "service"),
    "service-graph": Preset(
        "traces_service_graph_request_total",
        _Side((), ("server",)),
        _Side(('connection_type!="messaging_system"',), ("client",)),
        ((),),
        "traces_service_graph_request_failed_total",
    ),
    "istio": Preset(
        "istio_requests_total",
        _Side(_BY_CALLER, ("destination_workload",), "destination_workload_namespace"),
        _Side(_BY_CALLER, ("source_workload",), "source_workload_namespace"),
        tuple((matcher,) for matcher in ISTIO_FAILURES),
    ),
    "linkerd": Preset(
        "response_total",
        _Side(('direction="inbound"', *LINKERD_TRAFFIC), _WORKLOADS, "namespace"),
        _Side(('direction="outbound"',), _WORKLOADS, "namespace"),
        (('classification="failure"',),),
    ),
}


@dataclass(frozen=True, slots=True)
class Metrics:
    preset: Preset = PRESETS["otel"]
    # Added to each of the preset's selectors.
    match: tuple[str, ...] = ()
    # A user's own templates: by (kind, name), and for every service under `default`.
    own: Mapping[tuple[str, str], Queries] = field(default_factory=dict)
    default: Queries | None = None

    @classmethod
    def named(cls, given: str | None, match: Sequence[str] = ()) -> "Metrics":
        """From `--metrics` and `--match`."""
        for matchers in match:
            if not re.fullmatch(f"{_MATCHER}(,{_MATCHER})*", matchers) or "{{" in matchers:
                raise InvalidError(f"--match: write {matchers!r} like 'namespace=\"shop\"'")
        if (name := (given or "otel").lower()) in PRESETS:
            return cls(PRESETS[name], tuple(match))
        if not (path := Path(str(given))).exists():
            raise InvalidError(f"--metrics: {given!r} is neither a file nor {listed(PRESETS)}")
        return _read(path, tuple(match))

    @property
    def knows_operations(self) -> bool:
        if self.default:
            return any("operation" in Template(query).get_identifiers() for query in self.default)
        return self.preset.operation is not None

    def queries(self, kind: str, name: str, service: str, operation: str | None) -> Queries:
        if own := self.own.get((kind, name), self.default):
            return _filled(own, service, operation)
        preset, served = self.preset, self.preset.served
        if operation and preset.operation:
            matcher = f'{preset.operation}=~"{escaped(_operation_pattern(operation))}"'
            served = served._replace(matchers=(*served.matchers, matcher))
        failures = self._failures(served, service)
        if kind == "module":
            # Its promise is for its own failures, not for those that it passes on.
            failures = f"clamp_min(\n{failures}\n-\n{self._failures(preset.made, service)}\n, 0)"
        return Queries(self._sum(preset.counter, served, service, ((),)), failures)

    def _failures(self, side: _Side, service: str) -> str:
        counter = self.preset.failed_counter or self.preset.counter
        return _or_none(self._sum(counter, side, service, self.preset.failed))

    def _sum(self, counter: str, side: _Side, service: str, cases: Sequence[Sequence[str]]) -> str:
        """`or` counts a series once, though it be in several cases."""
        shared = [*side.matchers, *self.match]
        if side.namespace and (found := _IN_NAMESPACE.fullmatch(service)):
            service, shared = found[2], [f'{side.namespace}="{found[1]}"', *shared]
        selectors = (
            ", ".join([f'{label}="{escaped(service)}"', *shared, *case])
            for label in side.names
            for case in cases
        )
        return "sum(" + "\n  or ".join(f"rate({counter}{{{s}}}[{WINDOW}])" for s in selectors) + ")"


def _or_none(query: str) -> str:
    """A counter of failures may not exist until the first."""
    return f"({query} or vector(0))"


def _operation_pattern(operation: str) -> str:
    return "[^/]+".join(map(pattern, _ID.split(operation)))


def _filled(templates: Queries, service: str, operation: str | None) -> Queries:
    values = {
        "service": escaped(service),
        "service_pattern": escaped(pattern(service)),
        "operation": escaped(_operation_pattern(operation)) if operation else ".*",
        "window": WINDOW,
    }
    requests, failures = (f"sum({Template(each).safe_substitute(values)})" for each in templates)
    return Queries(requests, _or_none(failures))


def _read(path: Path, match: tuple[str, ...]) -> Metrics:
    documents = read_documents(path)
    if len(documents) != 1:
        raise InvalidError("must be one YAML document, with `default` or other queries", str(path))
    given = _entries(documents[0], ("preset", "default", "system", "modules", "programs"))
    name = documents[0]["preset"].text().lower() or "otel"
    if name not in PRESETS:
        raise given["preset"].error(f"must be {listed(PRESETS)}")
    own = {
        (kind, name): _templates(node)
        for kind in ("module", "program")
        for name, node in documents[0][f"{kind}s"].entries().items()
    }
    if "system" in given:
        own["system", ""] = _templates(given["system"])
    default = _templates(given["default"]) if "default" in given else None
    if default and (match or "preset" in given):
        raise given["default"].error("replaces the preset, so takes neither `preset` nor --match")
    return Metrics(PRESETS[name], match, own, default)


def _entries(node: Node, keys: Sequence[str]) -> dict[str, Node]:
    for key, value in (entries := node.entries()).items():
        if key not in keys:
            raise value.error(f"unknown key; use {listed(keys)}")
    return entries


def _templates(node: Node) -> Queries:
    _entries(node, Queries._fields)
    known, found = ("service", "service_pattern", "operation", "window"), []
    for key in Queries._fields:
        query = re.sub(r"\{\{\s*\.window\s*\}\}", "${window}", node[key].text())
        used = Template(query).get_identifiers()
        if "window" not in used:
            raise node.error(f"needs `{key}`, a query like rate(requests_total[$window])")
        if unknown := [name for name in used if name not in known]:
            raise node[key].error(
                f"${unknown[0]} is none of {listed(f'${name}' for name in known)}"
            )
        found.append(query)
    return Queries(*found)
