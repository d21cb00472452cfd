import random
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from livealloc.display.figures import (
    amount,
    beside,
    choices,
    interval,
    nines,
    percent,
    reachable_percent,
    violation,
)
from livealloc.display.meaning import minutes_down


def test_three_nines_are_forty_three_minutes_a_month():
    assert (percent(0.001), nines(0.001), minutes_down(0.001)) == ("99.9%", "3.00", "43.2")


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
    assert violation(broken, {}) == "target: needs 99.999%, has 90%"
    broken = {"limit": "pay.target", "needed": 0.99, "allowed": 0.9899996}
    assert violation(broken, {}) == "pay.target: needs 99%, has 98.99996%"


def test_choices_name_only_the_options_in_use():
    assert choices({"replicas": 3, "options": {"a": 2, "b": 0, "c": 1}}) == "2 a + 1 c"


@pytest.mark.parametrize(
    ("unreliability", "shown"),
    [
        *[(1, "0%"), (1 - 1e-9, "<0.01%"), (0.1, "90%"), (1 - 0.9999, "99.99%"), (0, "100%")],
        *[(2.49e-4, "99.9751%"), (3.19e-5, "99.9968%"), (1 - 0.9999999, "99.99999%")],
        *[(8e-9, ">99.99999%"), (8e-17, ">99.99999%")],
    ],
)
def test_a_reliability_has_only_digits_that_mean_something(unreliability, shown):
    assert percent(unreliability) == shown


def test_a_figure_is_printed_on_its_true_side_of_a_target():
    rng = random.Random(1)
    for _ in range(2000):
        allowed = Decimal(rng.randint(1, 999)).scaleb(-rng.randint(3, 11))
        lacks = float(allowed) * (1 + rng.choice([-1, 1]) * 10 ** rng.uniform(-3, -0.1))
        if lacks < 1:
            shown = beside(lacks, float(1 - allowed))
            assert (Decimal(shown.strip("<>%")) >= 100 * (1 - allowed)) == (lacks < allowed), shown


def test_a_suggested_target_asks_for_no_more_than_was_reached():
    rng = random.Random(2)
    for reliability in (1 - 10 ** rng.uniform(-12, 0) for _ in range(500)):
        asked = float(Decimal(reachable_percent(reliability)[:-1]) / 100)
        assert 0 <= reliability - asked <= 0.011 * min(reliability, 1 - reliability) + 1e-15


def test_an_interval_whose_ends_print_alike_is_one_figure():
    assert (interval([0.99, 0.9900001]), interval([0.99, 0.991])) == ("99%", "99% to 99.1%")
