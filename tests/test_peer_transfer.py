# SPDX-License-Identifier: GPL-3.0-or-later
"""Routers' zones on the wire, as dnspython reads them through OpenSSL, and between real routers."""

import base64
import hmac
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

import dns.message
import dns.query
import dns.rcode
import dns.rdatatype
import dns.versioned
import dns.xfr
import pytest

from harness.errors import Failure, eventually
from harness.mesh import SECRET

PORT = 8232
ROW = 65280


def key_of(secret):
    return hmac.digest(base64.b64decode(secret), b"knot-homenet transfer", "sha256")


@contextmanager
def connect(router, key=key_of(SECRET), options=("-tls1_3", "-alpn", "dot"), port=PORT):
    ours, theirs = socket.socketpair()
    with theirs, router.client.network.entered():
        process = subprocess.Popen(
            ["openssl", "s_client", "-quiet", "-connect", f"{router.address}:{port}",
             "-psk", key.hex(), *options],
            stdin=theirs, stdout=theirs, stderr=subprocess.DEVNULL)
    with ours:
        ours.settimeout(10)
        try:
            yield ours
        finally:
            process.kill()
            process.wait()


def exchange(stream, query):
    dns.query.send_tcp(stream, query)
    return dns.query.receive_tcp(stream)[0]


def follow(stream, zone):
    """Brings a zone up to date, and returns the messages that did so."""
    query, serial = dns.xfr.make_query(zone)
    kind = query.question[0].rdtype
    dns.query.send_tcp(stream, query)
    messages = []
    with dns.xfr.Inbound(zone, kind, serial) as inbound:
        while not messages or not inbound.process_message(messages[-1]):
            size = int.from_bytes(stream.recv(2, socket.MSG_WAITALL), "big")
            wire = b""
            while len(wire) < size:
                wire += stream.recv(size - len(wire))
            messages.append(dns.message.from_wire(wire, xfr=True, origin=zone.origin,
                                                  one_rr_per_rrset=True))
    return messages


def transfer(router):
    return router.status()["mod-homenet-peer"]["transfer"]


def zone_of(router):
    return dns.versioned.Zone(router.status()["mod-homenet-peer"]["id"] + ".peer.invalid")


def give_leases(router, names):
    network = router.address.rpartition(".")[0]
    path = router.folder / "leases"
    path.with_suffix(".new").write_text("".join(
        f"0 02:00:00:00:01:{number:02x} {network}.{number} {name} *\n"
        for number, name in enumerate(names, 20)))
    path.with_suffix(".new").rename(path)
    router.server.config.set("mod-homenet-import", "leases", str(path))


def await_name(world, name, answer, client):
    world.play(f"STEP 1 AWAIT 15 ASK {name}.home.arpa A FROM {client} => {answer}")


def await_same_zones(mesh):
    def check():
        lists = [sorted((zone["router"], zone["incarnation"], zone["serial"], zone["rows"])
                        for zone in transfer(router)["zones"]) for router in mesh.routers]
        if any(each != lists[0] or len(each) != len(lists) for each in lists):
            raise Failure(f"the zones differ: {lists}")

    eventually(check, 15)


def test_dnspython_follows_a_zone_at_a_router_that_holds_a_copy(make_mesh, world):
    mesh = make_mesh(2)
    names = [f"host{number}" for number in range(150)]
    give_leases(mesh[1], names)
    mesh.start()
    await_name(world, "host149", "192.168.1.169", "c2")

    with connect(mesh[2]) as stream:
        zone = zone_of(mesh[1])
        assert len(follow(stream, zone)) > 1
        assert sum(b"host" in row.data for row in zone.find_rdataset("@", ROW)) == len(names)

        give_leases(mesh[1], ["renamed", *names[1:-1]])
        await_name(world, "renamed", "192.168.1.20", "c2")
        await_name(world, "host149", "NXDOMAIN", "c2")
        await_same_zones(mesh)
        [message] = follow(stream, zone)
        assert message.answer[1].rdtype == dns.rdatatype.SOA and len(message.answer) < 30
        whole = zone_of(mesh[1])
        follow(stream, whole)
        assert zone == whole
        assert len(follow(stream, zone)[0].answer) == 1

        reply = exchange(stream, dns.message.make_query(zone.origin, "SOA"))
        assert reply.answer[0][0].serial == transfer(mesh[1])["zones"][0]["serial"]
        later = dns.message.make_query(zone.origin, "SOA")
        later.use_edns(1)
        for query, rcode in (
                (dns.message.make_query("00000001.peer.invalid", "AXFR"), dns.rcode.NOTAUTH),
                (dns.message.make_query("host1.home.arpa", "A"), dns.rcode.REFUSED),
                (dns.message.make_query(zone.origin, "IXFR"), dns.rcode.FORMERR),
                (later, dns.rcode.BADVERS)):
            assert exchange(stream, query).rcode() == rcode

    query = dns.message.make_query(zone.origin, "SOA")
    for arguments in ({"key": bytes(32)}, {"options": ["-tls1_2", "-alpn", "dot"]},
                      {"options": ["-tls1_3"]}):
        with connect(mesh[2], **arguments) as stream, pytest.raises((EOFError, ConnectionError)):
            exchange(stream, query)
    said = mesh[2].client.run(f"openssl s_client -tls1_2 -connect {mesh[2].address}:{PORT}").output
    assert "SSL alert number" in said
    world.play(f"STEP 1 ASK {zone.origin} SOA => REFUSED")


def test_rows_get_through_silent_clients_loss_a_cut_and_a_restart(make_mesh, world):
    mesh = make_mesh(3)
    give_leases(mesh[1], ["first"])
    mesh.start()
    await_name(world, "first", "192.168.1.20", "c3")

    with ExitStack() as stack:
        silent = [stack.enter_context(mesh[2].client.socket(socket.AF_INET, socket.SOCK_STREAM))
                  for _ in range(30)]
        for each in silent:
            each.settimeout(3)
            each.connect((mesh[2].address, PORT))
        assert silent[0].recv(1) == b""

        mesh.disturb(1, 20)
        give_leases(mesh[1], ["first", "lossy"])
        await_name(world, "lossy", "192.168.1.21", "c3")
        mesh.disturb(1, 0)

    # Only the end that has something to send learns that the connection is dead.
    await_same_zones(mesh)
    before = transfer(mesh[3])["counters"]
    mesh.disturb(2)
    give_leases(mesh[1], ["first", "missed"])

    def check_noticed():
        if sum(each["connected"] for each in transfer(mesh[2])["connections"]) != 1:
            raise Failure("still connected")

    eventually(check_noticed, 15)
    mesh.disturb(2, 0)
    healed = time.monotonic()
    await_name(world, "missed", "192.168.1.21", "c3")
    assert time.monotonic() - healed < 5
    assert transfer(mesh[3])["counters"]["axfr-received"] == before["axfr-received"]

    # The others hold a zone of a later start than the writer can know of.
    for count in "knot-homenet-starts 1\n41\n", "damaged":
        mesh[1].server.kill()
        (mesh[1].folder / "homenet/starts").write_text(count)
        give_leases(mesh[1], ["first", f"after{len(count)}"])
        mesh[1].server.start()
        await_name(world, f"after{len(count)}", "192.168.1.21", "c3")
    assert (mesh[1].folder / "homenet/starts").read_text().split()[-1] == "43"
    await_same_zones(mesh)


def test_large_zones_cross_and_a_reload_changes_the_port_and_the_key(make_mesh, world):
    mesh = make_mesh(2)
    text = f'"{"x" * 250}" ' * 4
    for number, router in enumerate(mesh.routers):
        (router.folder / "home.arpa.zone").write_text("@ 60 SOA ns admin 1 1 1 1 60\n" + "".join(
            f"text{number}-{each} 60 TXT {text}\n" for each in range(2000)))
        router.server.config.zones.append("home.arpa")
        give_leases(router, [f"first{number}"])
    mesh.start()
    await_name(world, "first0", "192.168.1.20", "c2")
    await_same_zones(mesh)
    assert all(zone["bytes"] > 2_000_000 for zone in transfer(mesh[1])["zones"])

    before = transfer(mesh[2])["counters"]["transfer-bytes-received"]
    for router in mesh.routers:
        router.server.config.set("mod-homenet-peer", "transfer-port", "9000")
        router.server.config.set("mod-homenet-peer", "secret", SECRET[::-1])
        router.server.write_config()
        assert router.server.tool("knotc", "reload").status == 0
    give_leases(mesh[1], ["first0", "second"])
    await_name(world, "second", "192.168.1.21", "c2")
    assert transfer(mesh[2])["counters"]["transfer-bytes-received"] - before < 100_000

    query = dns.message.make_query(zone_of(mesh[1]).origin, "SOA")
    with connect(mesh[1], key_of(SECRET[::-1]), port=9000) as stream:
        assert exchange(stream, query).answer
    with connect(mesh[1], port=9000) as stream, pytest.raises((EOFError, ConnectionError)):
        exchange(stream, query)
