"""What one node lets its clients take. Every limit is set with `--limit NAME=VALUE`.

`inbound_bytes` counts bytes as sent, and is never under four times `message_bytes`. A connection's
first 16 KiB in progress are never dropped, so small requests get through a full node. Decoded, a
message can take 70 times its size, so only two of over 256 KiB are decoded at a time. While
`outbound_bytes` is spent, pushes of over 64 KiB wait, and such replies are `unavailable`.
`loaded_bytes` never unloads a model that is being searched, or the last one used. `slow_steps` is
never under `--workers`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

from livealloc.errors import InvalidError
from livealloc.model import NO_LIMITS, ModelLimits
from livealloc.wire.codec import MAX_DEPTH
from livealloc.wire.requests import did_you_mean


@dataclass(frozen=True, slots=True)
class Limits:
    """The manual prints the comment above each field."""

    # A message, and also a model, so that whatever is stored can be sent again.
    message_bytes: int = 32 * 2**20
    # An HTTP body in YAML or TOML, which parse far more slowly than JSON.
    text_bytes: int = 2**20
    # Systems in the store.
    systems: int = 10_000
    # Websockets and HTTP requests in progress. More get `unavailable`.
    connections: int = 10_000
    # Connections that have shown no token, or are idle. Past it the oldest is closed.
    strangers: int = 5_000
    # All messages being received or answered. Past it the longest silent sender is dropped.
    inbound_bytes: int = 128 * 2**20
    # All unread replies and pushes. Past it, readers that are 2 s behind are cut off.
    outbound_bytes: int = 128 * 2**20
    # Models in memory, as JSON, in the server and again in its workers. Idle ones are unloaded.
    loaded_bytes: int = 32 * 2**20
    # Subscriptions on a connection.
    subscriptions: int = 1_000
    # Unanswered requests on a connection. More get `rate_limited`.
    requests: int = 2_000
    # Writes a second on a connection. More get `rate_limited`.
    write_rate: float = 1_000
    # Replies queued for a connection. Past it, its requests wait.
    queued_bytes: int = 4 * 2**20
    # How long a client may read nothing before it is cut off.
    send_seconds: float = 30
    # Metric series about single systems. Programs' are left out first.
    metric_series: int = 10_000
    # Revisions that each system keeps.
    history: int = 10_000
    # The size of each system's history.
    history_bytes: int = 256 * 2**20
    # One search, however long the model asks for.
    search_seconds: float = 60
    # What-ifs that run at once. More get `rate_limited`.
    whatifs: int = 16
    # Slow or large systems that have a process to themselves. Others wait.
    private_workers: int = 32
    # Steps of over 0.1 s that run at once, since each may take much memory. Others are paused.
    slow_steps: int = 4
    # One step of a search, such as compiling a large model. Past it the worker is replaced.
    worker_stall_seconds: float = 30
    model: ModelLimits = field(default_factory=ModelLimits)


def parse_limits(settings: Iterable[str]) -> Limits:
    own = {item.name: item.type for item in fields(Limits) if item.name != "model"}
    known = {item.name: item.type for item in fields(ModelLimits)} | own
    del known["file_bytes"]
    chosen: dict[str, Any] = {}
    for setting in (part for given in settings for part in given.replace(",", " ").split()):
        name, _, text = setting.partition("=")
        name = name.lower().replace("-", "_")
        if name not in known:
            raise InvalidError(f"--limit {name}: no such limit; {did_you_mean(name, known)}")
        whole = known[name] is int
        try:
            value = int(text) if whole else float(text)
        except ValueError:
            value = 0
        if not 0 < value < 2**53 or not math.isfinite(value):
            number = "a whole number" if whole else "a number"
            raise InvalidError(f"--limit {name}: write {name}=VALUE, with {number} above 0")
        chosen[name] = value
    of_model = {name: value for name, value in chosen.items() if name not in own}
    model = ModelLimits(**of_model)
    if model.depth + 8 > MAX_DEPTH or model.nesting > NO_LIMITS.nesting:
        raise InvalidError(
            f"--limit nesting: messages cannot carry more than {MAX_DEPTH // 2 - 12}"
        )
    return Limits(model=model, **{name: chosen[name] for name in chosen if name in own})
