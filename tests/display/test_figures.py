import pytest
from hypothesis import given
from hypothesis import strategies as st

from livealloc.display.figures import amount, choices, minutes_down, nines, percent, violation


def test_three_nines_are_forty_three_minutes_a_month():
    assert (percent(0.001), nines(0.001), minutes_down(0.001)) == ("99.900%", "3.00", "43.2")


@given(st.floats(1e-300, 1))
def test_what_can_fail_is_never_shown_as_a_hundred_percent(unreliability):
    assert not percent(unreliability).startswith("100")


@pytest.mark.parametrize(
    ("value", "shown"), [(0, "0"), (1200, "1,200"), (1234567.8, "1,234,568"), (0.25, "0.25")]
)
def test_amounts_keep_their_whole_part(value, shown):
    assert amount(value) == shown


def test_a_narrow_miss_shows_two_different_figures():
    broken = {"limit": "cost", "needed": 900.001, "allowed": 900}
    assert violation(broken, {}) == "cost: needs 900.001, has 900"
    broken = {"limit": "target", "needed": 0.99999, "allowed": 0.9}
    assert violation(broken, {}) == "target: needs 99.999%, has 90.00%"
    broken = {"limit": "pay.target", "needed": 0.99, "allowed": 0.9899996}
    assert violation(broken, {}) == "pay.target: needs 99%, has 98.99996%"


def test_choices_name_only_the_options_in_use():
    assert choices({"replicas": 3, "options": {"a": 2, "b": 0, "c": 1}}) == "2 a + 1 c"
