# SPDX-License-Identifier: GPL-3.0-or-later
"""Answers per CPU second: starts the servers, checks their answers and times them."""

import argparse
import copy
import random
import shutil
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Iterable, Iterator, TypeVar

import dns.dnssec
import dns.exception
import dns.message
import dns.query

import servers
from process import PINNED, Process, figure, hide
from report import Result, print_report
from servers import BenchError, Server, Site

FIRST_PORT = 5400
OUTSTANDING = 100
START_SECONDS = 20
SPOT_CHECKS = 5
CHECKS_MAX = 2000
LOSS_MAX = 0.01

T = TypeVar("T")


class Running(Process):
    """A server that answers for the hosts."""

    def __init__(self, server: Server, address: str, port: int, options: argparse.Namespace):
        hosts = servers.make_hosts(server.domain, options.names)
        folder = Path(tempfile.mkdtemp(dir=server.parent))
        site = Site(folder, address, port, server.domain, hosts, options.build, server.forwards)
        self.aim(server, site)
        super().__init__(self.title, server.prepare(site), site.folder)

    def aim(self, server: Server, site: Site) -> None:
        self.server = server
        self.site = site
        self.title = f"{server.program} ({server.answers_from})"
        self.signed = server.signed
        self.with_do = server.signed or server.unsigned_do
        self.queries = site.write(f"queries-{site.domain}",
                                  [f"{host}.{site.domain} A" for host in site.hosts])
        self.answer_size = 0

    def asked_as(self, server: Server) -> "Running":
        """The same process, with the questions and the client of another server."""
        twin = copy.copy(self)
        hosts = servers.make_hosts(server.domain, len(self.site.hosts))
        twin.aim(server, replace(self.site, domain=server.domain, hosts=hosts))
        return twin

    def check_all(self) -> None:
        hosts = list(self.site.hosts)
        self.check(random.sample(hosts, CHECKS_MAX) if len(hosts) > CHECKS_MAX else hosts)

    def check(self, hosts: Iterable[str], timeout: float = 3) -> None:
        """Asks as dnsperf does."""
        site = self.site
        for host in hosts:
            query = dns.message.make_query(f"{host}.{site.domain}", "A", want_dnssec=self.with_do)
            try:
                reply = dns.query.udp(query, site.address, timeout, site.port, self.server.client)
            except (dns.exception.DNSException, OSError) as error:
                raise self.error(f"no answer for {host} ({error})") from error
            self.judge(host, reply)
            self.answer_size = len(reply.to_wire())
        if self.signed:
            self.validate(reply)

    def judge(self, host: str, reply: dns.message.Message) -> None:
        """Expects exactly the host's address, which a name below the host has too."""
        found = [(str(rrset.name), str(record)) for rrset in reply.answer[:1] for record in rrset]
        wanted = f"{host}.{self.site.domain}.", self.site.hosts[host.rpartition(".")[2]]
        if reply.rcode() != 0 or found != [wanted] or len(reply.answer) != 1 + self.signed:
            raise self.error(f"wrong answer for {host}:\n{reply}")

    def validate(self, reply: dns.message.Message) -> None:
        site = self.site
        query = dns.message.make_query(site.domain, "DNSKEY")
        keys = dns.query.tcp(query, site.address, 3, site.port, servers.CLIENT).answer[0]
        try:
            dns.dnssec.validate(reply.answer[0], reply.answer[1], {keys.name: keys})
        except dns.dnssec.ValidationFailure as error:
            raise self.error(f"wrong signature ({error}):\n{reply}") from error

    def wait_until_ready(self, pause: float = 0.05) -> None:
        deadline = time.monotonic() + START_SECONDS
        while True:
            try:
                return self.check([max(self.site.hosts)], timeout=4 * pause)
            except BenchError:
                if self.process.poll() is not None or time.monotonic() > deadline:
                    raise
                time.sleep(pause)

    def load(self, seconds: float, input_options: list[str],
             spot_checks: Iterable[str]) -> tuple[int, float]:
        """Returns the answers and the CPU seconds of one run of dnsperf."""
        command = ["dnsperf", "-s", self.site.address, "-p", str(self.site.port)]
        command += ["-a", self.server.client, *input_options]
        command += ["-q", str(OUTSTANDING), "-l", str(seconds), "-t", "2", *["-D"] * self.with_do]
        self.pin()
        start = self.cpu_seconds()
        with subprocess.Popen(PINNED + command, stdout=subprocess.PIPE, text=True) as dnsperf:
            time.sleep(seconds / 2)
            self.check(spot_checks)
            output = dnsperf.communicate(timeout=seconds + 30)[0]
        used = self.cpu_seconds() - start

        answers = figure(output, "Queries completed:")
        if (
            answers == 0
            or figure(output, "NOERROR") != answers
            or figure(output, ", response") != self.answer_size
            or figure(output, "Queries lost:") > LOSS_MAX * answers
        ):
            raise self.error(f"wrong or lost answers under load:\n{output[-1000:]}")
        return answers, used

    def time(self, seconds: float) -> float:
        """Returns the answers per CPU second."""
        spot_checks = random.choices(list(self.site.hosts), k=SPOT_CHECKS)
        answers, used = self.load(seconds, ["-d", str(self.queries)], spot_checks)
        return answers / used

    def stop(self) -> None:
        super().stop()
        shutil.rmtree(self.site.folder)  # It is in memory, and may hold a cache.


def start(server: Server, port: int, options: argparse.Namespace) -> Running:
    one = Running(server, servers.ROUTER, port, options)
    one.wait_until_ready()
    one.check_all()
    return one


def in_turns(turns: list[T], rounds: int) -> Iterator[list[T]]:
    """Reverses the order for each round, so that a drift in the machine's speed favours nobody."""
    print(f"Timing {rounds} rounds of {len(turns)} servers ", end="", flush=True)
    for number in range(rounds):
        yield turns[::-1] if number % 2 else turns
        print(".", end="", flush=True)
    print("\n")


def time_rounds(running: list[Running], options: argparse.Namespace) -> list[Result]:
    results = [Result(one.server) for one in running]
    for turns in in_turns(list(zip(running, results)), options.rounds):
        for one, result in turns:
            result.rates.append(one.time(options.seconds))

    for one, result in zip(running, results):
        one.check_all()
        result.memory = one.resident_mib()
    return results


def time_all(running: list[Running], options: argparse.Namespace) -> list[Result]:
    """Stops the servers afterwards."""
    results = time_rounds(running, options)
    for one in running:
        one.stop()
    return results


def run(options: argparse.Namespace) -> None:
    chosen = [server for name, server in servers.SERVERS.items() if name in options.servers]
    for folder in {server.parent for server in chosen}:
        hide(folder)
    print("Starting the servers and checking every name", flush=True)
    running = [start(server, port, options) for port, server in enumerate(chosen, FIRST_PORT)]
    print_report(time_all(running, options), options.names)
