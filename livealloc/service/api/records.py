"""A revision as clients see it, in history and in the `changes` stream."""

from livealloc.service.logs import timestamp
from livealloc.service.measurements import split_result
from livealloc.service.store.log import Entry
from livealloc.wire.codec import JSON


def record(entry: Entry, *, pushed: bool) -> bytes:
    """In JSON. A push has a put's model, and history has the result instead."""
    head = {
        "revision": entry.revision,
        "stamp": entry.stamp,
        "kind": "put" if entry.ops is None else "change",
        "time": timestamp(entry.time),
    }
    fields = JSON.merge(JSON.encode(head), entry.about)
    if entry.ops is not None:
        fields = JSON.attach(fields, "ops", entry.ops)
    elif pushed and entry.model is not None:
        fields = JSON.attach(fields, "model", entry.model)
    if entry.result is not None and not pushed:
        fields = JSON.attach(fields, "result", split_result(entry.result)[0])
    return fields
