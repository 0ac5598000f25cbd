# SPDX-License-Identifier: GPL-3.0-or-later
"""Each fault once, under all kinds of traffic. tests/storm/long.py has the long forms."""

import pytest

from storm import faults, usage
from storm.storm import Storm


@pytest.mark.long
def test_each_fault_once(world):
    with Storm(world) as storm:
        for fault in faults.ALL:
            storm.strike(fault)
        storm.finish()


def test_a_soak_notices_slow_growth():
    samples = [usage.Usage(20000 + 2 * second, 60 + second % 9, 20) for second in range(1800)]
    assert list(usage.growth(samples)) == ["memory"]
