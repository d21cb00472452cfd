"""OpenSLO, from v1alpha to v2alpha."""

from collections.abc import Iterator, Mapping, Sequence

from livealloc.display.text import some_of
from livealloc.importers.formats.slo import stated
from livealloc.importers.formats.slo.stated import Found, LeftOut, word
from livealloc.model.syntax.yaml.nodes import Node

_KINDS = (
    "slo",
    "sli",
    "service",
    "datasource",
    "alertpolicy",
    "alertcondition",
    "alertnotificationtarget",
)


def is_spec(document: Node) -> bool:
    return word(document["apiVersion"]).startswith(("openslo/", "openslo.com/"))


def read(documents: Sequence[Node]) -> Iterator[Found]:
    indicators = {d["metadata"]["name"].text(): d for d in documents if _kind(d) == "sli"}
    for document in documents:
        if _kind(document) not in _KINDS:
            yield str(document.error("this is of no kind that OpenSLO has, and is left out"))
    sliced = {}
    for slo in (document for document in documents if _kind(document) == "slo"):
        for each in stated.given(
            slo["spec"] if slo["spec"].entries() else slo, "objectives"
        ).items():
            yield (found := _objective(slo, each, indicators))
            if word(slo["spec"]["budgetingMethod"]) == "Timeslices" and not isinstance(
                found, LeftOut
            ):
                sliced[slo["metadata"]["name"].text()] = True
    if sliced:
        yield f"{some_of(sliced)}: the share of good time slices is taken as the availability"


def _kind(document: Node) -> str:
    return word(document["kind"]).lower()


def _objective(slo: Node, each: Node, indicators: Mapping[str, Node]) -> Found:
    metadata, spec = slo["metadata"], slo["spec"]
    name, service = metadata["name"].text(), spec["service"].text() or spec["serviceRef"].text()
    percent = not each["targetPercent"].is_null
    figure = stated.given(each, "targetPercent" if percent else "target")
    target = stated.target_in(figure, percent=percent)
    indicator = _indicator(each, indicators) or _indicator(spec, indicators)
    if indicator is None:
        # Only a threshold is compared with a value. In v1alpha, a ratio has one all the same.
        queries, is_threshold = [], each["ratioMetrics"].is_null and not each["value"].is_null
    else:
        queries = list(stated.texts(indicator))
        is_threshold = not indicator["thresholdMetric"].is_null
    queries += stated.texts(each["ratioMetrics"])
    if is_threshold or stated.reads_a_histogram(queries):
        return LeftOut(name, stated.LATENCY)
    labels = stated.labels_of(metadata["labels"])
    for kind in ("module", "program"):
        # As `export` names them.
        if name.startswith(f"{service}-{kind}-") and spec["indicatorRef"].text() == name:
            labels |= {"slo_kind": kind, "slo_name": metadata["displayName"].text()}
    return stated.objective(slo, name, [service, *stated.services_in(queries)], target, labels)


def _indicator(owner: Node, indicators: Mapping[str, Node]) -> Node | None:
    """Its spec, if these files have it."""
    for key in ("indicator", "sli"):
        found = indicators.get(owner[f"{key}Ref"].text(), owner[key])
        if not found.is_null:
            return found if found["spec"].is_null else found["spec"]
    return None
