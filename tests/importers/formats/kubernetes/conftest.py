import pytest

from tests.cli.in_process import livealloc
from tests.support.manifests import stream


@pytest.fixture
def imported():
    """Runs `import - --json` on these objects."""
    return lambda *objects, flags=(): livealloc(
        "import", "-", "--json", *flags, stdin=stream(*objects).encode()
    )
