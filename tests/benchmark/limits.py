# SPDX-License-Identifier: GPL-3.0-or-later
"""One knotd with every module, beside a bare one: speed, memory, the start and idleness."""

import argparse
import statistics
import time
from dataclasses import replace

import servers
from chart import Bar, draw
from forwarding import Upstream
from process import hide
from queries import FIRST_PORT, Running, start, time_all, time_rounds
from report import (MEMORY_TARGET_MIB, SIGNED_TARGET, SPEED_TARGET, WORD, Result, describe_setup,
                    print_heading, quartiles)
from servers import Server

MANY_NAMES = 100_000
START_NAMES = 10_000
STARTS = 5
IDLE_SECONDS = 30

LOCAL_TARGET = 0.98
MANY_TARGET = 0.9 * LOCAL_TARGET
NAME_TARGET_BYTES = 1024
START_TARGET_SECONDS = 1
WAKE_UPS_TARGET = 1

BARE = servers.SERVERS[servers.BASELINE]
LOCAL = Server("knot-homenet", "leases", servers.HOME, servers.homenet_whole)
SIGNED = replace(LOCAL, answers_from="leases, DO", signed=True)
CACHED = replace(LOCAL, answers_from="cache", domain=servers.REMOTE)
OUTSIDE = replace(LOCAL, answers_from="another zone", domain=servers.OPERATORS,
                  client=servers.OUTSIDER)

SPEED_ROW = "| {:<36} | {:>13} | {:>8} | {:>9} | {:>6} | {:<6} |"
COST_ROW = "| {:<50} | {:>6} | {:>6} | {:<6} |"


def with_names(options: argparse.Namespace, names: int) -> argparse.Namespace:
    return argparse.Namespace(**{**vars(options), "names": names})


def start_pair(server: Server, options: argparse.Namespace) -> list[Running]:
    return [start(BARE, FIRST_PORT, options), start(server, FIRST_PORT + 1, options)]


def time_kinds(options: argparse.Namespace) -> list[Result]:
    """Bare knotd, and then local, signed, cached and outside answers from one process."""
    upstream = Upstream(options)
    bare, local = start_pair(replace(LOCAL, prepare=servers.homenet_whole_with_zone), options)
    others = [local.asked_as(server) for server in (SIGNED, CACHED, OUTSIDE)]
    for one in others:
        one.check(one.site.hosts)
    upstream.stop()  # From here on, an answer can only come from the cache.
    results = time_rounds([bare, local, *others], options)
    bare.stop()
    local.stop()
    return results


def rest(options: argparse.Namespace) -> tuple[list[float], float]:
    """The MiB of each after a load, and how many more wake-ups a second ours has when idle."""
    pair = start_pair(LOCAL, options)
    for one in pair:
        one.time(options.seconds)
    print(f"Resting for {2 * IDLE_SECONDS} s", flush=True)
    time.sleep(IDLE_SECONDS)  # What follows a start is not idleness.
    before = [one.wake_ups() for one in pair]
    time.sleep(IDLE_SECONDS)
    bare, ours = (one.wake_ups() - count for one, count in zip(pair, before))
    memory = [one.resident_mib() for one in pair]
    for one in pair:
        one.stop()
    return memory, (ours - bare) / IDLE_SECONDS


def seconds_to_answer(options: argparse.Namespace) -> float:
    one = Running(LOCAL, servers.ROUTER, FIRST_PORT, options)
    one.wait_until_ready(pause=0.005)
    seconds = time.monotonic() - one.started
    one.stop()
    return seconds


def print_speeds(rows: list[tuple[str, Result, Result, float]]) -> list[Bar]:
    print_heading(SPEED_ROW.format("Answers", "Answers/CPU s", "Relative", "Quartiles", "Target",
                                   ""))
    bars = []
    for title, result, baseline, target in rows:
        low, median, high = quartiles(result, baseline)
        print(SPEED_ROW.format(title, f"{statistics.median(result.rates):,.0f}", f"{median:.2f}",
                               f"{low:.2f}-{high:.2f}", f"{target:.2f}", WORD[median >= target]))
        bars.append(Bar(title, median, target))
    return bars


def print_costs(rows: list[tuple[str, float, float]]) -> None:
    print_heading(COST_ROW.format("Cost", "Ours", "Target", ""))
    for title, cost, target in rows:
        print(COST_ROW.format(title, f"{cost:.{2 if target < 100 else 0}f}", target,
                              WORD[cost <= target]))


def run(options: argparse.Namespace) -> None:
    hide(BARE.parent)
    names = options.names
    bare, local, signed, cached, outside = time_kinds(options)
    many_options = with_names(options, MANY_NAMES)
    bare_many, many = time_all(start_pair(LOCAL, many_options), many_options)
    (bare_mib, our_mib), wake_ups = rest(options)
    start_seconds = statistics.median(seconds_to_answer(with_names(options, START_NAMES))
                                      for _ in range(STARTS))

    print(describe_setup([bare], names), end="\n\n")
    bars = print_speeds([
        (f"Local, {names:,} names", local, bare, LOCAL_TARGET),
        (f"Local, {MANY_NAMES:,} names", many, bare_many, MANY_TARGET),
        ("Signed", signed, bare, SIGNED_TARGET),
        ("Cached", cached, bare, SPEED_TARGET),
        ("The operator's zone, from outside", outside, bare, SPEED_TARGET),
    ])
    print()
    print_costs([
        (f"MiB more than bare knotd, at {names:,} names", our_mib - bare_mib, MEMORY_TARGET_MIB),
        ("Bytes for each further name",
         (many.memory - our_mib) * 2**20 / max(1, MANY_NAMES - names), NAME_TARGET_BYTES),
        (f"Seconds to the first answer, at {START_NAMES:,} names", start_seconds,
         START_TARGET_SECONDS),
        ("Wake-ups a second more than bare knotd, when idle", wake_ups, WAKE_UPS_TARGET),
    ])
    if options.chart is not None:
        options.chart.write_text(draw("Answers per CPU second, against bare knotd", bars))
