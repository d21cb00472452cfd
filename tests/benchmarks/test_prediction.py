"""The test system of the prediction benchmark."""

import pytest

from livealloc.importers.reading import read_architecture

pytest.importorskip("opentelemetry.sdk", reason="the bench extra is not installed")


def test_a_seed_fixes_every_outcome_and_the_traces_show_them_all(tmp_path):
    from benchmarks.prediction.running import run
    from benchmarks.prediction.shop import JOURNEYS, SHOPPER, TODAY

    failed = run(TODAY, 40, "seed", tmp_path).failed
    assert any(failed) and run(TODAY, 40, "seed").failed == failed
    journeys = read_architecture([tmp_path], environment={}).declared[SHOPPER].journeys
    assert {name: each.requests[:2] for name, each in journeys.items()} == {
        f"{SHOPPER} {name}": (40, sum(name in each for each in failed)) for name in JOURNEYS
    }
