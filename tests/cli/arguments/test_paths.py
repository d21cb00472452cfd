from hypothesis import given
from hypothesis import strategies as st

from livealloc.cli.arguments.paths import show_path, take_path


@given(st.lists(st.text('ab.=[]"\\ é', min_size=1) | st.integers(0, 9), min_size=1, max_size=4))
def test_a_path_that_is_shown_can_be_typed_back(path):
    assert take_path(f"{show_path(path)}=1") == (path, "=1")
