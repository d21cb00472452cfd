from hypothesis import example, given
from hypothesis import strategies as st

from livealloc.fields.names import name_fault
from livealloc.importers.architecture import Architecture, Declaration
from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.drafting.model_text import model_text
from livealloc.model import parse_document, validate

NAMES = st.text(min_size=1, max_size=128).filter(lambda name: not name_fault(name))


@given(st.lists(NAMES, min_size=1, max_size=6, unique=True))
@example(["no", "1e3", "a: b # c", "*x", "null", "😀", "<<", "a\u200cb", "語" * 128])
def test_the_text_is_the_same_valid_model_whatever_the_names(names):
    architecture = Architecture()
    for name in names:
        figures = {"reliability": 1e-5}
        architecture.add(Declaration(name, set(names), figures=figures, labels={"owner": "a\nb"}))
    architecture.close()
    model = draft_model(architecture.declared, None)
    assert parse_document(model_text(model, architecture).encode(), "yaml") == model
    validate(model)


def test_today_s_replicas_are_stated_only_where_the_source_knows_them(read):
    found = read("services: {a: {scale: 3}, b: {labels: [livealloc.depends_on=elsewhere]}}")
    modules = draft_model(found.declared, None)["modules"].values()
    assert [module.get("current") for module in modules] == [{"replicas": 3}, {"replicas": 1}, None]


def test_exactly_the_figures_that_the_source_lacks_are_marked(read):
    found = read("services: {a: {labels: [livealloc.reliability=0.9, livealloc.cost=2]}}")
    text = model_text(draft_model(found.declared, None), found)
    marked = [line.split(":")[0].strip() for line in text.splitlines() if "  # ASSUMED" in line]
    assert marked == ["budgets", "replicas", "common_cause"]
