import pkgutil

from livealloc.exporters import formats
from livealloc.exporters.registry import EXPORTERS
from tests.cli.in_process import livealloc


def test_every_format_is_registered():
    assert set(EXPORTERS) == {found.name for found in pkgutil.iter_modules(formats.__path__)}


def test_the_help_names_every_format():
    shown = livealloc("export", "--help").out
    assert all(exporter.title in shown for exporter in EXPORTERS.values())


def test_an_unknown_format_is_refused_with_the_known_ones():
    ran = livealloc("export", "shop.yaml", "--format", "pdf")
    assert (ran.status, ran.out) == (2, "")
    assert all(f"'{name}'" in ran.err for name in EXPORTERS)
