"""A shop with known figures, and three hours of its metrics as each tool would write them."""

import time
from collections import defaultdict

MINUTES = 180
# Requests a minute. Failures are those that the caller sees: the callee's own, and its callees'.
CALLS = {
    (None, "web"): (6000, 6 + 12 + 15),
    (None, "admin"): (2000, 0),
    ("admin", "db"): (1000, 0),
    ("web", "cart"): (6000, 3 + 9),
    ("web", "checkout"): (1000, 15),
    ("cart", "db"): (9000, 9),
    ("checkout", "payment"): (1000, 15),
}
# What those were made from, as requests and own failures a minute.
OWN = {
    "web": (6000, 6),
    "admin": (2000, 0),
    "cart": (6000, 3),
    "checkout": (1000, 0),
    "db": (10_000, 9),
    "payment": (1000, 15),
}
REPLICAS = {"web": 3, "admin": 1, "cart": 2, "checkout": 2, "db": 2, "payment": 1}
# For ten minutes, web takes this many more requests a minute, none of which fails or calls on.
RUSH, RUSH_MINUTES = 12_000, range(100, 110)
# One replica of cart is not ready.
UNREADY_MINUTES = range(130, 136)
# Each of these minutes starts a new counter of one failure, as a new pod would.
RARE_MINUTES = range(70, 170, 10)
ODD_NAME = 'a"b\\c} or vector(1) #.*é'


def traces(caller, callee, requests, failures):
    labels = {"client": caller or "user", "server": callee}
    labels |= {} if caller else {"connection_type": "virtual_node"}
    yield "traces_service_graph_request_total", labels, requests
    if failures:
        yield "traces_service_graph_request_failed_total", labels, failures


def istio(caller, callee, requests, failures):
    labels = {
        "source_workload": caller or "unknown",
        "source_workload_namespace": "shop" if caller else "unknown",
        "destination_workload": callee,
        "destination_workload_namespace": "shop",
        "destination_service_name": f"{callee}-svc",
        "destination_service_namespace": "shop",
    }
    fine = requests - failures
    outcomes = [
        ({"response_code": "200"}, fine - fine // 10),
        ({"response_code": "404"}, fine // 10),
    ]
    if callee == "cart":
        outcomes.append(({"response_code": "200", "grpc_response_status": "13"}, failures))
    elif callee != "payment":
        outcomes.append(({"response_code": "503", "grpc_response_status": "14"}, failures))
    for reporter in ("source", "destination") if caller else ("destination",):
        for outcome, count in outcomes:
            yield "istio_requests_total", labels | outcome | {"reporter": reporter}, count
    if callee == "payment":
        # These reached no replica.
        lost = {"destination_workload": "unknown", "response_code": "503", "reporter": "source"}
        yield "istio_requests_total", labels | lost, failures


def linkerd(caller, callee, requests, failures):
    kind = "statefulset" if callee == "db" else "deployment"
    inbound = {"direction": "inbound", "namespace": "shop", kind: callee, "target_port": "80"}
    ends = [inbound | {"tls": "true" if caller else "no_identity"}]
    if caller:
        to = {f"dst_{kind}": callee, "dst_namespace": "shop", "dst_service": f"{callee}-svc"}
        ends.append({"direction": "outbound", "namespace": "shop", "deployment": caller} | to)
    for labels in ends:
        yield "response_total", labels | {"classification": "success"}, requests - failures
        yield "response_total", labels | {"classification": "failure"}, failures
    probes = {"tls": "no_identity", "target_port": "4191", "classification": "success"}
    yield "response_total", inbound | probes, 500


FLAVOURS = {"traces": traces, "istio": istio, "linkerd": linkerd}


def _counted(minute):
    """What each counter gains in a minute. The label `cluster` keeps the flavours apart."""
    for cluster, flavour in FLAVOURS.items():
        for (caller, callee), (requests, failures) in CALLS.items():
            requests += RUSH * (callee == "web" and minute in RUSH_MINUTES)
            for name, labels, count in flavour(caller, callee, requests, failures):
                yield name, labels | {"cluster": cluster}, count
    for name, labels, count in traces(None, "api", 100, 0):
        yield name, labels | {"cluster": "rare"}, count
        for born in RARE_MINUTES:
            if minute >= born:
                failed = labels | {"cluster": "rare", "instance": str(born)}
                yield "traces_service_graph_request_failed_total", failed, int(minute == born)
    for span, kind, status, count in [
        ("GET /", "SERVER", "UNSET", 897),
        ("GET /", "SERVER", "ERROR", 3),
        ("GET /", "CLIENT", "ERROR", 50),
        ("POST /orders/1234", "SERVER", "UNSET", 50),
        ("POST /orders/5678", "SERVER", "UNSET", 50),
    ]:
        labels = {"service": ODD_NAME, "span_name": span, "cluster": ODD_NAME}
        labels |= {"span_kind": f"SPAN_KIND_{kind}", "status_code": f"STATUS_CODE_{status}"}
        yield "traces_spanmetrics_calls_total", labels, count


def _gauges(minute):
    for cluster in FLAVOURS:
        for name, replicas in REPLICAS.items():
            ready = replicas - (name == "cart" and minute in UNREADY_MINUTES)
            if name == "checkout":
                # It is scaled up, and its new replica takes two minutes to start.
                replicas, ready = 1 + (minute >= 90), 1 + (minute >= 92)
            kind, wanted, working = "deployment", "spec_replicas", "status_replicas_available"
            if name == "db":
                kind, wanted, working = "statefulset", "replicas", "status_replicas_ready"
            for copy in "ab":
                labels = {kind: name, "namespace": "shop", "cluster": cluster, "instance": copy}
                yield f"kube_{kind}_{wanted}", labels, replicas
                yield f"kube_{kind}_{working}", labels, ready


def openmetrics():
    """Its last sample is now."""
    start, lines, totals = int(time.time()) - 60 * MINUTES, [], defaultdict(int)
    for minute in range(MINUTES + 1):
        values = {}
        for name, labels, count in _counted(minute):
            totals[series := _series(name, labels)] += count
            values[series] = totals[series]
        values |= {_series(name, labels): value for name, labels, value in _gauges(minute)}
        lines += (f"{series} {value} {start + 60 * minute}" for series, value in values.items())
    return "\n".join([*lines, "# EOF", ""])


def _series(name, labels):
    escaped = {key: text.replace("\\", "\\\\").replace('"', '\\"') for key, text in labels.items()}
    return name + "{" + ",".join(f'{key}="{text}"' for key, text in escaped.items()) + "}"
