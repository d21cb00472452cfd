import pytest
from hypothesis import given
from hypothesis import strategies as st

from livealloc.tables.numbers import parse_number


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("0,999", 0.999),
        ("99.9%", 0.999),
        ("99,999 %", 0.99999),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("12,34,567", 1234567),
        ("1,000,000", 1e6),
        ("1,234E-03", 0.001234),
        ("−2", -2),
        (".5", 0.5),
        ("１２．５", 12.5),
        ("٠٫٥", 0.5),
    ],
)
def test_a_plain_spelling_needs_no_known_decimal_mark(text, number):
    assert parse_number(text, None) == number


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1_000", "1,2,3", "1 2", ".", "5 kg"])
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match=r"not a number|too large"):
        parse_number(text)


def test_three_digits_after_a_mark_follow_the_decimal_mark_or_are_refused():
    assert parse_number("1,234", ",") == parse_number("1.234", ".") == 1.234
    assert parse_number("1,234", ".") == parse_number("1.234", ",") == 1234
    with pytest.raises(ValueError, match=r"write 1234 or 1\.2340"):
        parse_number("1,234", None)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_survives_both_marks(number):
    assert parse_number(repr(number)) == number
    assert parse_number(repr(number).replace(".", ","), ",") == number
