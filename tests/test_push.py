# SPDX-License-Identifier: GPL-3.0-or-later
"""DNS Push in the real knotd: changes from each source, who sees what, and how sessions end."""

import socket
import struct
from contextlib import ExitStack
from typing import Any, Callable

import dns.message
import dns.rcode
import pytest

from harness import knot, push
from harness.errors import Failure, eventually
from harness.player import Player
from harness.push import PushClient, dso, question, tlv

Play = Callable[[str], Player]

BROKER = "module: mod-homenet-broker\n"
READY = """CONFIG_END
STEP 1 AWAIT ASK _dns-push-tls._tcp.home.arpa SRV => 0 0 8853 router.home.arpa
"""
PRINTERS = "_ipp._tcp.home.arpa"
KEEPALIVE = tlv(push.KEEPALIVE, struct.pack("!II", 15000, 15000))


def announcement(host: str, address: str, instance: str, kind: str = "_ipp._tcp") -> str:
    return f"""
STEP 1 MDNS FROM {host}
ANSWER {kind}.local 4500 PTR {instance}.{kind}.local
ANSWER {instance}.{kind}.local 120 FLUSH SRV 0 0 631 {host}.local
ANSWER {instance}.{kind}.local 4400 FLUSH TXT "a=1"
ANSWER {host}.local 110 FLUSH A {address}
STEP 1 AWAIT ASK {instance}.{kind}.home.arpa SRV FROM {host} => 0 0 631 {host}.home.arpa
"""


def connect(world: Player, host: str = "laptop", **options: Any) -> PushClient:
    client = PushClient.connect(world.home[host], **options)
    client.keepalive()
    return client


def check_reset(client: PushClient) -> None:
    """The ssl module reports a reset as a missing close_notify, so ask the socket."""
    with pytest.raises(ConnectionResetError):
        while socket.socket.recv(client.sock, 4096):
            pass


def check_dismissed(client: PushClient, rcode: int) -> None:
    message = push.parse(client.reply())
    assert (message.id, message.rcode) == (0, rcode)
    assert [kind for kind, _ in message.tlvs] == [push.RETRY_DELAY]
    assert 5000 <= message.retry_delay <= 70000


def await_status(world: Player, module: str, key: str, value: int) -> None:
    def check() -> None:
        if (seen := world.server.command("status")["result"]["modules"][module][key]) != value:
            raise Failure(f"{key} is {seen}, not {value}")
    eventually(check)


def test_real_responders_come_and_go(play: Play) -> None:
    world = play(BROKER + READY)
    with connect(world) as client:
        client.subscribe(PRINTERS, "PTR")
        client.subscribe("_ipp._tcp.iot.home.arpa", "PTR")
        world.play("""
STEP 1 AVAHI ON printer
SERVICE "Dr. Bo's Café" _ipp._tcp 631 "rp=a"
STEP 2 ZEROCONF ON desk
SERVICE "Desk" _ipp._tcp 632
""")
        cafe = r"Dr\.\032Bo's\032Caf\195\169._ipp._tcp."
        client.expect(PRINTERS, "PTR", cafe + "home.arpa.", f"Desk.{PRINTERS}.")
        client.expect("_ipp._tcp.iot.home.arpa", "PTR", cafe + "iot.home.arpa.")
        assert set(client.records.values()) == {4500}

        client.subscribe(cafe + "home.arpa", "ANY", "ANY")
        client.expect(cafe + "home.arpa", None, "0 0 631 printer.home.arpa.", '"rp=a"')
        world.play("STEP 1 STOP avahi ON printer\nSTEP 2 STOP zeroconf ON desk")
        client.expect(PRINTERS, "PTR")
        client.expect(cafe + "home.arpa", None)
        assert (cafe + "home.arpa.", "ANY", push.REMOVE_SET, "") in client.changes


def test_registrations_leases_and_the_operators_zone(play: Play) -> None:
    world = play(BROKER + """module: mod-homenet-update
leases: dnsmasq.leases
zone: home.arpa
| nas 300 A 192.168.1.5
| www 300 CNAME nas
| * 300 TXT wild
| lab NS ns.example.
""" + READY)
    reverse = "10.1.168.192.in-addr.arpa"
    with connect(world) as client:
        for name, kind in (("_hap._tcp", "PTR"), ("laptop", "A"), ("NAS", "A"), ("www", "AAAA"),
                           ("other", "TXT")):
            client.subscribe(name + ".home.arpa", kind)
        client.subscribe(reverse, "PTR")
        assert client.changes == [("NAS.home.arpa.", "A", 300, "192.168.1.5"),
                                  ("www.home.arpa.", "CNAME", 300, "nas.home.arpa.")]
        for name in ("a.lab.home.arpa", "example.com", "8.8.8.8.in-addr.arpa", "printer.local"):
            response = client.request(tlv(push.SUBSCRIBE, question(name, "A")))
            assert (response.rcode, response.retry_delay) == (dns.rcode.NOTAUTH, 300_000)

        world.play("""
STEP 1 SRP lamp FROM cam LEASE 60/600 => NOERROR
SERVICE Lamp._hap._tcp 80
STEP 2 WRITE dnsmasq.leases
| ${NOW+60} 02:00:00:00:01:10 192.168.1.10 laptop *
""")
        client.expect("_hap._tcp.home.arpa", "PTR", "Lamp._hap._tcp.home.arpa.")
        client.expect("laptop.home.arpa", "A", "192.168.1.10")
        client.expect(reverse, "PTR", "laptop.home.arpa.")
        assert client.ask("laptop.home.arpa", "A").answer[0][0].to_text() == "192.168.1.10"

        # No query follows that would show the new version of the zone.
        world.play("""
STEP 1 KNOTC zone-begin home.arpa
STEP 2 KNOTC zone-set home.arpa nas 300 A 192.168.1.6
STEP 3 KNOTC zone-commit home.arpa
""")
        client.expect("nas.home.arpa", "A", "192.168.1.5", "192.168.1.6")

        world.play("STEP 1 TIME_PASSES ELAPSE 70")
        for name in ("_hap._tcp.home.arpa", "laptop.home.arpa", reverse):
            client.expect(name, None)
        world.play("STEP 1 COUNTER mod-homenet-broker.subscriptions 6\n"
                   "STEP 2 COUNTER mod-homenet-broker.pushes >=6")
    await_status(world, "mod-homenet-broker", "push_bytes", 0)


def test_a_subscription_asks_the_links_and_reconfirm_removes(play: Play) -> None:
    world = play(BROKER + """CONFIG_END
RESPONDER_BEGIN 0 1 cam
ANSWER cam.local 3000 FLUSH A 192.168.2.21
RESPONDER_END
""" + READY.removeprefix("CONFIG_END") + announcement("printer", "192.168.2.20", "Hall"))
    with connect(world) as client:
        client.subscribe("cam.home.arpa", "A")
        client.expect("cam.home.arpa", "A", "192.168.2.21")
        assert client.changes[-1].ttl == 3000

        client.subscribe(PRINTERS, "PTR")
        client.expect(PRINTERS, "PTR", f"Hall.{PRINTERS}.")
        client.reconfirm(PRINTERS, "PTR", f"Hall.{PRINTERS}.")
        world.play("STEP 1 CHECK_MDNS iot Hall._ipp._tcp.local SRV\n"
                   "STEP 1 FOR 1..4 TIME_PASSES ELAPSE 4")
        client.expect(PRINTERS, "PTR")


def test_who_sees_what_also_after_a_reload(play: Play) -> None:
    world = play(BROKER + "mod-homenet-broker.share: [Shared._ipp._tcp]\n"
                 "mod-homenet-broker.hide: [Secret._ipp._tcp]\n" + READY
                 + announcement("desk", "192.168.1.11", "Shared")
                 + announcement("laptop", "192.168.1.10", "Private")
                 + announcement("printer", "192.168.2.20", "Own")
                 + announcement("desk", "192.168.1.11", "Secret").split("STEP 1 AWAIT")[0]
                 + "STEP 1 AWAIT KHOMENET names\nCONTAINS Secret")
    shared, private, own = (f"{name}.{PRINTERS}." for name in ("Shared", "Private", "Own"))
    names = (PRINTERS, private, f"Secret.{PRINTERS}", "laptop.home.arpa", "desk.home.arpa",
             "10.1.168.192.in-addr.arpa", "_ipp._tcp.lan.home.arpa")

    def told(client: PushClient) -> set[str]:
        client.keepalive()
        return {data for _, _, data in client.records}

    with connect(world, "cam") as guest, connect(world) as resident:
        for name in names:
            guest.subscribe(name, "ANY")
            resident.subscribe(name, "ANY")
        everything = told(resident)
        assert told(guest) == everything >= {shared, private, own, "192.168.1.10"}
        assert "Secret" not in str(guest.changes)

        world.play("STEP 1 RELOAD\nmod-homenet.isolated: [iot]")
        allowed = {shared, own, "192.168.1.11", "Shared._ipp._tcp.lan.home.arpa."}
        assert (told(guest), told(resident)) == (allowed, everything)
        with connect(world, "cam") as newcomer:
            for name in names:
                newcomer.subscribe(name, "ANY")
            assert told(newcomer) == allowed == {change.data for change in newcomer.changes}

        # The guest's link gets the number that the trusted one had.
        guest.changes.clear()
        world.play("STEP 1 RELOAD\nmod-homenet.link: [iot, lan]")
        assert told(guest) == allowed >= {change.data for change in guest.changes}

        world.play("STEP 1 RELOAD\nmod-homenet-broker.share:")
        assert told(guest) == {own}
        world.play("STEP 1 RELOAD\nmod-homenet.isolated:")
        assert told(guest) == everything
        world.play("STEP 1 COUNTER mod-homenet-broker.subscriptions 14")

        world.play("STEP 1 RELOAD\nmod-homenet.link: [lan]")
        check_dismissed(guest, dns.rcode.REFUSED)
        world.play("STEP 1 RELOAD\nmod-homenet.domain: house.internal")
        resident.expect(PRINTERS, "PTR")
        resident.subscribe("router.house.internal", "A")
        resident.expect("router.house.internal", "A", "192.168.1.1")
        world.play("STEP 1 RELOAD\nmod-homenet.domain:")
        check_dismissed(resident, dns.rcode.NOTAUTH)
        assert not resident.data("router.house.internal")


def test_a_client_that_stops_reading_delays_nobody_and_catches_up(play: Play) -> None:
    world = play(BROKER + READY + announcement("printer", "192.168.2.20", "Hall"))
    name, rounds = f"Hall.{PRINTERS}", 100
    with connect(world, buffer=2048) as slow, connect(world, "desk") as quick:
        slow.subscribe(name, "TXT")
        quick.subscribe(name, "TXT")
        for number in range(rounds):
            text = " ".join([f'"{number:0250}"'] * 16)
            world.play(f"STEP 1 MDNS FROM printer\nANSWER Hall._ipp._tcp.local FLUSH TXT {text}")
            quick.expect(name, "TXT", text)
        status = world.server.command("status")["result"]["modules"]["mod-homenet-broker"]
        assert 8000 < status["push_bytes"] < 9000

        slow.expect(name, "TXT", text)
        assert len(slow.changes) < len(quick.changes) / 2


def test_a_long_list_takes_several_messages(play: Play) -> None:
    label = "x" * 55
    world = play(BROKER + f"zone: home.arpa\nFOR 1..900 | _a._tcp PTR {label}${{i}}._a._tcp\n"
                 + READY)
    with connect(world) as client:
        client.subscribe("_a._tcp.home.arpa", "PTR")
        client.expect("_a._tcp.home.arpa", "PTR",
                      *(f"{label}{number}._a._tcp.home.arpa." for number in range(1, 901)))
        assert len(client.changes) == 900
        world.play("STEP 1 COUNTER mod-homenet-broker.pushes 5")


def test_errors_and_timers_end_in_a_reset(play: Play) -> None:
    world = play(BROKER + READY)
    with connect(world) as client:
        client.send(dso(0, tlv(push.PUSH)))
        check_reset(client)

    with connect(world) as idle, connect(world) as subscriber:
        assert subscriber.keepalive(push.HOUR, 2 * push.HOUR) == (60_000, push.HOUR)
        subscriber.subscribe(PRINTERS, "PTR")
        assert len(idle.request(KEEPALIVE + tlv(push.PADDING)).wire) == 468
        world.play("STEP 1 TIME_PASSES ELAPSE 7100")
        check_reset(idle)
        await_status(world, "mod-homenet-broker", "subscribers", 1)
        world.play("STEP 1 TIME_PASSES ELAPSE 101")
        check_reset(subscriber)


@pytest.mark.parametrize("modules", ["mod-homenet, mod-homenet-broker",
                                     "mod-homenet-broker, mod-homenet"])
def test_shutdown_sends_a_retry_delay(play: Play, modules: str) -> None:
    world = play(f"modules: [{modules}]\n" + READY)
    with connect(world) as client:
        client.subscribe(PRINTERS, "PTR")
        world.play("STEP 1 SERVER STOP")
        check_dismissed(client, dns.rcode.NOERROR)


def test_dso_needs_the_broker_and_tls(play: Play) -> None:
    world = play(BROKER + "module: mod-homenet-update\n" + READY)
    with world.home["laptop"].socket(socket.AF_INET, socket.SOCK_STREAM) as plain:
        plain.settimeout(10)
        plain.connect(("192.168.1.1", 53))
        plain.sendall(b"\0\x18" + dso(7, KEEPALIVE))
        # No module sees it. 3.2 hangs up (RFC 8490 5.1.1), later versions may wait for us.
        if knot.version() >= (3, 3):
            plain.shutdown(socket.SHUT_WR)
        assert plain.recv(1) == b""

    with connect(world) as client:
        client.subscribe(PRINTERS, "PTR")
        world.play("STEP 1 RELOAD\nmodules: [mod-homenet, mod-homenet-update]")
        check_dismissed(client, dns.rcode.NOERROR)
        client.send(dns.message.make_query("router.home.arpa", "A").to_wire())
        world.play("STEP 1 ASK _dns-push-tls._tcp.home.arpa SRV => NODATA\n"
                   "STEP 2 TIME_PASSES ELAPSE 6")
        with pytest.raises(ConnectionResetError):
            socket.socket.recv(client.sock, 1)

    with PushClient.connect(world.home["laptop"]) as client:
        assert client.request(KEEPALIVE).rcode == dns.rcode.NOTIMP
        assert client.ask("router.home.arpa", "A").answer
        client.unsubscribe(1)
        check_reset(client)


def test_a_subscriber_outlasts_idle_newcomers(play: Play) -> None:
    world = play(BROKER + READY)
    with ExitStack() as stack:
        subscriber = stack.enter_context(connect(world))
        subscriber.subscribe(PRINTERS, "PTR")
        idle = stack.enter_context(connect(world))
        for number in range(140):
            source = f"192.168.1.{100 + number // 16}"
            if number % 16 == 0:
                world.home["desk"].ensure_address(source)
            sock = stack.enter_context(
                world.home["desk"].socket(socket.AF_INET, socket.SOCK_STREAM))
            sock.bind((source, 0))
            sock.connect(("192.168.1.1", push.PORT))
        check_dismissed(idle, dns.rcode.SERVFAIL)
        world.play(announcement("printer", "192.168.2.20", "Hall"))
        subscriber.expect(PRINTERS, "PTR", f"Hall.{PRINTERS}.")
