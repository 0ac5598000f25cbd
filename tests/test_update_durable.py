# SPDX-License-Identifier: GPL-3.0-or-later
"""Nothing acknowledged is lost when knotd is killed or reloaded under load."""

import fcntl
import functools
import random
import select
import socket
import struct
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Callable, Iterator, Optional

import dns.rcode
import pytest

from harness import srp
from harness.errors import PATIENCE
from harness.host import Host
from harness.player import Player
from harness.records import parse_name, parse_type
from harness.wire import Message, Question, encode

ROUNDS = 200
SANITIZED_ROUNDS = 30
"""knotd starts several times slower under the sanitizers."""
HOSTS = ("laptop", "desk", "printer", "cam")
DEVICES = 12
VERSIONS = 16
REMOVED = 0
SHORT_LEASE = 100
LONG_LEASE = 86400


@functools.cache
def update(name: str, version: int, lease: int) -> bytes:
    """A host and two services, whose data all end in the version."""
    services = [srp.Service(f"{name}.{kind}._tcp", txt=[bytes([version])]) for kind in ("_a", "_b")]
    registration = srp.Registration(name, [f"fd00:99::{name[1:]}:{version:x}"], services,
                                    leases=(0, 0) if version == REMOVED else (lease, lease),
                                    habit=srp.Habit.THREAD)
    return registration.wire(0, identifier=version)


@functools.cache
def query(name: str, kind: str) -> bytes:
    return encode(Message(question=[Question(parse_name(f"{name}.home.arpa"), parse_type(kind))]))


class Device:
    """Has one update on its way at most, so it knows the two states that it may be found in."""

    def __init__(self, number: int, host: Host, lease: int) -> None:
        self.name = f"d{number}"
        self.lease = lease
        self.acknowledged = REMOVED
        self.unanswered: Optional[int] = None
        self.socket = host.socket(socket.AF_INET)
        self.socket.settimeout(PATIENCE)
        self._server = (f"192.168.{host.interface().link_number}.1", 53)

    def fileno(self) -> int:
        return self.socket.fileno()

    def send(self, version: int) -> None:
        self.unanswered = version
        self.socket.sendto(update(self.name, version, self.lease), self._server)

    def receive(self) -> str:
        """Return what kind of update was acknowledged, or else the rcode."""
        version, flags = struct.unpack_from("!HH", self.socket.recv(512))
        assert version == self.unanswered
        if flags & 0xF:
            return dns.rcode.to_text(flags & 0xF)
        before, self.acknowledged, self.unanswered = self.acknowledged, version, None
        return ("removal" if version == REMOVED else "addition" if before == REMOVED else
                "renewal" if version == before else "change")

    def check(self) -> None:
        found = {self._version(self.name, "AAAA"), self._version(f"{self.name}._a._tcp", "TXT"),
                 self._version(f"{self.name}._b._tcp", "TXT")}
        assert len(found) == 1, f"{self.name} has part of an update"
        assert found <= {self.acknowledged, self.unanswered}, f"{self.name} has lost an update"
        self.acknowledged, self.unanswered = found.pop(), None

    def _version(self, name: str, kind: str) -> int:
        self.socket.sendto(query(name, kind), self._server)
        reply = self.socket.recv(512)
        flags, _, answers = struct.unpack_from("!3H", reply, 2)
        assert flags & 0xF in (dns.rcode.NOERROR, dns.rcode.NXDOMAIN) and answers <= 1
        return reply[-1] if answers else REMOVED


class Load:
    def __init__(self, world: Player) -> None:
        self.world = world
        self.random = random.Random(1)
        self.results: Counter[str] = Counter()
        self.busy = [Device(number, world.home[HOSTS[number % len(HOSTS)]], LONG_LEASE)
                     for number in range(DEVICES)]
        self.steady = Device(DEVICES, world.home["laptop"], SHORT_LEASE)
        self.devices = [*self.busy, self.steady]

    def run(self, until: Callable[[], bool]) -> None:
        """Leaves an update of each busy device on its way."""
        for device in self.busy:
            if device.unanswered is None:
                self._send_next(device)
        while not until():
            ready = select.select(self.busy, [], [], PATIENCE)[0]
            assert ready, "no update is answered"
            for device in ready:
                self.results[device.receive()] += 1
                self._send_next(device)

    def run_for(self, replies: int) -> None:
        goal = self.results.total() + replies
        self.run(lambda: self.results.total() >= goal)

    def renew_steady(self) -> None:
        self.steady.send(1)
        assert self.steady.receive() in ("addition", "renewal")

    def collect(self, seconds: float) -> None:
        for device in self.busy:
            if device.unanswered is not None and select.select([device], [], [], seconds)[0]:
                self.results[device.receive()] += 1

    def check(self) -> None:
        for device in self.devices:
            device.check()

    def _send_next(self, device: Device) -> None:
        same, changed = device.acknowledged or 1, device.acknowledged % VERSIONS + 1
        device.send(self.random.choice([same, same, changed, changed, changed, REMOVED]))


@pytest.fixture
def load(play: Callable[[str], Player]) -> Iterator[Load]:
    made = Load(play("module: mod-homenet-update\nCONFIG_END"))
    with ExitStack() as stack:
        for device in made.devices:
            stack.enter_context(device.socket)
        yield made


@pytest.mark.long
@pytest.mark.plain
def test_sigkill_under_load(load: Load) -> None:
    world = load.world
    rounds = SANITIZED_ROUNDS if world.build.preload else ROUNDS
    for number in range(rounds):
        # The second renewal is not written, and the name would end without it.
        renews = number % 4 == 0
        if renews:
            load.renew_steady()
            load.run_for(1)
            world.clock.elapse(0.6 * SHORT_LEASE)
            load.renew_steady()

        # With no reply yet, the kill falls in a run's first write, which makes a new file.
        load.run_for(load.random.choice([0, 1, 10, 20, 40]))
        time.sleep(load.random.uniform(0, 0.004))
        world.server.kill()
        load.collect(0)
        if renews:
            world.clock.elapse(0.6 * SHORT_LEASE)
        world.server.start()
        load.check()
        if renews:
            load.renew_steady()

    print(rounds, "rounds:", dict(load.results))
    assert set(load.results) == {"addition", "change", "removal", "renewal"}
    # Until its first write is complete, each start finds a blank one.
    log = world.server.log().replace("blank or incomplete database", "")
    assert "database" not in log.replace("timer database", "")


def test_commands_that_wait_for_one_name_leave_the_loop_free(play: Callable[[str], Player]) -> None:
    world = play("module: mod-homenet-update\nmod-homenet.storage: ${DIR}/store\nCONFIG_END\n"
                 "STEP 1 SRP lamp => NOERROR")
    with ExitStack() as stack:
        database = stack.enter_context((world.folder / "store/registrations/data.mdb").open("rb"))
        fcntl.flock(database, fcntl.LOCK_SH)
        world.play("""
STEP 1 SRP lamp LATER TIMEOUT 30 => NOERROR
SERVICE Lamp._hap._tcp 80
STEP 2 AWAIT COUNTER mod-homenet-update.names 2""")
        for _ in range(2):
            client = stack.enter_context(socket.socket(socket.AF_UNIX))
            client.connect(str(world.folder / "homenet.sock"))
            client.sendall(b'{"version":1,"command":"name","action":"delete","name":"lamp"}\n')
        for _ in range(3):
            assert "result" in world.server.command("status")
        fcntl.flock(database, fcntl.LOCK_UN)
        world.play("STEP 3 COLLECT\nSTEP 4 AWAIT ASK lamp.home.arpa A => NXDOMAIN")


def test_replies_wait_for_the_disk_and_queries_do_not(play: Callable[[str], Player]) -> None:
    world = play("module: mod-homenet-update\nmod-homenet.storage: ${DIR}/store\nCONFIG_END\n"
                 "STEP 1 SRP lamp => NOERROR")
    with (world.folder / "store/registrations/data.mdb").open("rb") as database:
        fcntl.flock(database, fcntl.LOCK_SH)
        world.play("""
STEP 1 FOR 1..20 SRP d${i} FROM desk LATER TIMEOUT 30 => NOERROR
STEP 2 AWAIT COUNTER mod-homenet-update.names 21
STEP 3 ASK lamp.home.arpa A => 192.168.1.10
STEP 4 ASK d1.home.arpa A => NXDOMAIN
STEP 5 PENDING
""")
    world.play("STEP 1 COLLECT\nSTEP 2 COUNTER mod-homenet-update.commits 2..3")


def test_reloads_under_load(load: Load) -> None:
    def reload() -> None:
        for _ in range(5):
            assert load.world.server.tool("knotc", "reload").status == 0

    with ThreadPoolExecutor(1) as pool:
        reloading = pool.submit(reload)
        load.run(reloading.done)
        reloading.result()
    load.collect(PATIENCE)
    assert all(device.unanswered is None for device in load.devices)
    assert set(load.results) <= {"addition", "change", "removal", "renewal"}
    load.check()
    load.world.play("STEP 1 SERVER KILL\nSTEP 2 SERVER START")
    load.check()


@pytest.mark.parametrize("left", ["[mod-homenet]", "[]"])
def test_module_removed_and_added_under_load(load: Load, left: str) -> None:
    world = load.world
    for _ in range(3):
        load.run_for(30)
        with ThreadPoolExecutor(1) as pool:
            removing = pool.submit(world.play, f"STEP 1 RELOAD\nmodules: {left}")
            # A refused update may have been written, so its device sends no other.
            while not removing.done():
                waiting = [device for device in load.busy if device.unanswered is not None]
                for device in select.select(waiting, [], [], 0.01)[0]:
                    device.receive()
                    if device.unanswered is None:
                        device.send(device.acknowledged % VERSIONS + 1)
            removing.result()
        world.play("STEP 1 ASK d0.home.arpa AAAA => NXDOMAIN/REFUSED\n"
                   "STEP 2 RELOAD\nmodules: [mod-homenet, mod-homenet-update]")
        load.collect(0)
        load.check()
