# SPDX-License-Identifier: GPL-3.0-or-later
"""Clients that ask: for local, signed and forwarded names, over UDP, TCP and TLS."""

import itertools
import socket
import ssl
import time

import dns.flags
from dns.rdatatype import RdataType

from harness import push
from harness.errors import PATIENCE
from harness.records import parse_name
from harness.wire import DO, Edns, Message, Question, decode, encode, frame, unframe

from .stream import Miss, Stream

ROUTER = "192.168.1.1"
NAME_POOL = 200
"""Names that vary come round again, so that a soak fills every cache early."""

STEADY = {
    "nas.home.arpa": "192.168.1.5",  # From the operator's zone,
    "tv.home.arpa": "192.168.1.6",  # a lease,
    "lamp.home.arpa": "192.168.1.7",  # a registration
    "tea.example": "198.51.100.7",  # and the upstream.
}

_numbers = itertools.count()


def new_id():
    return next(_numbers) % 0x10000


def connect(host, kind, port, patience=PATIENCE):
    sock = host.socket(socket.AF_INET, kind)
    try:
        sock.settimeout(patience)
        if kind == socket.SOCK_STREAM:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sock.connect((ROUTER, port))
    except OSError:
        sock.close()
        raise
    return sock


def secure(sock):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context.wrap_socket(sock)


def query(name, kind="A", signed=False):
    return encode(Message(new_id(), dns.flags.RD,
                          question=[Question(parse_name(name), RdataType[kind])],
                          edns=Edns(1232, flags=DO if signed else 0)))


class Line:
    """A way to the router from the laptop."""

    def __init__(self, home, transport, patience):
        self._datagrams = transport == "udp"
        self._socket = connect(home["laptop"],
                               socket.SOCK_DGRAM if self._datagrams else socket.SOCK_STREAM,
                               push.PORT if transport == "tls" else 53, patience)
        if transport == "tls":
            self._socket = secure(self._socket)

    def send(self, wire):
        self._socket.sendall(wire if self._datagrams else frame(wire))

    def exchange(self, wire):
        self.send(wire)
        buffer = bytearray()
        while piece := self._socket.recv(65535):
            buffer += piece
            # A late reply to an earlier user of the port may come first.
            for reply in [piece] if self._datagrams else unframe(buffer):
                if reply[:2] == wire[:2]:
                    return decode(reply)
        raise EOFError("the server closed the connection")

    def close(self):
        self._socket.close()


def exchange(home, wire, transport="udp", patience=PATIENCE):
    line = Line(home, transport, patience)
    try:
        return line.exchange(wire)
    finally:
        line.close()


def data_in(reply, kind="A"):
    return {str(record.rdata()) for record in reply.answer if record.type == RdataType[kind]}


def await_data(home, name, data, kind="A", patience=PATIENCE):
    """For what knotd learns in the background."""
    deadline = time.monotonic() + patience
    while data not in data_in(reply := exchange(home, query(name, kind), "udp", patience), kind):
        if time.monotonic() > deadline:
            raise Miss(f"no {data} in\n{reply}")
        time.sleep(0.05)


class Asker(Stream):
    """Keeps its connection for a few attempts. A wrong answer needs an excuse; SERVFAIL none."""

    pause = 0.15

    def attempt(self, number):
        if number % 4 == 0:
            self.hang_up()
        self.connection = self.connection or Line(self.home, self.name, self.patience)
        for name, address in STEADY.items():
            self._expect(name, "NOERROR", {address})
        self._expect(f"{self.name}{number % NAME_POOL}.example", "NXDOMAIN", set())
        self._check_signature(f"{('nas', 'tv', 'lamp')[number % 3]}.home.arpa")

    def _expect(self, name, rcode, addresses):
        with self.storm.judging():
            reply = self.connection.exchange(query(name))
            if reply.rcode_name() == "SERVFAIL":
                raise Miss(f"SERVFAIL for {name}")
            assert (reply.rcode_name(), data_in(reply)) == (rcode, addresses), f"wrong:\n{reply}"

    def _check_signature(self, name):
        reply = self.connection.exchange(query(name, signed=True))
        signatures = [each.rdata() for each in reply.answer if each.type == RdataType.RRSIG]
        now = self.storm.world.clock.now()
        if not any(each.inception <= now <= each.expiration for each in signatures):
            raise Miss(f"no signature that holds at {now:.0f}:\n{reply}")


class Loiterer(Stream):
    """Leaves before its reply, so that every fault finds queries parked in each stage."""

    pause = 0.04
    _QUESTIONS = [("absent{}.home.arpa", "A"), ("n{}.slow.example", "A"),
                  ("_srp._tcp.home.arpa", "PTR"), ("{}.1.168.192.in-addr.arpa", "PTR"),
                  ("_mdns._tcp.home.arpa", "PTR"), ("n{}.example.org", "AAAA"), ("bare{}", "A")]

    def attempt(self, number):
        name, kind = self._QUESTIONS[number % len(self._QUESTIONS)]
        self.connection = Line(self.home, "tcp" if number % 5 == 0 else "udp", self.patience)
        self.connection.send(query(name.format(number % NAME_POOL), kind, signed=number % 3 > 0))
        self.hang_up()
