import pytest

from livealloc.importers.reading import read_architecture


@pytest.fixture
def read(write):
    """Imports texts as files 0.yaml, 1.yaml and so on, or with another suffix."""

    def read(*texts, suffix="yaml", **environment):
        paths = [write(f"{place}.{suffix}", text) for place, text in enumerate(texts)]
        return read_architecture(paths, environment=environment)

    return read
