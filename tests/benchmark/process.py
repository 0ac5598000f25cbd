# SPDX-License-Identifier: GPL-3.0-or-later
"""A server's process on one core, and what it has used."""

import contextlib
import os
import re
import subprocess
import time
from pathlib import Path

from servers import BenchError

CORE = max(os.sched_getaffinity(0))
PINNED = ["taskset", "--cpu-list", str(CORE)]


def cpu_seconds(pid: int) -> float:
    """From the clock that clock_getcpuclockid(3) names: all threads, in nanoseconds."""
    return time.clock_gettime(~pid << 3 | 2)


class Process:
    def __init__(self, title: str, command: list[str], folder: Path):
        self.title = title
        self.log = folder / "log"
        self.started = time.monotonic()
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                PINNED + command, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def error(self, text: str) -> BenchError:
        log = "\n".join(self.log.read_text(errors="replace").splitlines()[-15:])
        return BenchError(f"{self.title}: {text}\nThe end of its log:\n{log}")

    def pin(self) -> None:
        """knotd moves its workers to cores of its own choice, whatever it was started on."""
        for thread in os.listdir(f"/proc/{self.process.pid}/task"):
            with contextlib.suppress(ProcessLookupError):
                os.sched_setaffinity(int(thread), {CORE})

    def cpu_seconds(self) -> float:
        return cpu_seconds(self.process.pid)

    def resident_mib(self) -> float:
        pages = Path(f"/proc/{self.process.pid}/smaps_rollup").read_text()
        return figure(pages, "Rss:") / 1024

    def wake_ups(self) -> int:
        """Of the threads that are running now."""
        threads = Path(f"/proc/{self.process.pid}/task").glob("*/status")
        return sum(figure(status.read_text(), r"\nvoluntary_ctxt_switches:") for status in threads)

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()


def figure(text: str, label: str) -> int:
    """The number after a label, or 0."""
    found = re.search(rf"{label}\s+(\d+)", text)
    return int(found[1]) if found else 0


def hide(folder: Path) -> None:
    """Puts an empty file system in memory over a folder."""
    subprocess.run(["mount", "-t", "tmpfs", "bench", str(folder)], check=True)
