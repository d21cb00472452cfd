import pytest

from livealloc.importers.reading import read_architecture
from tests.support.traces import otlp_text


@pytest.fixture
def traced(write):
    """Imports requests, beside other files that are given as {name: text}."""

    def traced(*requests, beside=None):
        files = {"traces.json": otlp_text(*requests)} | (beside or {})
        return read_architecture([write(*file) for file in files.items()], environment={})

    return traced
