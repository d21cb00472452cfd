"""Measures the time and the peak memory of importing large traces.

The spans of one service are written after another's, so that each trace is scattered over the whole
file. The imported counts are checked.
"""

import argparse
import json
import os
import platform
import random
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common.publish import publish, table

# Each service, with its caller.
_CALLERS = {"web": None, "cart": "web", "db": "cart", "orders": "web", "payment": "orders"}
_FAILING = 0.01
_BYTES_A_TRACE = 3840
_SPANS_A_LINE = 512
_GROUP = (
    '{"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"%s"}}]},'
    '"scopeSpans":[{"scope":{"name":"bench"},"spans":['
)
_SPAN = (
    '{"traceId":"%032x","spanId":"%016x","parentSpanId":"%s","name":"GET /%s/%d","kind":%d,'
    '"startTimeUnixNano":"%d","endTimeUnixNano":"%d","attributes":['
    '{"key":"http.request.method","value":{"stringValue":"GET"}},'
    '{"key":"server.address","value":{"stringValue":"%s"}},'
    '{"key":"http.response.status_code","value":{"intValue":"%d"}}],"status":{}}'
)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.trace_import", description=__doc__)
    parser.add_argument("--megabytes", type=int, default=1000, help="other sizes are not published")
    megabytes = parser.parse_args().megabytes
    draws, names = random.Random(0), [*_CALLERS, None]
    chances = [_FAILING] * len(_CALLERS) + [1 - _FAILING * len(_CALLERS)]
    culprits = draws.choices(names, chances, k=megabytes * 10**6 // _BYTES_A_TRACE)
    rows = [
        _measure("OTLP, JSON lines", _lines(culprits), culprits),
        _measure("OTLP, one document on one line", _document(culprits), culprits),
    ]
    header = ["file", "size", "spans", "processor time", "elapsed", "peak memory"]
    machine = f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}"
    text = f"{table(header, rows, figures_right=True)}\n\nOne run each on {machine}."
    publish("trace-import", text) if megabytes == 1000 else print(text)


def _spans(service, culprits):
    """All of one service's, so that the spans of a trace lie as far apart as they can."""
    number = {name: 2 * place + 2 for place, name in enumerate(_CALLERS)}
    for trace, culprit in enumerate(culprits, 1):
        failing, start = set(), 1_700_000_000 * 10**9 + trace * 10**7
        while culprit:
            failing.add(culprit)
            culprit = _CALLERS[culprit]
        parent = f"{number[service] - 1:016x}" if _CALLERS[service] else ""
        ends = [(service, number[service], parent, 2)]
        for callee in (name for name, caller in _CALLERS.items() if caller == service):
            ends.append((callee, number[callee] - 1, f"{number[service]:016x}", 3))
        for name, span, parent, kind in ends:
            status = 503 if name in failing else 200
            yield _SPAN % (trace, span, parent, name, trace, kind, start, start + 999, name, status)


def _lines(culprits):
    for service in _CALLERS:
        spans = _spans(service, culprits)
        while batch := [span for _, span in zip(range(_SPANS_A_LINE), spans, strict=False)]:
            yield '{"resourceSpans":[' + _GROUP % service + ",".join(batch) + "]}]}]}\n"


def _document(culprits):
    for place, service in enumerate(_CALLERS):
        yield ("," if place else '{"resourceSpans":[') + _GROUP % service
        yield from ("," * bool(at) + span for at, span in enumerate(_spans(service, culprits)))
        yield "]}]}"
    yield "]}"


def _measure(label, chunks, culprits):
    with TemporaryDirectory() as folder:
        path = Path(folder, "traces.json")
        with path.open("w") as file:
            file.writelines(chunks)
        size, started = path.stat().st_size, time.monotonic()
        command = [sys.executable, "-m", "livealloc", "import", path, "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            output = process.stdout.read()
            usage = os.wait4(process.pid, 0)[2]
        elapsed = time.monotonic() - started
    counts = {name: each["observed"] for name, each in json.loads(output)["modules"].items()}
    found = {name: (each["trials"], each["failures"]) for name, each in counts.items()}
    if found != {name: (len(culprits), Counter(culprits)[name]) for name in _CALLERS}:
        raise SystemExit(f"{label}: the counts are wrong: {found}")
    return [
        *(label, f"{size / 1e9:.2f} GB", f"{len(culprits) * (2 * len(_CALLERS) - 1):,}"),
        *(f"{usage.ru_utime + usage.ru_stime:.0f} s", f"{elapsed:.0f} s"),
        f"{usage.ru_maxrss * 1024 / 1e6:.0f} MB",
    ]


if __name__ == "__main__":
    main()
