"""What one node lets its clients take. Every limit is set with `--limit NAME=VALUE`."""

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
    # Also bounds a model, so that whatever is stored can be read back and put again.
    message_bytes: int = 32 * 2**20
    # YAML and TOML take some hundred times as long to parse as JSON.
    text_bytes: int = 2**20
    systems: int = 10_000
    # Websockets, and HTTP requests in progress.
    connections: int = 10_000
    # Connections that have shown no token yet, or are idle between HTTP requests.
    strangers: int = 5_000
    # Of all connections' messages, from their first byte to their answer.
    inbound_bytes: int = 128 * 2**20
    # Of all connections' replies and pushes, until they have been read.
    outbound_bytes: int = 128 * 2**20
    # Of the models in the server's memory, as JSON; and again of those in its workers'.
    loaded_bytes: int = 32 * 2**20
    # The next five are for each connection.
    subscriptions: int = 1_000
    requests: int = 2_000
    write_rate: float = 1_000
    queued_bytes: int = 4 * 2**20
    send_seconds: float = 30
    metric_series: int = 10_000
    # Each system keeps this many revisions, or as many as fit in this many bytes.
    history: int = 10_000
    history_bytes: int = 256 * 2**20
    # A model may ask for longer, and gets this.
    search_seconds: float = 60
    whatifs: int = 16
    # Systems that have a process to themselves, because they are slow or large.
    private_workers: int = 32
    # Slow steps that run at once. Each may take much memory.
    slow_steps: int = 4
    # Long enough for the largest model to be compiled on a busy machine.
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
