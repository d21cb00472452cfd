import abc

import pytest

from livealloc.fields.registry import load_kinds


@pytest.mark.parametrize(
    ("source", "told"),
    [
        ("", "exactly one ABC"),
        ("class A(abc.ABC): kind = 'a'\nclass B(abc.ABC): kind = 'b'", "exactly one ABC"),
        ("class A(abc.ABC): kind = 'first'", "'first' is declared twice"),
        ("class A(abc.ABC):\n @abc.abstractmethod\n def gates(self): ...", "A must define gates"),
    ],
)
def test_a_faulty_declaration_is_told_on_import(tmp_path, monkeypatch, source, told):
    package = tmp_path / tmp_path.name
    package.mkdir()
    (package / "first.py").write_text("import abc\nclass First(abc.ABC): kind = 'first'")
    (package / "second.py").write_text(f"import abc\n{source}")
    monkeypatch.syspath_prepend(tmp_path)
    assert list(load_kinds(package.name, abc.ABC, "first")) == ["first"]
    with pytest.raises(TypeError, match=told):
        load_kinds(package.name, abc.ABC, "first", "second")
