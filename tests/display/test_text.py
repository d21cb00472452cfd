from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from livealloc.display.markdown import literal, markdown_table
from livealloc.display.text import plain


def test_escape_codes_and_line_breaks_are_spelt_out():
    assert plain("\x1b[2Jé\n\u202e") == r"\x1b[2Jé\n\u202e"


@given(st.text("ab_*`<>[]()!#@&;:~-+.1 /", min_size=1, max_size=12).map(str.strip).filter(bool))
def test_a_markdown_renderer_shows_any_name_as_it_is(name):
    tokens = (
        MarkdownIt()
        .enable(["table", "strikethrough"])
        .parse(markdown_table(["module"], [[literal(name)]]))
    )
    [cell] = [token for token in tokens if token.type == "inline"][1].children
    assert cell.content == name
    assert cell.type == "code_inline" or "@" not in name
