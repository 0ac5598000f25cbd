# SPDX-License-Identifier: GPL-3.0-or-later
"""One knotd with all modules and a cap on its memory, and a noisy device for each source."""

import re
import resource
import socket
import struct
from pathlib import Path

import pytest

import sleeper
from core_directory import WELL_KNOWN, Directory
from harness.build import SANITIZER_OPTIONS
from harness.mdns import RESPONSE_FLAGS
from link_rig import AS_SERVICE, start_helper, stop_helper
from sleeper import Sleeper
from test_dnsna import NAMES, Device, pairs
from test_import_core import await_source

SPARE_MIB = 128
"""Beyond what knotd has mapped at its start."""
SANITIZED_MIB = 400
"""Resident in all. ASan maps terabytes, so it has a limit of its own."""

SLEEP_PROXY = ("192.168.1.1", 5354)
QUIET_LEASE = "0 02:00:00:00:02:50 192.168.2.50 leased *\n"
QUIET_LINK = "<coap://192.168.1.60/>;exp;rt=dali;ins=Linked,"
THING = "thing.o.oid.home.arpa"

HOME = f"""
module: mod-homenet-broker
module: mod-homenet-sign
module: mod-homenet-manage
mod-homenet-peer.secret: MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=
mod-homenet-update.max-names: 2048
mod-homenet-update.sleep-port: {SLEEP_PROXY[1]}
mod-homenet-import.dnsna: on
mod-homenet-import.core-discovery: on
forward-addr: 192.0.2.53
host: tv lan 30
leases: leases
| {QUIET_LEASE}start: no
CONFIG_END
RANGE_BEGIN 0 99 192.0.2.53
ANSWER tea.example A 198.51.100.7
OTHERWISE SILENT
RANGE_END"""

QUIET_NAMES = f"""
STEP 1 ASK {THING} AAAA => fd00:2::a
STEP 2 ASK heard.home.arpa A => 192.168.2.20
STEP 3 ASK _hap._tcp.home.arpa PTR => Lamp._hap._tcp.home.arpa
STEP 4 ASK updated.home.arpa A => 192.168.1.10
STEP 5 ASK leased.home.arpa A => 192.168.2.50
STEP 6 ASK _dali._udp.home.arpa PTR => Linked._dali._udp.home.arpa
STEP 7 ASK Tv._ssh._tcp.home.arpa TXT => \\# 1 00
STEP 8 ASK tea.example A => 198.51.100.7"""


def start_capped(world):
    options = f":hard_rss_limit_mb={SANITIZED_MIB}:quarantine_size_mb=16"
    world.server.environment["ASAN_OPTIONS"] = SANITIZER_OPTIONS["ASAN_OPTIONS"] + options
    world.server.start()
    if not world.build.preload:
        status = Path(f"/proc/{world.server.pid}/status").read_text()
        cap = (int(re.search(r"VmData:\s*(\d+) kB", status)[1]) << 10) + (SPARE_MIB << 20)
        resource.prlimit(world.server.pid, resource.RLIMIT_DATA, (cap, cap))


def flood_dnsna(world, quiet, noisy):
    nonce, _ = quiet.query(NAMES)
    quiet.send(pairs(nonce, [(THING, "fd00:2::a")]))
    world.play(f"STEP 1 AWAIT ASK {THING} AAAA => fd00:2::a")
    for batch in range(4):
        for number in range(10 * batch, 10 * batch + 10):
            noisy.send(pairs(nonce, [(f"n{i}.o{number}.oid.home.arpa", "fd00:2::b")
                                     for i in range(16 + (number % 10 < 9) * 8)]))
        world.play(f"STEP 1 AWAIT ASK n15.o{number}.oid.home.arpa AAAA => fd00:2::b")
    world.play("STEP 1 KHOMENET status\nMATCHES names: +17$")


def flood_mdns(world):
    def announce(first, count):
        records = [sleeper.record(f"noisy{i}.local", sleeper.A, socket.inet_aton("192.168.2.21"))
                   for i in range(first, first + count)]
        world.mdns.send("cam", struct.pack("!6H", 0, RESPONSE_FLAGS, 0, count, 0, 0)
                        + b"".join(records))

    world.play("STEP 1 MDNS FROM printer\nANSWER heard.local 4500 FLUSH A 192.168.2.20\n"
               "STEP 2 AWAIT ASK heard.home.arpa A => 192.168.2.20")
    announce(0, 2000)
    world.play("STEP 1 AWAIT COUNTER mod-homenet-broker.packets-ignored 1")
    for first in range(0, 10000, 250):  # More than the link's own limit.
        announce(first, 250)
        world.server.finish_turn()
    world.play("STEP 1 AWAIT LOG CONTAINS no room for more records from 192.168.2.21\n"
               "STEP 2 MDNS FROM printer\nANSWER later.local FLUSH A 192.168.2.20\n"
               "STEP 3 AWAIT ASK later.home.arpa A => 192.168.2.20")


def flood_srp(world):
    services = "FOR 1..127 SERVICE S${i}._n%s._tcp 80"
    world.play("STEP 1 SRP lamp FROM printer => NOERROR\nSERVICE Lamp._hap._tcp 80")
    for key in range(9):
        world.play(f"STEP 1 SRP key{key} FROM cam APPLE TCP => "
                   f"{'NOERROR' if key < 8 else 'REFUSED'}\n{services % key}")
    world.play("""
STEP 1 SRP wide FROM cam APPLE TCP => REFUSED
FOR 1..129 REMOVE S${i}._wide._tcp
STEP 2 LOG
CONTAINS the source has too many names
CONTAINS too many names in one update
STEP 3 SRP second FROM printer => NOERROR""")


def flood_updates(world):
    world.play("STEP 1 UPDATE home.arpa => NOERROR\nADD updated.@ A 192.168.1.10")
    for prefix, rcode in ("a", "NOERROR"), ("b", "NOERROR"), ("c", "REFUSED"):
        world.play(f"STEP 1 UPDATE home.arpa FROM desk TCP => {rcode}\n"
                   f"FOR 1..128 ADD {prefix}${{i}}.@ A 192.168.1.11")
    world.play("""
STEP 1 UPDATE home.arpa FROM desk TCP => REFUSED
FOR 1..65 IF a${i}.@
STEP 2 UPDATE home.arpa FROM desk TCP => REFUSED
FOR 1..513 ADD a1.@ A 192.168.1.11
STEP 3 UPDATE home.arpa FROM desk TCP => REFUSED
FOR 1..40 ADD a1.@ TXT "${i:0250}"
STEP 4 UPDATE home.arpa FROM desk TCP => REFUSED
FOR 1..240 ADD a${i}.@ TXT "${i:0250}"
STEP 5 LOG
CONTAINS the device has too many names
TIMES 2 too many records in one update
CONTAINS too much data for one name
STEP 6 UPDATE home.arpa => NOERROR
ADD third.@ A 192.168.1.10""")


def flood_core(world, directory, device):
    world.play("STEP 1 AWAIT ASK _dali._udp.home.arpa PTR => Linked._dali._udp.home.arpa")
    await_source(world.server, services=32, skipped=68)
    device.publish("</>;exp;rt=big;ins=Big," * 1500, WELL_KNOWN)
    await_source(world.server, services=32, error="the answer is too large")
    directory.publish("".join(f'<coap://192.168.1.61/>;exp;rt="a b c d e f g h";ins=N{i},'
                              for i in range(300)) + QUIET_LINK)
    await_source(world.server, services=2048)


def flood_sleep_proxy(world):
    quiet = Sleeper("tv", "02:00:00:00:01:30", ["192.168.1.30"], {"Tv._ssh._tcp": 22})
    with world.home["tv"].socket(socket.AF_INET) as sock:
        assert sleeper.register(sock, SLEEP_PROXY, [quiet.registration()]) == 7200

    def noisy(number):
        return Sleeper(f"sleeper{number}", f"02:00:00:01:00:{number:02x}", ["192.168.1.11"],
                       wake_mac="02:00:00:00:01:11")

    with world.home["desk"].socket(socket.AF_INET) as sock:
        crowd = [sleeper.record(f"h{i}.local", sleeper.A, bytes(4)) for i in range(257)]
        sock.sendto(noisy(0).registration(records=crowd), SLEEP_PROXY)
        world.play("STEP 1 AWAIT LOG MATCHES 192.168.1.11 declined, .*too many")
        for number in range(130):  # More than the most sleepers.
            sock.sendto(noisy(number).registration(), SLEEP_PROXY)
    world.play("STEP 1 AWAIT COUNTER mod-homenet-update.sleepers 2")


def flood_leases(world):
    """dnsmasq puts the latest first."""
    flood = "".join(f"0 1 fd00:2::1:{i >> 8:x}:{i & 255:x} phone *\n" for i in range(66000))
    (world.folder / "flood").write_text(flood + QUIET_LEASE)
    (world.folder / "flood").rename(world.folder / "leases")
    world.play("STEP 1 AWAIT 30 COUNTER mod-homenet-import.leases 65536\n"
               "STEP 2 LOG CONTAINS too many leases\n"
               "STEP 3 TIME_PASSES ELAPSE 11")


def flood_queries(world):
    """Each would wait: for the links, for a signature or for the upstream."""
    signed = b"\0\0\x29\4\0\0\0\x80\0\0\0"
    with world.home["cam"].socket(socket.AF_INET) as sock:
        for number in range(6000):
            zone = ("home.arpa", "a.b.home.arpa", "example")[number % 3]
            sock.sendto(struct.pack("!6H", number, 0x100, 1, 0, 0, 1)
                        + sleeper.name(f"absent{number}.{zone}") + b"\0\1\0\1" + signed,
                        ("192.168.2.1", 53))
            if number % 100 == 99:
                world.play("STEP 1 ASK router.home.arpa A TCP")
    world.play("STEP 1 AWAIT COUNTER mod-homenet-forward.overload >=1")


@pytest.mark.long
def test_noisy_devices_push_out_no_name_and_exhaust_no_memory(world, home):
    world.play(HOME)
    things = Device(home["printer"]), Device(home["cam"])
    directory = Directory(world, "laptop", "192.168.1.10", group="224.0.1.190")
    directory.publish(QUIET_LINK)
    device = Directory(world, "cam", "192.168.2.21", group="224.0.1.187")
    device.publish("".join(f"</>;exp;rt=many;ins=M{i}," for i in range(100)), WELL_KNOWN)
    helper = start_helper(world, "iot", prefix=AS_SERVICE)
    start_capped(world)

    flood_dnsna(world, *things)
    flood_mdns(world)
    flood_srp(world)
    flood_updates(world)
    flood_core(world, directory, device)
    flood_sleep_proxy(world)
    flood_queries(world)
    flood_leases(world)

    world.play(QUIET_NAMES)
    assert not re.search("memory|unavailable", world.server.log(), re.IGNORECASE)
    stop_helper(helper)
