# SPDX-License-Identifier: GPL-3.0-or-later
"""Membership by HNCP, between knotd processes and against OpenSSL, tcpdump and hnetd's messages."""

import base64
import hashlib
import hmac
import json
import os
import re
import select
import shutil
import socket
import struct
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

from harness.errors import PATIENCE, Failure, eventually
from harness.mesh import SECRET

NEW_SECRET = base64.b64encode(b"another secret for the tests").decode()
CLIENT_PORT = 18232
REQUEST_NETWORK, REQUEST_NODE, ENDPOINT, NETWORK_STATE, NODE_STATE = range(1, 6)


def routers(router):
    return router.status()["mod-homenet-peer"]["routers"]


def order(router):
    return [each["id"] for each in routers(router)]


def own_id(router):
    return router.status()["mod-homenet-peer"]["id"]


def await_order(group, wanted):
    def check():
        if any(order(router) != wanted for router in group):
            raise Failure(f"expected {wanted}, not {[order(router) for router in group]}")

    eventually(check, PATIENCE)


def reload(router, option, value):
    router.server.config.set("mod-homenet-peer", option, value)
    router.server.write_config()
    assert router.server.tool("knotc", "reload").status == 0


def counter(router, name):
    words = router.server.tool("knotc", f"-f stats mod-homenet-peer.hncp-{name}").output.split()
    return int(words[-1])


def tlv(kind, value=b""):
    return struct.pack("!HH", kind, len(value)) + value + bytes(-len(value) % 4)


def split(data):
    while data:
        kind, size = struct.unpack_from("!HH", data)
        yield kind, data[4:4 + size]
        data = data[4 + size + -size % 4:]


def values(data, wanted):
    return [value for kind, value in split(data) if kind == wanted]


def md5(data):
    return hashlib.md5(data).digest()[:8]


def network_hash(states):
    return md5(b"".join(state[4:8] + state[12:20] for state in sorted(states)))


@contextmanager
def openssl(router, secret=SECRET):
    """Yields a function that sends a datagram by DTLS, and returns all up to the next summary."""
    key = hmac.digest(base64.b64decode(secret), b"knot-homenet dtls", "sha256")
    with router.client.network.entered():
        process = subprocess.Popen(
            ["openssl", "s_client", "-dtls1_2", "-quiet", "-psk", key.hex(), "-connect",
             f"{router.address}:8232", "-bind", f"0.0.0.0:{CLIENT_PORT}"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    assert process.stdin and process.stdout
    source, sink = process.stdout.fileno(), process.stdin.fileno()

    def read(patience=PATIENCE):
        data = b""
        while not values(data, NETWORK_STATE) and select.select([source], [], [], patience)[0]:
            if not (more := os.read(source, 65536)):
                break
            data += more
        return data

    def exchange(datagram, patience=PATIENCE):
        os.write(sink, datagram + tlv(REQUEST_NETWORK))
        return read(patience)

    with process:
        try:
            if secret == SECRET:
                assert values(read(), REQUEST_NETWORK)
            yield exchange
        finally:
            process.kill()


def dissect(folder, datagrams):
    """What tcpdump makes of these, as plain HNCP."""
    capture = struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 101)
    address = socket.inet_pton(socket.AF_INET6, "fe80::1")
    for datagram in datagrams:
        size = 8 + len(datagram)
        packet = struct.pack("!IHBB16s16s4H", 6 << 28, size, 17, 1, address, address, 8231, 8231,
                             size, 0) + datagram
        capture += struct.pack("<4I", 0, 0, len(packet), len(packet)) + packet
    return subprocess.run(["tcpdump", "-Z", "root", "-nKvvr", "-"], input=capture, cwd=folder,
                          capture_output=True, check=True).stdout.decode()


def test_a_home_through_a_crash_a_replacement_and_an_expulsion(make_mesh):
    mesh = make_mesh(3)
    first, second, third = mesh.routers
    first.server.start()
    first.clock.elapse(301)
    senior = own_id(first)
    second.server.start()
    mesh.await_reach([first, second])
    await_order([first, second], [senior, own_id(second)])
    third.server.start()
    mesh.await_reach(mesh.routers)
    ids = [own_id(router) for router in mesh.routers]
    await_order(mesh.routers, ids)
    table = first.server.tool("khomenet", "routers").output
    assert re.search(f"{ids[0]} .* this router\n{ids[1]} .* neighbour at fe80::2%t1\n"
                     f"{ids[2]} .* reached through {ids[1]}\n", table)

    reload(second, "hold-time", "2d")
    assert all(each["reachable"] for each in routers(second))
    assert counter(second, "sessions") == 0

    first.server.kill()
    first.server.start()
    mesh.await_reach(mesh.routers)
    await_order(mesh.routers, ids)

    # It knows the home with nobody to hear it from.
    third.server.stop()
    second.server.stop()
    mesh.await_reach([first], 3)
    first.server.stop()
    first.server.start()
    assert order(first) == ids

    second.server.start()
    shutil.rmtree(third.folder / "homenet")
    third.server.start()
    await_order(mesh.routers, [*ids, own_id(third)])

    for victim, complaint in [(ids[2], "new secret"), (ids[1], "new secret"), ("12", "8 hex"),
                              (ids[0], "this router"), ("00000000", "no router")]:
        result = first.server.tool("khomenet", f"routers expel {victim}")
        assert result.status != 0 and complaint in result.output
    for router in mesh.routers:
        reload(router, "secret", NEW_SECRET)
    mesh.await_reach(mesh.routers)
    assert third.server.tool("khomenet", f"routers expel {ids[2]}").status == 0
    await_order(mesh.routers, [*ids[:2], own_id(third)])
    first.server.stop()
    first.server.start()
    assert json.loads(first.server.tool("khomenet", "routers -j").output)["expelled"] == [ids[2]]


@pytest.mark.parametrize("address", ["192.168.101.2", "fd00:101::2"])
def test_a_listed_peer_with_a_cloned_storage(make_mesh, address):
    mesh = make_mesh(2)
    for router in mesh.routers:
        router.server.config.set("mod-homenet", "link", "[lan]")
    mesh[1].server.start()
    mesh[1].server.stop()
    (mesh[2].folder / "homenet").mkdir()
    shutil.copy(mesh[1].folder / "homenet/routers", mesh[2].folder / "homenet")
    mesh[1].server.config.set("mod-homenet-peer", "peer", f'["{address}", {mesh[1].address}]')
    mesh.start()
    assert own_id(mesh[1]) != own_id(mesh[2])
    assert address in [each["address"] for each in routers(mesh[1])]

    mesh[2].server.stop()
    mesh.await_reach([mesh[1]], 3)
    mesh[1].clock.elapse(86401)
    await_order([mesh[1]], [own_id(mesh[1])])


def test_openssl_gets_node_data_that_tcpdump_reads(make_mesh):
    mesh = make_mesh(2)
    with mesh[1].client.socket(socket.AF_INET6) as listener:
        listener.bind(("::", 8231))
        listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, struct.pack(
            "16sI", socket.inet_pton(socket.AF_INET6, "ff02::11"), mesh[1].client.index()))
        listener.settimeout(PATIENCE)
        mesh.start()
        multicast = listener.recv(2000)
    assert [kind for kind, _ in split(multicast)] == [ENDPOINT, NETWORK_STATE, 1010]

    with openssl(mesh[1]) as exchange:
        summary = exchange(b"")
        states = values(summary, NODE_STATE)
        assert values(summary, NETWORK_STATE) == [network_hash(states)]
        reply = exchange(b"".join(tlv(REQUEST_NODE, state[:4]) for state in states))
    whole = [state for state in values(reply, NODE_STATE) if state[20:]]
    assert sorted(state[:4].hex() for state in whole) == sorted(order(mesh[1]))
    for state in whole:
        assert state[12:20] == md5(state[20:])
        nested = [tlv(kind, value) for kind, value in split(state[20:])]
        assert nested == sorted(nested) and b"".join(nested) == state[20:]

    text = dissect(mesh[1].folder, [multicast, summary, reply])
    assert "invalid" not in text and "[|" not in text
    for wanted in ["Node endpoint", "Network state", "Node state", "Peer-NID", "Interval: 3.000s",
                   "User-agent: knot-homenet/", 'Name: "router"', "Private use: type=768"]:
        assert wanted in text, text


def test_a_host_without_the_secret_gets_nothing(make_mesh):
    mesh = make_mesh(2).start()
    router, host = mesh[1], mesh[1].client
    with openssl(router, NEW_SECRET) as exchange:
        assert exchange(b"", patience=0.3) == b""

    hello = tlv(ENDPOINT, b"host\0\0\0\1") + tlv(NETWORK_STATE, bytes(8)) + tlv(REQUEST_NETWORK)
    with host.socket(socket.AF_INET6) as sender:
        for address in "ff02::11", router.host.interfaces[0].link_local:
            for port in 8231, 8232:
                sender.sendto(hello + tlv(1010, bytes(12)), (address, port, 0, host.index()))
        assert not select.select([sender], [], [], 0.2)[0]
    assert counter(router, "ignored") >= 2
    assert [each["reachable"] for each in routers(router)] == [True, True]


def client_hello(cookie):
    """For ECDHE-PSK with ChaCha20 and X25519. The one with a cookie is the second."""
    number = 1 if cookie else 0
    body = (b"\xfe\xfd" + bytes(33) + bytes([len(cookie)]) + cookie
            + bytes.fromhex("0002 ccac 0100 0008 000a 0004 0002 001d"))
    message = struct.pack("!BxHH4xH", 1, len(body), number, len(body)) + body
    return struct.pack("!BH6xHH", 22, 0xfefd, number, len(message)) + message


def test_a_cookie_holds_for_a_minute_whenever_it_was_made(make_mesh, world):
    router = make_mesh(1).start()[1]
    server_hello, verify_request = 2, 3
    with ExitStack() as stack:
        # The end of a period falls into one of the first two spans.
        for seconds, wanted in (31, server_hello), (31, server_hello), (121, verify_request):
            client = stack.enter_context(router.client.socket(socket.AF_INET))
            client.settimeout(PATIENCE)
            client.connect((router.address, 8232))
            client.send(client_hello(b""))
            cookie = client.recv(2000)[28:]
            world.play(f"STEP 1 TIME_PASSES ELAPSE {seconds}")
            client.send(client_hello(cookie))
            assert client.recv(2000)[13] == wanted


def test_a_session_outlives_records_that_are_not_its_own(make_mesh):
    router = make_mesh(1).start()[1]
    with router.client.network.entered():
        raw = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_UDP)
    with raw, openssl(router) as exchange:
        for kind in 20, 21, 22, 23, 24, 99:
            for version, epoch in (0xfefd, 0), (0xfefd, 1), (0xfefd, 2), (0x0303, 1):
                for body in b"", b"\2\x28", bytes(40), bytes(16500):
                    record = struct.pack("!BHHHIH", kind, version, epoch, 1, 0, len(body)) + body
                    raw.sendto(struct.pack("!4H", CLIENT_PORT, 8232, 8 + len(record), 0) + record,
                               (router.address, 0))
                assert values(exchange(b""), NETWORK_STATE), (kind, version, epoch)


def test_recorded_node_data_counts_only_with_its_hash(make_mesh, recordings):
    def recorded(name):
        return values((recordings / f"hncp/{name}.bin").read_bytes(), NODE_STATE)

    final = recorded("node-state-alpha") + recorded("node-state-beta")
    assert network_hash(final).hex() == "e197a5835f796581"
    stale, fresh = recorded("node-state-stale-hash")[0], recorded("node-state-fresh-hash")[0]

    mesh = make_mesh(1).start()
    with openssl(mesh[1]) as exchange:
        def asked_for(states):
            mesh[1].clock.elapse(0.2)
            return values(exchange(b"".join(tlv(NODE_STATE, each) for each in states)),
                          REQUEST_NODE)

        assert asked_for([stale, fresh[:20]]) == [fresh[:4]]
        assert asked_for([fresh, fresh[:20]]) == []
        assert sorted(asked_for(recorded("multicast-changed"))) == sorted(s[:4] for s in final)
        assert asked_for(final + recorded("multicast-changed")) == []
        for path in sorted((recordings / "hncp").iterdir()):
            assert values(exchange(path.read_bytes()), NETWORK_STATE), path
    assert counter(mesh[1], "ignored") == 0
    assert len(routers(mesh[1])) == 1


@pytest.mark.parametrize("content, complaint, kept", [
    ("{", "is damaged and set aside", "routers.damaged"),
    ('{"format": "knot-homenet-routers", "version": 2}', "written by a later release", "routers")])
def test_a_file_that_cannot_be_used_is_kept(make_mesh, content, complaint, kept):
    mesh = make_mesh(1)
    folder = mesh[1].folder / "homenet"
    folder.mkdir()
    (folder / "routers").write_text(content)
    mesh.start()[1].server.stop()
    assert complaint in mesh[1].server.log()
    assert (folder / kept).read_text() == content


def test_bad_options(make_mesh):
    server = make_mesh(1)[1].server
    for option, value in [("secret", ""), ("secret", "c2hvcnQ="), ("peer", "example.org"),
                          ("peer", '"fe80::1"'), ("peer", "224.0.0.1")]:
        server.config.set("mod-homenet-peer", "secret", SECRET)
        server.config.set("mod-homenet-peer", option, value)
        server.write_config()
        result = server.tool("knotc", "conf-check")
        assert result.status != 0 and f"option '{option}'" in result.output
