# SPDX-License-Identifier: GPL-3.0-or-later
"""Signed queries from outside: who gets the inside view, and `khomenet away` and `query`."""

import json
import socket
import struct

import dns.message
import dns.name
import dns.rcode
import pytest

from harness import sig0
from harness.client import ROUTE_OPTIONS
from harness.text import Options

HOME = """
mod-homenet.global-name: example.org
mod-homenet.away: on
module: mod-homenet-update
zone: example.org
| www A 198.51.100.80
zone: home.arpa
| nas A 192.168.1.5
| Shelf._smb._tcp SRV 0 0 445 nas
FOR 1..40 | big TXT "${i} makes this set too large for one datagram"
before: ON laptop echo nameserver 192.168.1.1 >/etc/resolv.conf
CONFIG_END
STEP 1 AWAIT ASK nas.example.org A => 192.168.1.5
"""
APPROVED = HOME + """
STEP 2 SRP laptop LEASE 60/120 => NOERROR
STEP 3 SRP desk FROM desk => NOERROR
STEP 4 KHOMENET away approve laptop
"""
LAPTOP = sig0.named_key("laptop")


def query(name="nas.example.org"):
    return dns.message.make_query(name, "A", use_edns=0).to_wire()


def sign(world, wire, key=LAPTOP, signer="laptop.home.arpa", skew=0):
    return sig0.sign(wire, key, dns.name.from_text(signer), world.clock.now() + skew)


def sign_for(wire, inception, expiration):
    """The same key and tag, but any times."""
    start = (struct.pack("!HBBIIIH", 0, 13, 0, 0, expiration, inception, LAPTOP.tag)
             + dns.name.from_text("laptop.home.arpa").to_wire())
    data = start + LAPTOP.signature(start + wire)
    return wire[:11] + b"\2" + wire[12:] + struct.pack("!BHHIH", 0, 24, 255, 0, len(data)) + data


def send(world, wire, route=""):
    words = f"FROM outsider {route}".split()
    exchange = world.client.send(wire, Options(words, ROUTE_OPTIONS))
    try:
        return exchange.channel.receive(None, exchange.sent + exchange.timeout)[0]
    finally:
        exchange.close()


def is_ignored(world, signed, wire, route=""):
    """Is the reply that to the unsigned query? The public serial may move meanwhile."""
    before, reply, after = (send(world, each, route) for each in (wire, signed, wire))
    return reply in (before, after)


def is_admitted(world, route="", **signing):
    reply = dns.message.from_wire(send(world, sign(world, query(), **signing), route))
    assert reply.rcode() == (dns.rcode.NOERROR if reply.answer else dns.rcode.NXDOMAIN)
    return "192.168.1.5" in str(reply)


def approved_keys(world):
    return json.loads(world.home.router.run("khomenet -c knot.conf away --json").output)["keys"]


def test_only_a_timely_signature_by_an_approved_key_opens_the_inside(play):
    world = play(APPROVED)
    for route in "", "TCP", "IPV6":
        assert is_admitted(world, route)
    assert is_admitted(world, signer="laptop.example.org")
    assert is_admitted(world, skew=290) and is_admitted(world, skew=-290)

    wire, now = query("NAS.example.org"), int(world.clock.now())
    good = sign(world, wire)
    assert not is_ignored(world, good, wire)
    assert not is_ignored(world, sign_for(wire, now - 10, now + 890), wire)
    for case, signed in {
        "spoiled": sig0.spoil(good),
        "of another question": good[:len(wire)] + sign(world, query("www.example.org"))[len(wire):],
        "no signature": good[:len(wire) + 9] + b"\0\x24" + good[len(wire) + 11:-64],
        "expired": sign(world, wire, skew=-310),
        "early": sign(world, wire, skew=310),
        "too lasting": sign_for(wire, now - 10, now + 891),
        "timeless": sign_for(wire, 0, 0),
        "not approved": sign(world, wire, sig0.named_key("desk"), "desk.home.arpa"),
        "another's key": sign(world, wire, sig0.named_key("desk")),
        "another's name": sign(world, wire, signer="desk.home.arpa"),
        "a foreign name": sign(world, wire, signer="laptop.example.net"),
        "not last": good[:11] + b"\3" + good[12:] + b"\0\0\x10\0\1\0\0\0\0\0\1\0",
    }.items():
        for route in "", "TCP":
            assert is_ignored(world, signed, wire, route), case

    transfer = dns.message.make_query("example.org", "AXFR").to_wire()
    for other in query("nas.home.arpa"), query("example.net"), transfer:
        assert is_ignored(world, sign(world, other), other, "TCP")
    # Newer versions of libknot drop the SIG with no signature before we see it.
    world.play("STEP 1 COUNTER mod-homenet.away-admitted 8\n"
               "STEP 2 COUNTER mod-homenet.away-rejected 20..22")

    world.clock.set(1000)
    assert not is_admitted(world)
    assert is_ignored(world, sign_for(wire, 0, 0), wire)
    world.clock.set(now)
    world.play("STEP 1 RELOAD\nmod-homenet.away: off\n"
               "STEP 2 KHOMENET away\nCONTAINS laptop.home.arpa.\nCONTAINS is off")
    assert is_ignored(world, good, wire)


def test_an_approval_outlives_the_lease_and_a_crash_until_it_is_revoked(play):
    world = play(APPROVED)
    key, = approved_keys(world)
    assert (key["name"], key["tag"], key["registered"]) == ("laptop.home.arpa.", LAPTOP.tag, True)

    world.play("""
STEP 1 SERVER KILL
STEP 2 SERVER START
STEP 3 TIME_PASSES ELAPSE 121
STEP 4 AWAIT SRP laptop KEY thief => NOERROR
STEP 5 RELOAD
STEP 6 KHOMENET status
CONTAINS enabled yes, keys 1""")
    assert approved_keys(world) == [{**key, "registered": False}]
    assert is_admitted(world) and not is_admitted(world, key=sig0.named_key("thief"))

    world.play(f"STEP 1 KHOMENET away revoke LAPTOP.example.org\n"
               f"CONTAINS revoked the key {key['fingerprint']} of laptop.home.arpa.")
    assert not is_admitted(world)
    world.play("STEP 1 SERVER KILL\nSTEP 2 SERVER START\nSTEP 3 KHOMENET away\nCONTAINS no key")
    assert not is_admitted(world)

    world.play("STEP 1 KHOMENET away approve laptop.home.arpa")
    assert is_admitted(world, key=sig0.named_key("thief")) and not is_admitted(world)


def test_bad_signatures_are_rationed_and_lock_nobody_out(play):
    world = play(APPROVED)
    wire = query()
    public, bad = send(world, wire), sig0.spoil(sign(world, wire))
    assert is_admitted(world, "IPV6")
    with world.home["outsider"].socket(socket.AF_INET) as sock:
        sock.settimeout(5)
        for _ in range(500):
            sock.sendto(bad, ("203.0.113.1", 53))
            assert sock.recv(4096)[:len(wire)] == public[:len(wire)]
    world.play("STEP 1 COUNTER mod-homenet.away-throttled >=300")
    assert is_admitted(world, "TCP") and is_admitted(world, "IPV6") and is_admitted(world)


def test_khomenet_query_finds_the_routers_that_it_met_at_home(play):
    world = play(HOME + """
STEP 2 RUN ON laptop khomenet register --once --key key.pem
STEP 3 RUN ON outsider khomenet query -k key.pem --state routers nas.example.org
STATUS 1
CONTAINS no name server
STEP 4 RUN ON laptop khomenet query -k key.pem --state routers nas
CONTAINS remembered the router
MATCHES ^nas.example.org.*192.168.1.5$
STEP 5 RUN ON laptop khomenet query -k key.pem --state routers --remember >said""")
    home, = json.loads((world.folder / "routers").read_text())["homes"]
    ask = "RUN ON outsider khomenet query -k key.pem --state routers -n laptop"
    world.play(f"""
RANGE_BEGIN 0 99 192.0.2.53
ANSWER {home["routers"][0]} 60 AAAA 2001:db8:ffff::99
ANSWER {home["routers"][0]} 60 A 203.0.113.1
OTHERWISE NXDOMAIN
RANGE_END
STEP 1 RUN ON outsider echo nameserver 192.0.2.53 >/etc/resolv.conf
STEP 2 {ask} nas.example.org
STATUS 1
CONTAINS NXDOMAIN from 203.0.113.1
STEP 3 KHOMENET away approve laptop
CONTAINS {(world.folder / "said").read_text().split()[-1]}
STEP 4 {ask} nas.example.org
CONTAINS no reply from 2001:db8:ffff::99
MATCHES ^nas.example.org.*192.168.1.5$
STEP 5 RUN ON outsider echo nameserver 203.0.113.1 >/etc/resolv.conf
STEP 5 AWAIT {ask} big TXT
TIMES 40 too large
STEP 6 RUN ON outsider khomenet query -k key.pem --state none -n laptop --server 203.0.113.1 \
--tcp shelf._smb._tcp.example.org SRV
CONTAINS asked as laptop.home.arpa.
CONTAINS 0 0 445 nas.example.org.
STEP 7 RUN ON outsider echo nameserver 192.0.2.53 >/etc/resolv.conf
STEP 7 {ask} nas.example.net
STATUS 1
CONTAINS no routers are remembered
STEP 8 {ask} nas AXFR
STATUS 2
STEP 9 {ask} --forget example.org
STEP 10 {ask} nas.example.org
STATUS 1
CONTAINS no routers are remembered
STEP 11 RELOAD
module: mod-homenet-sign
STEP 12 {ask} --server 2001:db8:ffff::1 --dnssec nas.example.org
CONTAINS RRSIG""")


@pytest.mark.parametrize("algorithm", ["ED25519", "RSASHA256"])
def test_a_key_from_nsupdate_and_a_query_from_perl(play, algorithm):
    play(HOME + f"""
STEP 2 RUN ON desk
| key=$(dnssec-keygen -q -T KEY -n HOST -a {algorithm} desk.home.arpa)
| printf '%s\\n' 'server 192.168.1.1' 'zone home.arpa' "add $(sed 's/ IN / 60 /' $key.key)" send |
|   nsupdate -k $key.private
STEP 3 WRITE ask.pl
| use Net::DNS::SEC;
| my $query = Net::DNS::Packet->new("nas.example.org", "A");
| $query->sign_sig0(glob "Kdesk*.private");
| Net::DNS::Resolver->new(nameservers => ["203.0.113.1"])->send($query)->print;
STEP 4 RUN ON outsider perl ask.pl
CONTAINS NXDOMAIN
STEP 5 KHOMENET away approve desk
STEP 6 RUN ON outsider perl ask.pl
CONTAINS 192.168.1.5""")
