import sys

import pytest

from tests.faults.checker import check
from tests.faults.run import run_faults
from tests.support.postgres import Postgres


@pytest.mark.skipif(sys.platform != "linux", reason="filling the disk needs prlimit")
async def test_the_guarantees_hold_on_one_node_through_every_kind_of_fault(tmp_path):
    outcome = await run_faults(tmp_path, faults=12, seed=1)

    assert check(outcome.history) == []
    assert len(outcome.recoveries) == 6
    assert {"acknowledged", "unknown"} <= {write.outcome for write in outcome.history.writes}


async def test_the_guarantees_hold_on_three_nodes_through_every_kind_of_fault(tmp_path):
    with Postgres() as database:
        outcome = await run_faults(tmp_path, faults=12, seed=1, database=database)

    assert check(outcome.history) == []
    assert len(outcome.recoveries) == 12
