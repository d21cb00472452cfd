"""An op that says nothing of its cost is taken to be slow, and able to add any amount."""

from dataclasses import dataclass

import pytest

from livealloc.errors import TooLargeError
from livealloc.model import validate
from livealloc.model.ops import OPS
from livealloc.model.ops.base import Op
from livealloc.service.limits import Limits
from livealloc.service.store.log import Head
from livealloc.service.writes import batch
from livealloc.wire.requests import Change
from tests.service.models import set_budget, small

CLONING = Change(system="a", ops=[{"op": "clone"}])


@dataclass
class Clone(Op):
    kind = summary = "clone"

    def apply(self, draft):
        draft.open("modules").update({f"m{n}": {"reliability": 0.999} for n in range(200)})


@pytest.fixture(autouse=True)
def clone_op(monkeypatch):
    monkeypatch.setitem(OPS, Clone.kind, Clone)


def small_batch():
    return batch.Batch(Head(1, "stamp"), validate(small()), 300, {}, Limits(message_bytes=2000))


def test_such_an_op_is_decided_off_the_event_loop():
    assert small_batch().is_light([Change(system="a", ops=set_budget(12))])
    assert not small_batch().is_light([CLONING])


def test_such_an_op_cannot_grow_a_model_past_the_message_limit():
    decided = small_batch()
    decided.decide([(CLONING, 0.0)])
    assert [type(outcome) for outcome in decided.outcomes] == [TooLargeError]
