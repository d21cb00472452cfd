"""The reference tables are those of today's declarations, and the rest names all that is sent."""

import inspect
import re
from collections import Counter
from dataclasses import fields

import pytest
from pydantic import BaseModel

from docs.generate import TABLES, fresh, tables_in
from livealloc.fields.limits import ModelLimits
from livealloc.service.limits import Limits
from livealloc.wire import results
from livealloc.wire.errors import _STATUSES, error_object
from tests.docs.pages import PAGES, ROOT

TEXTS = {page: (ROOT / page).read_text("utf-8") for page in PAGES}


@pytest.mark.parametrize("page", [page for page in PAGES if tables_in(TEXTS[page])])
def test_generated_tables_are_fresh(page):
    assert fresh(TEXTS[page]) == TEXTS[page], "run: python -m docs.generate"


def test_every_table_stands_once():
    assert Counter(name for text in TEXTS.values() for name in tables_in(text)) == Counter(
        list(TABLES)
    )


def test_every_limit_is_stated_with_its_default():
    rows = re.findall(r"(?m)^\|`(\w+)`\|([\d,]+)( MiB)?\|", TEXTS["docs/limits.md"])
    stated = {(name, int(n.replace(",", "")) * (2**20 if mib else 1)) for name, n, mib in rows}
    declared = (one for one in fields(Limits) + fields(ModelLimits) if one.name != "model")
    assert stated == {(one.name, one.default) for one in declared}


def test_every_field_and_notification_is_named():
    pages = TEXTS["docs/allocation.md"] + TEXTS["docs/protocol.md"]
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", pages))))
    shapes = (shape for _, shape in inspect.getmembers(results, inspect.isclass))
    sent = {name for one in shapes if issubclass(one, BaseModel) for name in one.model_fields}
    assert (sent | set(results.NOTIFICATIONS)) - named == set()


@pytest.mark.parametrize(("raised", "status"), _STATUSES.items())
def test_every_error_is_listed_with_its_codes(raised, status):
    code = error_object(raised("wrong"))["code"]
    assert f"|`{raised.kind}`|{status}|{code}|" in TEXTS["docs/protocol.md"]
    assert f"`{raised.__name__}`" in TEXTS["docs/python.md"]


def test_the_manual_stays_short():
    pages = [text for page, text in TEXTS.items() if not page.startswith("clients/")]
    assert len(pages) <= 28
    assert sum(len(text.split()) for text in pages) <= 29_000
