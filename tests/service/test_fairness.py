import pytest

from livealloc.service.fairness import gives_way


@pytest.mark.parametrize(
    ("holders", "asking", "loser"),
    [
        # Each word is a client: its token, then its address.
        ("a1 a1 a1", "b1", 2),
        ("a1 a1 a1", "a1", None),
        ("a1 a1 b1", "b1", None),
        ("a1 b1 c1", "d1", None),
        ("a1 a1 a2", "b1", 1),
        ("a1 a1 b1", "a2", 1),
        # Many addresses give a token no more than its share.
        ("a1 a2 b1 b1", "a3", None),
        ("", "a1", None),
    ],
)
def test_who_gives_way(holders, asking, loser):
    assert gives_way(dict(enumerate(map(tuple, holders.split()))), tuple(asking)) == loser
