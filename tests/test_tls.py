# SPDX-License-Identifier: GPL-3.0-or-later
"""The TLS listener: other people's clients, certificates, and clients that misbehave."""

import base64
import hashlib
import os
import re
import socket
import ssl
import subprocess
from contextlib import ExitStack, suppress
from typing import Any, Callable, Optional

import dns.edns
import dns.message
import dns.rcode
import pytest

from harness.errors import Failure, eventually
from harness.player import Player

Play = Callable[[str], Player]

PORT = 8853
LISTENING = """
STEP 1 AWAIT ASK _dnssd-srp-tls._tcp.home.arpa SRV => 0 0 8853 router.home.arpa
"""
PLAIN = "module: mod-homenet-update\nCONFIG_END" + LISTENING
MAKE_PAIR = ("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
             " -subj /CN=home -addext subjectAltName=DNS:router.home.arpa"
             " -keyout key.pem -out cert.pem")
OPERATORS_PAIR = f"""
module: mod-homenet-update
mod-homenet.tls-cert: ${{DIR}}/cert.pem
mod-homenet.tls-key: ../key.pem
before: {MAKE_PAIR}
"""


def dial(world: Player, host: str = "laptop", source: str = "") -> socket.socket:
    sock = world.home[host].socket(socket.AF_INET, socket.SOCK_STREAM)
    sock.settimeout(10)
    if source:
        world.home[host].ensure_address(source)
        sock.bind((source, 0))
    router = world.home.router.interface(world.home[host].interface().link)
    sock.connect((router.ipv4, PORT))
    return sock


def trusting() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    return context


def connect(world: Player, host: str = "laptop",
            context: Optional[ssl.SSLContext] = None) -> ssl.SSLSocket:
    return (context or trusting()).wrap_socket(dial(world, host),
                                               server_hostname="router.home.arpa")


def framed(name: str, kind: str = "A", **options: Any) -> bytes:
    wire = dns.message.make_query(name, kind, **options).to_wire()
    return len(wire).to_bytes(2, "big") + wire


def read_exactly(sock: socket.socket, size: int) -> bytes:
    data = b""
    while len(data) < size:
        piece = sock.recv(size - len(data))
        assert piece, "the connection ended"
        data += piece
    return data


def read_wire(sock: socket.socket) -> bytes:
    return read_exactly(sock, int.from_bytes(read_exactly(sock, 2), "big"))


def read_reply(sock: socket.socket) -> dns.message.Message:
    return dns.message.from_wire(read_wire(sock))


def check_answers(sock: socket.socket) -> None:
    sock.sendall(framed("router.home.arpa"))
    assert "192.168.1.1" in read_reply(sock).answer[0].to_text()


def check_closed(sock: socket.socket) -> None:
    with suppress(ConnectionResetError):
        assert sock.recv(1) == b""


def status(world: Player) -> Any:
    return world.server.command("status")["result"]["modules"]["mod-homenet"]


def await_status(world: Player, key: str, value: object) -> None:
    def check() -> None:
        if (seen := status(world)[key]) != value:
            raise Failure(f"{key} is {seen}, not {value}")
    eventually(check, 10)


def pin_shown(world: Player) -> str:
    """Of the certificate that a new connection gets, worked out by OpenSSL."""
    with connect(world) as sock:
        certificate = sock.getpeercert(binary_form=True)
    key = subprocess.run(["openssl", "x509", "-inform", "DER", "-noout", "-pubkey"],
                         input=certificate, capture_output=True, check=True).stdout
    info = base64.b64decode(b"".join(key.splitlines()[1:-1]))
    return base64.b64encode(hashlib.sha256(info).digest()).decode()


def test_kdig_dig_and_gnutls_cli(play: Play) -> None:
    world = play(PLAIN)
    pin = status(world)["tls_pin"]
    world.play(f"""
STEP 2 KHOMENET status
CONTAINS {pin}
STEP 3 RUN ON laptop kdig @192.168.1.1 -p {PORT} +tls-pin={pin} router.home.arpa A
CONTAINS 192.168.2.1
CONTAINS Received 468 B
STEP 4 RUN ON laptop kdig @192.168.1.1 -p {PORT} +tls-pin={"A" * 43}= router.home.arpa A
STATUS 1
STEP 5 RUN ON laptop kdig @fe80::1%eth0 -p {PORT} +tls +nopadding router.home.arpa A
CONTAINS 192.168.2.1
LACKS PADDING
STEP 6 RUN ON cam dig @fd00:2::1 -p {PORT} +tls +short router.home.arpa AAAA
CONTAINS fd00:1::1
STEP 7 RUN ON laptop gnutls-cli --insecure --alpn dot --resume -p {PORT} 192.168.1.1
CONTAINS Application protocol: dot
CONTAINS EC/ECDSA key 256 bits
CONTAINS pin-sha256="{pin}"
CONTAINS This is a resumed session
STEP 8 RUN ON laptop gnutls-cli --insecure --priority NORMAL:-VERS-TLS1.3 -p {PORT} 192.168.1.1
CONTAINS (TLS1.2
STEP 9 RUN ON laptop
| gnutls-cli --insecure --priority NORMAL:-VERS-ALL:+VERS-TLS1.1 -p {PORT} 192.168.1.1
STATUS 1
CONTAINS Received alert
""")


def test_knotd_is_asked_at_the_address_that_the_client_chose(play: Play) -> None:
    addresses = [f"192.168.1.{number}" for number in range(101, 121)] + ["fd00:1::53"]
    listen = ", ".join(f'"{each}"' for each in ["192.168.1.1", "127.0.0.1", *addresses])
    world = play("".join(f"before: ip address add {each} dev lan {'nodad' * (':' in each)}\n"
                         for each in addresses) + f"server.listen: [{listen}]\n" + PLAIN)
    for chosen, reached in [("192.168.1.120", "192.168.1.120"), ("fd00:1::53", "fd00:1::53"),
                            ("192.168.2.1", "127.0.0.1")]:
        world.play(f"""
STEP 1 RUN nft 'table inet seen {{ chain out {{ type filter hook output priority 0; \
ip{"6" * (":" in reached)} daddr {reached} tcp dport 53 counter; }}; }}'
STEP 2 ASK router.home.arpa A TLS TO {chosen}@{PORT}
STEP 3 RUN nft list table inet seen && nft delete table inet seen
MATCHES packets [1-9]
""")


def test_the_self_made_pair_lasts_and_is_replaced_if_damaged(play: Play) -> None:
    world = play("val-override-timestamp: 60\n" + PLAIN)
    file = world.folder / "homenet/tls.pem"
    assert file.stat().st_mode & 0o777 == 0o600
    with connect(world, context=ssl.create_default_context(cafile=file)) as sock:
        check_answers(sock)
    pin = pin_shown(world)

    world.play("STEP 2 SERVER RESTART" + LISTENING)
    assert pin_shown(world) == pin == status(world)["tls_pin"]

    former = file.read_bytes()
    file.write_bytes(former[:400])
    world.play("STEP 3 SERVER RESTART" + LISTENING + "STEP 4 LOG TIMES 1 tls.pem' is damaged")
    assert pin_shown(world) != pin

    # As from two routers: one subject, and two keys.
    (world.folder / "former.pem").write_bytes(former)
    (world.folder / "both.pem").write_bytes(former + file.read_bytes())
    for purpose in "sslserver", "sslclient":
        world.play(f"STEP 5 RUN openssl verify -purpose {purpose} -CAfile both.pem"
                   f" former.pem {file}")


def test_a_reload_renews_the_certificate_and_keeps_connections(play: Play) -> None:
    world = play(OPERATORS_PAIR + "CONFIG_END" + LISTENING)
    assert not (world.folder / "homenet/tls.pem").exists()
    first = pin_shown(world)
    with connect(world) as early:
        world.play(f"STEP 2 RUN {MAKE_PAIR}\nSTEP 3 RELOAD\nSTEP 4 AWAIT LOG TIMES 2 key pin")
        renewed = ssl.create_default_context(cafile=world.folder / "cert.pem")
        with connect(world, context=renewed) as late:
            check_answers(late)
        second = pin_shown(world)
        assert first != second == status(world)["tls_pin"]

        world.play(f"""
STEP 5 RUN {MAKE_PAIR.replace("cert.pem", "other.pem")}
STEP 6 RELOAD
STEP 7 AWAIT LOG MATCHES error.*tls-key.*do not match.*keeping the earlier certificate
""")
        assert pin_shown(world) == second
        check_answers(early)


def test_an_rsa_certificate_comes_with_its_chain(play: Play) -> None:
    world = play(OPERATORS_PAIR + "start: no\nCONFIG_END" + """
STEP 1 RUN
| mv key.pem ca.key; mv cert.pem ca.pem
| openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=leaf -CA ca.pem -CAkey ca.key \\
|     -keyout key.pem -out cert.pem
| cat ca.pem >>cert.pem
STEP 1 SERVER START""" + LISTENING)
    world.play(f"""
STEP 2 RUN ON laptop gnutls-cli --insecure -p {PORT} 192.168.1.1
CONTAINS list of 2 certificates
MATCHES CN=leaf.*RSA key 2048 bits.*pin-sha256="{re.escape(status(world)["tls_pin"])}"
""")


def test_a_port_that_is_taken_is_tried_again(play: Play) -> None:
    world = play("module: mod-homenet-update\nstart: no\nCONFIG_END")
    with world.home.router.socket(socket.AF_INET, socket.SOCK_STREAM) as other:
        other.bind(("192.168.1.1", PORT))
        other.listen()
        world.play("""
STEP 1 SERVER START
STEP 2 AWAIT LOG CONTAINS failed to listen on tls-port 8853 (address already in use)
STEP 3 ASK _dnssd-srp._tcp.home.arpa SRV => 0 0 53 router.home.arpa
STEP 4 ASK _dnssd-srp-tls._tcp.home.arpa SRV => NODATA
STEP 5 TIME_PASSES ELAPSE 11
STEP 6 LOG TIMES 1 failed to listen
""")
        assert status(world)["tls"] == "failed"
    world.play("STEP 7 TIME_PASSES ELAPSE 11" + LISTENING)
    assert status(world)["tls_error"] is None


def test_only_inside_clients_get_in_and_stay(play: Play) -> None:
    world = play(PLAIN)
    with dial(world, "outsider") as outsider:
        check_closed(outsider)
    with connect(world, "cam") as cam, connect(world) as laptop:
        check_answers(cam)
        world.play("STEP 2 RELOAD\nmod-homenet.link: [lan]")
        check_closed(cam)
        check_answers(laptop)


def test_pipelined_replies_come_as_they_are_ready(play: Play) -> None:
    world = play("forward-addr: 203.0.113.99\n" + PLAIN)
    with world.home["outsider"].socket(socket.AF_INET) as upstream, connect(world) as sock:
        upstream.settimeout(10)
        upstream.bind(("203.0.113.99", 53))
        sock.sendall(framed("tea.example", options=[dns.edns.GenericOption("PADDING", b"")])
                     + 300 * framed("router.home.arpa", use_edns=0))
        for _ in range(300):
            reply = read_reply(sock)
            assert reply.answer and not reply.options

        query, router = upstream.recvfrom(512)
        denial = dns.message.make_response(dns.message.from_wire(query))
        denial.set_rcode(dns.rcode.NXDOMAIN)
        upstream.sendto(denial.to_wire(), router)
        wire = read_wire(sock)
        assert len(wire) == 468 and dns.message.from_wire(wire).rcode() == dns.rcode.NXDOMAIN


def test_replies_follow_a_goodbye(play: Play) -> None:
    world = play(PLAIN)
    (world.folder / "query").write_bytes(framed("router.home.arpa"))
    world.play(f"""
STEP 2 RUN ON laptop
| gnutls-cli --insecure --logfile=/dev/null -p {PORT} 192.168.1.1 <query | od -An -v -tu1 -w999
MATCHES 192 +168 +1 +1
""")


def test_bad_input(play: Play) -> None:
    world = play(PLAIN)
    with connect(world) as sock:
        for byte in framed("router.home.arpa"):
            sock.sendall(bytes([byte]))
        wire = read_wire(sock)
        sock.sendall(100 * (len(wire).to_bytes(2, "big") + wire))
        check_answers(sock)
        cut_short = framed("router.home.arpa", use_edns=0)[2:-1]
        sock.sendall(len(cut_short).to_bytes(2, "big") + cut_short)
        assert read_reply(sock).rcode() == dns.rcode.FORMERR
    with connect(world) as sock:
        sock.sendall(b"\0\3abc")
        check_closed(sock)
    with connect(world) as sock:
        check_answers(sock)
        os.write(sock.fileno(), b"\x17\3\3\0\x20" + bytes(32))
        with pytest.raises(ssl.SSLError, match="BAD_RECORD_MAC"):
            sock.recv(1)
    with dial(world) as sock:
        sock.sendall(framed("router.home.arpa"))
        with suppress(ConnectionResetError):
            assert b"home" not in sock.recv(512)
    await_status(world, "tls_connections", 0)


def test_silence_and_trickles_time_out(play: Play) -> None:
    world = play(PLAIN)
    with dial(world) as mute, connect(world) as trickling, connect(world) as active:
        check_answers(trickling)
        check_answers(active)
        world.play("STEP 2 TIME_PASSES ELAPSE 16")
        check_closed(mute)
        trickling.sendall(framed("router.home.arpa")[:9])
        check_answers(active)
        world.play("STEP 3 TIME_PASSES ELAPSE 16")
        check_closed(trickling)
        check_answers(active)


def test_connections_are_limited_by_source_and_in_all(play: Play) -> None:
    world = play(PLAIN)
    sources = [f"192.168.1.{100 + i}" for i in range(8)]
    for source in sources:
        world.home["laptop"].ensure_address(source)
    with ExitStack() as stack:
        held = [stack.enter_context(dial(world, source=sources[0])) for _ in range(17)]
        check_closed(held[16])
        for i, source in enumerate(sources[1:]):
            held += [stack.enter_context(dial(world, source=source)) for _ in range(16)]
            await_status(world, "tls_connections", 16 * (i + 2))
        with connect(world, "desk") as newcomer:
            check_answers(newcomer)
            assert status(world)["tls_connections"] == 128
        check_closed(held[0])


@pytest.mark.parametrize("reads_late", [True, False])
def test_a_client_that_does_not_read_is_not_read(play: Play, reads_late: bool) -> None:
    world = play(f"""
zone: example.org
; The replies under way must fit the sockets, or knotd gives up after its tcp-io-timeout.
FOR 1..20 | big TXT "${{i}}{"x" * 200}"
{PLAIN}
STEP 2 AWAIT ASK example.org SOA
""")
    descriptors = len(os.listdir(f"/proc/{world.server.pid}/fd"))
    with connect(world) as slow:
        slow.sendall(1000 * framed("big.example.org", "TXT"))
        with connect(world, "desk") as other:
            check_answers(other)
        if reads_late:
            assert len({len(read_wire(slow)) for _ in range(1000)}) == 1
            return

        def all_is_freed() -> None:
            world.play("STEP 3 TIME_PASSES ELAPSE 31")
            if len(os.listdir(f"/proc/{world.server.pid}/fd")) > descriptors:
                raise Failure("descriptors are still held")
        eventually(all_is_freed, 10)
        assert status(world)["tls_connections"] == 0


def test_knotd_stops_amid_handshakes(play: Play) -> None:
    world = play(PLAIN)
    with ExitStack() as stack:
        for host in 16 * ["laptop", "desk", "cam"]:
            sock = trusting().wrap_socket(dial(world, host), do_handshake_on_connect=False)
            stack.enter_context(sock).setblocking(False)
            with suppress(ssl.SSLWantReadError):
                sock.do_handshake()
        world.play("STEP 2 ASK router.home.arpa A TCP\nSTEP 3 SERVER STOP")
