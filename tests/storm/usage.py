# SPDX-License-Identifier: GPL-3.0-or-later
"""What a process holds, and whether that grows."""

import re
from pathlib import Path
from statistics import median
from typing import NamedTuple


class Usage(NamedTuple):
    memory: float
    """Resident, in KiB."""
    descriptors: float
    threads: float


ALLOWANCE = Usage(memory=512, descriptors=4, threads=1)
"""How much a median may differ by chance: connections and jobs come and go."""


def sample(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    numbers = dict(re.findall(r"^(\w+):\s+(\d+)", status, re.MULTILINE))
    return Usage(int(numbers["VmRSS"]), len(list(Path(f"/proc/{pid}/fd").iterdir())),
                 int(numbers["Threads"]))


def medians(samples, parts):
    """Of each part of the run."""
    size = len(samples) // parts
    return [Usage(*map(median, zip(*samples[part * size:(part + 1) * size])))
            for part in range(parts)]


def growth(samples):
    """What is beyond the allowance, from the second quarter to the last; the first fills caches."""
    _, early, _, late = medians(samples, 4)
    return {name: (before, after)
            for name, before, after, allowed in zip(Usage._fields, early, late, ALLOWANCE)
            if after - before > allowed}
