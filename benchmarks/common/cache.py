"""Keeps slow answers on disk, by what was asked."""

import hashlib
import json

from benchmarks.common.publish import ROOT

SCRATCH = ROOT / ".bench_cache"


def path_for(folder, question):
    key = hashlib.sha256(json.dumps(question).encode()).hexdigest()[:24]
    return SCRATCH / folder / f"{key}.json"


def store(path, answer):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(answer))


def cached(function, *arguments):
    """What a judge's function returns, as JSON. Delete the folder after changing a judge."""
    path = path_for("judges", [function.__module__, function.__name__, arguments])
    if not path.exists():
        store(path, function(*arguments))
    return json.loads(path.read_text())
