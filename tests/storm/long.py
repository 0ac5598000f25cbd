# SPDX-License-Identifier: GPL-3.0-or-later
"""The forms that `tests/run storm` and `tests/run soak` run. The default suite leaves them out."""

import itertools
import random
import time

import pytest

from harness.build import sanitizer_report
from harness.errors import Failure

from . import faults, usage
from .storm import Storm

_RELOADS_IN_A_ROW = 10
_SOAK_RATE = 0.3
_SOAK_CALM = 5
"""Seconds between faults."""


@pytest.fixture
def seed(pytestconfig):
    chosen = pytestconfig.option.seed or random.randrange(1, 10000)
    print(f"--seed={chosen}")
    return chosen


def reload_often(storm):
    for _ in range(_RELOADS_IN_A_ROW):
        faults.reload(storm)
        storm.await_attempts("loiterer", storm.random.randrange(3))


def test_storm(world, seed, pytestconfig):
    with Storm(world, seed) as storm:
        waiting = []
        while storm.reloads < pytestconfig.option.reloads or waiting:
            waiting = waiting or storm.random.sample(faults.ALL, len(faults.ALL))
            storm.strike(waiting.pop())
            storm.strike(reload_often)
        storm.finish()
        print(storm.summary())


def test_soak(world, seed, pytestconfig):
    end = time.monotonic() + 60 * pytestconfig.option.minutes
    samples = []
    with Storm(world, seed, _SOAK_RATE) as storm:
        for fault in itertools.takewhile(lambda _: time.monotonic() < end,
                                         itertools.cycle(faults.ALL)):
            storm.strike(fault)
            for _ in range(_SOAK_CALM):
                time.sleep(1)
                samples.append(usage.sample(world.server.pid))
        storm.finish()
        print(storm.summary(), *usage.medians(samples, 4), sep="\n")
    assert not usage.growth(samples)


def test_a_race_is_reported(world):
    """Were it not, tests/tsan would be hiding races, and a clean storm would prove nothing."""
    def check():
        faults.reload(storm)
        if not sanitizer_report(world.server.log()):
            raise Failure("ThreadSanitizer reports nothing")

    world.server.config.load("mod-homenet-race")
    with Storm(world) as storm:
        storm.await_state(check)
    with pytest.raises(Failure, match=r"(?s)ThreadSanitizer: .*race\.c"):
        world.server.stop()
