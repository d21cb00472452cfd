"""The forms in which a `reliability` can be written. The first that recognises a value reads it."""

from typing import cast

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.records import Record
from livealloc.fields.registry import load_kinds
from livealloc.fields.shapes import Either
from livealloc.kinds.reliability.base import ReliabilityForm
from livealloc.kinds.units.base import Unit

RELIABILITY_FORMS: dict[str, type[ReliabilityForm]] = load_kinds(
    __name__,
    ReliabilityForm,
    "figure",
    "interval",
    "availability",
    "range",
    "lifetime",
)

RELIABILITY = Either(tuple(form.shape() for form in RELIABILITY_FORMS.values()))
KNOWN_RELIABILITY = Either(tuple(form.shape() for form in RELIABILITY_FORMS.values() if form.known))
MAP_FORMS = [form for form in RELIABILITY_FORMS.values() if form.is_map]
MAP_FIELDS = [cast(Record, form.shape()).fields for form in MAP_FORMS]
_OTHER_FORMS = [form for form in RELIABILITY_FORMS.values() if form not in MAP_FORMS]


def read_reliability(
    check: Checker, raw: object, path: KeyPath, key: str = "reliability"
) -> Unit | None:
    for form in MAP_FORMS if isinstance(raw, dict) else _OTHER_FORMS:
        if form.recognises(raw):
            return form.read(check, raw, path, key)
    assert isinstance(raw, dict), "any other value is taken for a figure or an interval"
    known = [name for fields in MAP_FIELDS for name in fields]
    remedy = "; write {mtbf, mttr}, {min, max}, or a lifetime such as {mttf: 5y}"
    for name in raw:
        check.fail((*path, key, name), f"unknown key{check.suggestion(name, known) or remedy}")
    if not raw:
        check.fail((*path, key), f"this map is empty{remedy}")
    return None
