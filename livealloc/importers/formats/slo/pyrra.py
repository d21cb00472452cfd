"""Pyrra's objectives. They name no service, so it is taken from their metrics' labels."""

from collections.abc import Iterator, Sequence

from livealloc.importers.formats.slo import stated
from livealloc.importers.formats.slo.stated import Found, word
from livealloc.model.syntax.yaml.nodes import Node


def is_spec(document: Node) -> bool:
    return word(document["apiVersion"]).startswith("pyrra.dev/")


def read(documents: Sequence[Node]) -> Iterator[Found]:
    for document in documents:
        metadata, spec = document["metadata"], stated.given(document, "spec")
        name, indicator = metadata["name"].text(), stated.given(spec, "indicator")
        target = stated.target_in(stated.given(spec, "target"), percent=True)
        queries = list(stated.texts(indicator))
        is_latency = any(kind.startswith("latency") for kind in indicator.entries())
        if is_latency or stated.reads_a_histogram(queries):
            yield stated.LeftOut(name, stated.LATENCY)
        else:
            services = [*stated.services_in(queries), name]
            yield stated.objective(
                document, name, services, target, stated.labels_of(metadata["labels"])
            )
