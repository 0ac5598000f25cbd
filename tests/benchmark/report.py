# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of results, and whether they meet the targets."""

import os
import platform
import re
import statistics
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from servers import Server, homenet_basic

SPEED_TARGET = 0.95
SIGNED_TARGET = 0.9
BASIC_MEMORY_TARGET_MIB = 4
MEMORY_TARGET_MIB = 6

VERSION_COMMANDS = {
    "bare knotd": ["knotd", "--version"],
    "dnsmasq": ["dnsmasq", "--version"],
    "unbound": ["unbound", "-V"],
    "BIND": ["named", "-v"],
    "Knot Resolver": ["kresd", "--version"],
}
WORD = {True: "met", False: "MISSED"}
HEADINGS = "Server", "Answers from", "Answers/CPU s", "Relative", "Quartiles", "RSS MiB"
ROW = "| {:<12} | {:<12} | {:>13} | {:>8} | {:>11} | {:>7} |"


@dataclass
class Result:
    server: Server
    rates: list[float] = field(default_factory=list)  # Answers per CPU second, by round.
    memory: float = 0  # MiB


def quartiles(result: Result, baseline: Result) -> list[float]:
    """Of the speed against the baseline's in the same round."""
    ratios = [rate / base for rate, base in zip(result.rates, baseline.rates)]
    return statistics.quantiles(ratios, method="inclusive") if len(ratios) > 1 else ratios * 3


def describe_setup(results: list[Result], names: int) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = model[1] if model else platform.machine()
    versions = []
    for program, command in VERSION_COMMANDS.items():
        if any(result.server.program == program for result in results):
            output = subprocess.run(command, capture_output=True, text=True).stdout
            number = re.search(r"\d+(\.\d+)+", output)
            versions.append(f"{command[0]} {number[0] if number else '?'}")
    return (
        f"{names:,} names; {processor}, {os.cpu_count()} cores, Linux {platform.release()}\n"
        + ", ".join(versions)
    )


def verdict(result: Result, baseline: Result) -> str:
    speed = quartiles(result, baseline)[1]
    target = SIGNED_TARGET if result.server.signed else SPEED_TARGET
    extra = result.memory - baseline.memory
    room = BASIC_MEMORY_TARGET_MIB if result.server.prepare is homenet_basic else MEMORY_TARGET_MIB
    return (
        f"{result.server.program} from {result.server.answers_from}: "
        f"speed {speed:.3f}, at least {target}: {WORD[speed >= target]}; "
        f"memory {extra:+.2f} MiB, at most +{room}: {WORD[extra <= room]}"
    )


def print_heading(heading: str) -> None:
    print(heading)
    print(re.sub(r"[^|]", "-", heading))


def print_report(results: list[Result], names: int) -> None:
    """The first result is the baseline. The table is Markdown."""
    baseline = results[0]
    print(describe_setup(results, names), end="\n\n")
    print_heading(ROW.format(*HEADINGS))
    for result in results:
        low, median, high = quartiles(result, baseline)
        print(
            ROW.format(
                result.server.program,
                result.server.answers_from,
                f"{statistics.median(result.rates):,.0f}",
                f"{median:.2f}",
                "" if result is baseline else f"{low:.2f}-{high:.2f}",
                f"{result.memory:.1f}",
            )
        )
    print()
    for result in results:
        if result.server.has_targets:
            print(verdict(result, baseline))
