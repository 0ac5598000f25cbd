# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the options, builds, and runs the measurement in namespaces of its own."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Callable

from servers import BASELINE, FORWARDERS, NAMES_MAX, SERVERS

HERE = Path(__file__).resolve().parent
SOURCE = HERE.parents[1]
BENCHMARKS = ["queries", "forwarding", "updates", "discovery", "routers", "things", "limits"]
SERVER_NAMES = list({**SERVERS, **FORWARDERS})

# The first process of the PID namespace ends with us, and the kernel then ends all the others.
UNSHARE = "setpriv --pdeathsig KILL unshare --net --pid --fork --kill-child --mount-proc".split()


def between(kind: type, low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        value: float = kind(text)
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"must be {low} to {high}")
        return value

    return number


def server_list(text: str) -> list[str]:
    chosen = {BASELINE, *text.split(",")}
    if unknown := chosen - set(SERVER_NAMES):
        raise argparse.ArgumentTypeError(f"unknown server {min(unknown)!r}")
    return [name for name in SERVER_NAMES if name in chosen]


def benchmark_list(text: str) -> list[str]:
    if unknown := set(text.split(",")) - set(BENCHMARKS):
        raise argparse.ArgumentTypeError(f"unknown benchmark {min(unknown)!r}")
    return text.split(",")


def parse_options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tests/bench", description="Measures speed and memory beside other servers."
    )
    add = parser.add_argument
    add(
        "-o",
        "--only",
        type=benchmark_list,
        default=BENCHMARKS,
        help=f"some of {', '.join(BENCHMARKS)}, joined by commas; default: all",
    )
    add("-r", "--rounds", type=between(int, 1, 1000), default=15, help="default: 15")
    add(
        "-t",
        "--seconds",
        type=between(float, 0.1, 60),
        default=1,
        help="for each server in each round; default: 1",
    )
    add("-w", "--window", type=between(float, 15, 3600), default=120, help="seconds; default: 120")
    add("-n", "--names", type=between(int, 1, NAMES_MAX), default=1000, help="default: 1000")
    add(
        "-s",
        "--servers",
        type=server_list,
        default=SERVER_NAMES,
        help=f"some of {', '.join(SERVER_NAMES)}, joined by commas; {BASELINE} always runs",
    )
    add("-b", "--build", type=Path, help="measure this build folder instead of a new one")
    add("-c", "--chart", type=Path, help="draw the speeds of the part limits in this SVG file")
    return parser.parse_args(arguments)


def build_default(folder: Path) -> None:
    print("Building", flush=True)
    setup = ["setup", "-Dunit_tests=disabled", str(folder), str(SOURCE)]
    for step in setup, ["compile", "-C", str(folder)]:
        result = subprocess.run(["meson", *step], capture_output=True, text=True)
        if result.returncode != 0:
            sys.exit(f"{result.stdout}{result.stderr}error: the build failed")


def measure(build: Path) -> int:
    sudo = [] if os.geteuid() == 0 else ["sudo"]
    program = ["env", f"PYTHONPATH={HERE.parent}", sys.executable, "-B", str(HERE / "measure.py")]
    return subprocess.call([*sudo, *UNSHARE, *program, *sys.argv[1:], f"--build={build}"])


def main() -> int:
    options = parse_options(sys.argv[1:])
    if options.build is not None:
        return measure(options.build.resolve())
    with tempfile.TemporaryDirectory(prefix="homenet-bench-") as folder:
        build_default(Path(folder))
        return measure(Path(folder))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
