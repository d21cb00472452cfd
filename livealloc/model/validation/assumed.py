"""The marks on assumed figures. One that matches nothing in the model has merely lapsed."""

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.values import AMOUNT
from livealloc.kinds.reliability import read_reliability
from livealloc.model.keys import MODEL_ASSUMED, MODULE_ASSUMED


def check_module_marks(check: Checker, value: object, path: KeyPath) -> None:
    if value is None or (raw := check.record(value, path, MODULE_ASSUMED.keys)) is None:
        return
    for key in ("common_cause", "cost", "max_replicas"):
        MODULE_ASSUMED.get(check, raw, path, key)
    if raw.get("reliability") is not None:
        read_reliability(check, raw["reliability"], path, "reliability")


def check_model_marks(check: Checker, value: object) -> None:
    path = ("assumed",)
    if value is None or (raw := check.record(value, path, MODEL_ASSUMED.keys)) is None:
        return
    for key in ("mission", "weights"):
        MODEL_ASSUMED.get(check, raw, path, key)
    for key, read in (("budgets", AMOUNT.read), ("zones", read_reliability)):
        figures = check.table(raw.get(key), (*path, key))
        check.count(len(figures), path)
        for name, figure in figures.items():
            if check.name(name, (*path, key, name)):
                read(check, figure, (*path, key), name)
