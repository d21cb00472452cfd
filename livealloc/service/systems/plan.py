"""A plan as the server holds it: encoded once, and ready to push."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from livealloc.allocation.layout import Layout, plan_in
from livealloc.service.store.searches import StoredPlan
from livealloc.wire.codec import CODECS, JSON, Codec
from livealloc.wire.frames import notification


class Form(NamedTuple):
    """How a reader wants its allocations."""

    layout: Layout = "rows"
    encoding: str = JSON.name


class View(NamedTuple):
    """What a request asks to see of an allocation."""

    layout: Layout
    front_plans: bool

    @classmethod
    def asked(cls, layout: Layout | None, front: str | None) -> "View":
        return cls(layout or "rows", front == "plans")


class EncodedPlan(NamedTuple):
    """An allocation without what the server adds, and its front with and without modules."""

    body: bytes
    points: bytes
    plans: bytes | None
    # Where the body leaves them out, but a reader of rows would need them.
    weights: bytes | None = None

    @property
    def whole_body(self) -> bytes:
        """Of a plan in JSON."""
        return JSON.attach(self.body, "weights", self.weights) if self.weights else self.body


def has_weights(layout: Layout, *, final: bool) -> bool:
    return final or layout == "rows"


def read_summary(stored: bytes) -> tuple[dict[str, Any], Layout]:
    """A stored summary also says which layout its plan is stored in, unless that is rows."""
    summary = JSON.decode(stored)
    layout = summary.pop("layout", "rows")
    return summary, layout


@dataclass(slots=True, eq=False)
class Plan:
    system: str
    revision: int
    stamp: str
    step: int
    final: bool
    summary: dict[str, Any]
    # The first is in JSON. It is what is stored, and what any other form can be made from.
    forms: dict[Form, EncodedPlan]
    in_store: bool = False
    # Most subscriptions are the first on their connection, so most of them share one frame.
    _frames: dict[tuple[Codec, View], tuple[int, bytes]] = field(default_factory=dict)

    @classmethod
    def from_stored(cls, system: str, stored: StoredPlan) -> "Plan":
        summary, layout = read_summary(stored.summary)
        json = EncodedPlan(stored.body, stored.points, stored.plans)
        if not has_weights(layout, final=stored.final):
            # They were attached last, and hold no map under this key.
            body, _, weights = stored.body.rpartition(b',"weights":{')
            json = json._replace(body=body + b"}", weights=b"{" + weights[:-1])
        place = stored.revision, stored.stamp, stored.step, stored.final
        return cls(system, *place, summary, {Form(layout): json}, in_store=True)

    def stored(self) -> StoredPlan:
        layout, json = next(iter(self.forms)).layout, self.json
        summary = JSON.encode(self.summary | ({} if layout == "rows" else {"layout": layout}))
        place = self.final, self.revision, self.stamp, self.step
        return StoredPlan(*place, summary, json.whole_body, json.points, json.plans)

    @property
    def json(self) -> EncodedPlan:
        """In either layout."""
        return next(iter(self.forms.values()))

    @property
    def position(self) -> tuple[int, int]:
        return self.revision, self.step

    @property
    def whole(self) -> bool:
        """Whether it can serve those who ask for a front's plans."""
        return self.final or self.json.points == b"[]"

    def size(self, view: View) -> int:
        json = self.forms.get(Form(view.layout), self.json)
        return len(json.body) + len((view.front_plans and json.plans) or json.points)

    def fields(self, codec: Codec, view: View, **extra: Any) -> bytes:
        parts = self._encoded(Form(view.layout, codec.name), view.front_plans)
        head = {
            **extra,
            "system": self.system,
            "revision": self.revision,
            "stamp": self.stamp,
            "step": self.step,
            "final": self.final,
        }
        front = (view.front_plans and parts.plans) or parts.points
        return codec.attach(codec.merge(codec.encode(head), parts.body), "front", front)

    def frame(self, codec: Codec, view: View, subscription: int) -> bytes:
        cached = self._frames.get((codec, view))
        if cached is None or cached[0] != subscription:
            params = self.fields(codec, view, subscription=subscription)
            cached = subscription, notification(codec, "allocation", params)
            self._frames[codec, view] = cached
        return cached[1]

    def drop_encodings(self) -> None:
        """All that can be made again from the first."""
        self.forms, self._frames = {next(iter(self.forms)): self.json}, {}

    def _encoded(self, form: Form, front_plans: bool) -> EncodedPlan:
        """Made here only where the worker did not know that it would be wanted."""
        codec, layout = CODECS[form.encoding], form.layout
        if form not in self.forms:
            body = JSON.decode(self.json.whole_body)
            body["plan"] = plan_in(layout, body["plan"])
            if not has_weights(layout, final=self.final):
                del body["weights"]
            points = codec.from_json(self.json.points)
            self.forms[form] = EncodedPlan(codec.encode(body), points, None)
        if front_plans and self.json.plans and not self.forms[form].plans:
            plans = [plan_in(layout, plan) for plan in JSON.decode(self.json.plans)]
            self.forms[form] = self.forms[form]._replace(plans=codec.encode(plans))
        return self.forms[form]
