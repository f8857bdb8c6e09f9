"""Short seeded runs of each fault. The audit at the end of a run holds the assertions."""

import pytest

from support import chaos

FAULTS = {"kill-sqlite": 3, "lose-node": 1, "pause-leader": 1}


@pytest.mark.parametrize("name", chaos.FAULTS)
async def test_no_answered_order_is_lost_or_doubled(tmp_path, name):
    faults = FAULTS.get(name, 2)
    report = await chaos.run(name, tmp_path, seed=1, faults=faults)
    assert report.faults == faults
    assert report.orders > 20 * faults
