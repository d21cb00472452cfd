"""An op that the service has no rule for is taken to be slow, and able to add any amount."""

from livealloc.errors import TooLargeError
from livealloc.model import validate
from livealloc.service.limits import Limits
from livealloc.service.store.log import Head
from livealloc.service.writes import batch
from livealloc.wire.requests import Change
from tests.service.models import set_budget, small

UNKNOWN = Change(system="a", ops=[{"op": "clone_modules"}])


def small_batch():
    return batch.Batch(Head(1, "stamp"), validate(small()), 300, {}, Limits(message_bytes=2000))


def test_an_unknown_op_is_decided_off_the_event_loop():
    assert small_batch().is_light([Change(system="a", ops=set_budget(12))])
    assert not small_batch().is_light([UNKNOWN])


def test_an_unknown_op_cannot_grow_a_model_past_the_message_limit(monkeypatch):
    grown = validate({"modules": {f"m{n}": {"reliability": 0.999} for n in range(200)}})
    monkeypatch.setattr(batch, "changed_model", lambda *_: grown)
    decided = small_batch()
    decided.decide([(UNKNOWN, 0.0)])
    assert [type(outcome) for outcome in decided.outcomes] == [TooLargeError]
