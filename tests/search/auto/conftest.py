import pytest

from livealloc.explain import remedy


@pytest.fixture
def brief_remedies(monkeypatch):
    """For tests that read no remedy. It only leaves the search less help in finding a plan."""
    for steps in ("_STEPS", "_TRIAL_STEPS", "_TRIALS"):
        monkeypatch.setattr(remedy, steps, 3)
