"""Every dialect, and every way of saving it, gives the same declarations."""

import gzip
import json
import random

import pytest

from livealloc.errors import InvalidError, TooLargeError
from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.formats.traces import corpus, json_stream, shelf
from livealloc.importers.reading import read_architecture
from livealloc.model import validate
from tests.support.traces import failing, jaeger, otlp, spans_of, visit, zipkin

SPANS = spans_of(
    *[visit("wéb", visit("cart", visit("db", silent=True)), failing("mail", queued=True))] * 5,
    *[failing("wéb", failing("cart", failing("db", silent=True)))] * 2,
    visit("wéb", failing("cart"), visit("cart"), name="POST /buy"),
)
SHUFFLED = random.Random(0).sample(SPANS, len(SPANS))
DIALECTS = {
    "otlp": otlp,
    "tempo": lambda spans: otlp(spans, tempo=True),
    "jaeger": jaeger,
    "zipkin": zipkin,
    "zipkin traces": lambda spans: [zipkin(spans)],
    "jaeger 3": lambda spans: {"result": otlp(spans)},
}
LINES = "".join(json.dumps(otlp([span])) + "\n" for span in SHUFFLED)


@pytest.fixture
def imported(tmp_path):
    def imported(*contents, name="traces", **options):
        paths = [tmp_path / f"{at}.{name}" for at in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_architecture(paths, environment={}, **options)

    return imported


def assert_is_right(architecture):
    own = {name: each.own[:2] for name, each in architecture.declared.items()}
    assert own == {"wéb": (8, 0), "cart": (9, 1), "db": (7, 2), "mail": (5, 5)}
    journeys = architecture.declared["wéb"].journeys
    requests = {name: journey.requests[:2] for name, journey in journeys.items()}
    assert requests == {"wéb GET /": (7, 2), "wéb POST /buy": (1, 0)}
    assert journeys["wéb GET /"].impacts["mail"] == 0


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("indent", [None, 1])
def test_each_dialect_gives_the_same_counts(imported, dialect, indent):
    assert_is_right(imported(json.dumps(DIALECTS[dialect](SHUFFLED), indent=indent)))


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("resource_last", [False, True])
def test_a_document_read_in_pieces_and_kept_on_disk_loses_nothing(
    imported, monkeypatch, dialect, resource_last
):
    for module, limit in [
        (json_stream, "_PIECE"),
        (json_stream, "_LONGEST_LINE"),
        (shelf, "_MOST_HELD"),
        (corpus, "_MOST_CALLS_HELD"),
    ]:
        monkeypatch.setattr(module, limit, 3)
    text = json.dumps(DIALECTS[dialect](SHUFFLED))
    if resource_last:
        text = json.dumps(json.loads(text, object_pairs_hook=lambda pairs: dict(pairs[::-1])))
    assert_is_right(imported(text))


def test_only_what_cannot_be_cut_is_held_to_a_limit(imported, monkeypatch):
    monkeypatch.setattr(json_stream, "_PIECE", 3)
    monkeypatch.setattr(json_stream, "_LARGEST_PIECE", 60)
    document = otlp(SPANS)
    assert_is_right(imported(json.dumps(document, indent=0)))
    document["resourceSpans"] = [dict(reversed(g.items())) for g in document["resourceSpans"]]
    with pytest.raises(TooLargeError, match="before the `resource`"):
        imported(json.dumps(document, indent=0))


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        gzip.compress(LINES.encode()),
        gzip.compress(LINES[:999].encode()) + gzip.compress(LINES[999:].encode()),
        "\n" + LINES.replace("\n", "\r\n\r\n"),
        LINES.replace("\n", ""),
        LINES.encode("utf-8-sig"),
        LINES.encode("utf-16"),
        gzip.compress(LINES.encode("utf-16-be")),
        LINES.replace("\\u00e9", "e\u0301"),
        '{"resourceMetrics": []}\n' + LINES,
    ],
    ids=range(10),
)
def test_lines_read_the_same_however_they_were_saved(imported, content):
    assert_is_right(imported(content))


def test_a_span_that_several_files_have_counts_once(imported):
    halves = [json.dumps(otlp(SHUFFLED[:30], tempo=True)), json.dumps(jaeger(SHUFFLED[20:]))]
    assert_is_right(imported(*halves))


def test_a_last_line_that_is_still_being_written_is_left_out(imported):
    architecture = imported(LINES + LINES[:50])
    assert_is_right(architecture)
    assert f"line {len(SPANS) + 1} is cut short" in architecture.warnings[0]


def test_a_code_page_must_be_named(imported):
    content = LINES.replace("\\u00e9", "é").encode("cp1252")
    assert_is_right(imported(content, encoding="cp1252"))
    with pytest.raises(InvalidError, match="--encoding"):
        imported(content)


def test_a_long_read_reports_progress(imported, monkeypatch):
    monkeypatch.setattr(json_stream, "_TOLD_FROM", 0)
    told = []
    imported(LINES, progress=told.append)
    assert sum("% read" in line for line in told) > 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINES + "{oops\n" + LINES, f"line {len(SPANS) + 1}: this is not valid JSON"),
        ('{\n"resourceSpans": [\n{,}]}', "line 3: this is not valid JSON"),
        (json.dumps(otlp(SPANS))[:-9], "not valid JSON: premature EOF"),
        (gzip.compress(LINES.encode())[:-9], "damaged or cut short"),
        (LINES + '{"hello": 1}\n', f"line {len(SPANS) + 1}: this is not a trace"),
        (LINES.replace('"spanId"', '"other"'), "lacks 'spanId'"),
        ('{"resourceSpans": [7]}', "wrong type"),
        ('{"data": [], "total": 0}', "has no spans"),
        ('{"resourceLogs": []}', "only metrics or logs"),
        ('[{"traceId": "1", "id": "1"}]', "without the name of a service"),
        ('[{"traceId": "1", "id": "1", "binaryAnnotations": []}]', "version 1"),
        ('[{"parent": "a", "child": "b"}, {"parent": "a"}]', "dependency 2 needs"),
    ],
    ids=range(12),
)
def test_bad_input_is_named(imported, content, message):
    with pytest.raises(InvalidError, match=message):
        imported(content, name="gz" if isinstance(content, bytes) else "json")


@pytest.mark.parametrize("dialect", DIALECTS)
def test_any_value_in_any_place_is_read_or_refused(imported, dialect):
    draws = random.Random(dialect)
    for _ in range(40):
        part = document = DIALECTS[dialect](SPANS[:6])
        while True:
            key = draws.choice(list(part) if isinstance(part, dict) else range(len(part)))
            if not part[key] or not isinstance(part[key], dict | list) or draws.random() < 0.1:
                break
            part = part[key]
        part[key] = draws.choice([None, -1, 1e300, True, "", "=", "\ud800|", [], [1], {"a": []}])
        try:
            validate(draft_model(imported(json.dumps(document)).declared, None))
        except InvalidError as error:
            assert error.source


def test_a_compose_file_that_mentions_a_trace_id_is_not_traces(imported):
    text = json.dumps({"services": {"web": {"environment": {"traceId": "1"}}}})
    assert imported(text, name="json").declared["web"].own is None


def test_a_dependency_list_gives_edges(imported):
    links = [{"parent": a, "child": b, "callCount": 1} for a, b in ("ab", "bc", "cb", "cc")]
    for document in (links, {"data": links, "total": 0}):
        declared = imported(json.dumps(document)).declared
        assert [(n, *each.needs) for n, each in declared.items()] == [
            (*p,) for p in ("ab", "bc", "cb")
        ]
