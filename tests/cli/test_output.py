from livealloc.cli.output import table


def test_wide_characters_stay_aligned():
    assert table(("a", "b"), [("数据", "1"), ("db", "2")], "<<")[1:] == ["数据  1", "db    2"]
