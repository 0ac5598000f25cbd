# SPDX-License-Identifier: GPL-3.0-or-later
"""The discovery relay, for a client that the operator lists."""

import ssl
import struct
import time
from typing import Callable

import dns.message
import pytest

from harness.player import Player
from harness.push import PADDING, PushClient, dso, parse, tlv

Play = Callable[[str], Player]

(STATE_REQUEST, _, AVAILABLE, UNAVAILABLE, DATA_REQUEST, _, MDNS, LINK, SOURCE,
 PREFIX) = range(0xF900, 0xF90A)
FORMERR, REFUSED, DSOTYPENI = 1, 5, 11
IOT = bytes([24, 192, 168, 2, 0])


def available(client: PushClient, count: int) -> dict[bytes, bytes]:
    """The identifiers of the links, by their prefixes."""
    assert client.request(tlv(STATE_REQUEST)).rcode == 0
    told = [dict(parse(client.reply()).tlvs) for _ in range(count)]
    return {each[PREFIX]: each[AVAILABLE] for each in told}


def query(link: bytes, name: str) -> bytes:
    packet = dns.message.make_query(name, "A", id=0, flags=0).to_wire()
    return dso(0, tlv(MDNS, packet) + tlv(LINK, link))


def expect_reset(client: PushClient) -> None:
    with pytest.raises((ConnectionResetError, ssl.SSLEOFError)):
        while True:
            client.reply()


def test_a_listed_client_uses_a_link_within_its_rate(play: Play) -> None:
    world = play("""
mod-homenet-broker.relay-client: [192.168.1.10]
CONFIG_END
RESPONDER_BEGIN 0 9 cam
ANSWER cam.local FLUSH A 192.168.2.21
RESPONDER_END
STEP 1 AWAIT ASK _dns-push-tls._tcp.home.arpa SRV => 0 0 8853 router.home.arpa
""")
    with PushClient.connect(world.home["laptop"]) as client:
        iot = available(client, 4)[IOT]
        assert client.request(tlv(DATA_REQUEST, iot[:4])).rcode == FORMERR
        granted = client.request(tlv(DATA_REQUEST, iot) + tlv(PADDING))
        assert (granted.rcode, len(granted.wire)) == (0, 468)
        client.send(query(iot, "cam.local"))
        heard: dict[int, bytes] = {}
        while heard.get(SOURCE) != struct.pack("!H4B", 5353, 192, 168, 2, 21):
            heard = dict(parse(client.reply()).tlvs)
        assert heard[LINK] == iot and bytes([192, 168, 2, 21]) in heard[MDNS]

        began = time.monotonic()
        for _ in range(200):
            client.send(query(iot, "flood.local"))
        world.play("STEP 1 AWAIT COUNTER mod-homenet-broker.relay-dropped >=150")
        sent = sum("flood" in str(each.message.question) for each in world.mdns.from_router())
        assert 0 < sent <= 4 + 16 * (time.monotonic() - began)

        client.send(query(b"\2" + iot[1:], "cam.local"))  # It has not asked for IPv6.
        expect_reset(client)


def test_others_are_kept_out(play: Play) -> None:
    world = play(f"""
mod-homenet.isolated: [iot]
mod-homenet-broker.relay-client: [192.168.2.20, "192.168.1.11@{'A' * 43}="]
CONFIG_END
STEP 1 AWAIT ASK _dns-push-tls._tcp.home.arpa SRV => 0 0 8853 router.home.arpa
STEP 2 CONF_CHECK
mod-homenet-broker.relay-client: ["192.168.1.11@short"]
CONTAINS ADDRESS[@PIN]
""")
    for unlisted_or_keyless in "laptop", "desk":
        with PushClient.connect(world.home[unlisted_or_keyless]) as client:
            assert client.request(tlv(STATE_REQUEST)).rcode == REFUSED

    with PushClient.connect(world.home["printer"]) as guest:
        assert len({link[1:] for link in available(guest, 2).values()}) == 1
        guest.keepalive()  # No other link is reported before its response.
        world.play("STEP 1 RELOAD\nmod-homenet-broker.relay: off")
        assert parse(guest.reply()).rcode == REFUSED
    with PushClient.connect(world.home["printer"]) as guest:
        assert guest.request(tlv(STATE_REQUEST)).rcode == DSOTYPENI
