"""A plan as the server holds it: encoded once, and ready to push."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from livealloc.service.store.searches import StoredPlan
from livealloc.wire.codec import JSON, MSGPACK, Codec
from livealloc.wire.frames import notification


class EncodedPlan(NamedTuple):
    """An allocation without what the server adds, and its front with and without modules."""

    body: bytes
    points: bytes
    plans: bytes | None


@dataclass(slots=True, eq=False)
class Plan:
    system: str
    revision: int
    stamp: str
    step: int
    final: bool
    summary: dict[str, Any]
    json: EncodedPlan
    packed: EncodedPlan | None = None
    in_store: bool = False
    # Most subscriptions are the first on their connection, so most of them share one frame.
    _frames: dict[tuple[Codec, bool], tuple[int, bytes]] = field(default_factory=dict)

    @classmethod
    def from_stored(cls, system: str, stored: StoredPlan) -> "Plan":
        json = EncodedPlan(stored.body, stored.points, stored.plans)
        summary = JSON.decode(stored.summary)
        place = stored.revision, stored.stamp, stored.step, stored.final
        return cls(system, *place, summary, json, in_store=True)

    def stored(self) -> StoredPlan:
        summary = JSON.encode(self.summary)
        return StoredPlan(self.final, self.revision, self.stamp, self.step, summary, *self.json)

    @property
    def position(self) -> tuple[int, int]:
        return self.revision, self.step

    @property
    def whole(self) -> bool:
        """Whether it can serve those who ask for a front's plans."""
        return self.final or self.json.points == b"[]"

    def size(self, front_plans: bool) -> int:
        return len(self.json.body) + len((front_plans and self.json.plans) or self.json.points)

    def fields(self, codec: Codec, front_plans: bool, **extra: Any) -> bytes:
        parts = self._in_msgpack(front_plans) if codec is MSGPACK else self.json
        head = {
            **extra,
            "system": self.system,
            "revision": self.revision,
            "stamp": self.stamp,
            "step": self.step,
            "final": self.final,
        }
        front = (front_plans and parts.plans) or parts.points
        return codec.attach(codec.merge(codec.encode(head), parts.body), "front", front)

    def frame(self, codec: Codec, front_plans: bool, subscription: int) -> bytes:
        cached = self._frames.get((codec, front_plans))
        if cached is None or cached[0] != subscription:
            params = self.fields(codec, front_plans, subscription=subscription)
            cached = subscription, notification(codec, "allocation", params)
            self._frames[codec, front_plans] = cached
        return cached[1]

    def drop_encodings(self) -> None:
        """All that can be made again from the JSON."""
        self.packed, self._frames = None, {}

    def _in_msgpack(self, front_plans: bool) -> EncodedPlan:
        """Made here only where the worker did not know that it would be wanted."""
        if self.packed is None:
            body, points = (MSGPACK.from_json(part) for part in self.json[:2])
            self.packed = EncodedPlan(body, points, None)
        if front_plans and self.json.plans and not self.packed.plans:
            self.packed = self.packed._replace(plans=MSGPACK.from_json(self.json.plans))
        return self.packed
