# SPDX-License-Identifier: GPL-3.0-or-later
"""Clients that follow the home's changes, and the owner, who makes some."""

import socket
import time

import rest
from harness import push
from harness.errors import PATIENCE, Failure

from .queries import connect, secure
from .stream import Miss, Stream

_ATTEMPTS_PER_CONNECTION = 10
_EVENT_GAP = 0.5
_HOURS = 2 * push.HOUR.to_bytes(4, "big")


def _api(stream):
    client = rest.Client(stream.home["laptop"], stream.storm.token)
    client.connection.sock = secure(
        connect(stream.home["laptop"], socket.SOCK_STREAM, rest.PORT, stream.patience))
    return client


class Subscriber(Stream):
    """The client itself fails on a message that is malformed, or removes what it never had."""

    def attempt(self, number):
        if number % _ATTEMPTS_PER_CONNECTION == 0:
            self.hang_up()
        try:
            self._follow()
        except Failure as failure:
            if not str(failure).startswith(("no response to", "subscription to")):
                raise
            raise Miss(failure) from None

    def _follow(self):
        if self.connection is None:
            self._client = push.PushClient(
                connect(self.home["laptop"], socket.SOCK_STREAM, push.PORT, self.patience))
            self.connection = self._client.sock
            for kind in "_srp", "_mdns":
                self._client.subscribe(f"{kind}._tcp.home.arpa", "PTR")
        # After this, only a new change is pushed.
        if self._client.request(push.tlv(push.KEEPALIVE, _HOURS)).rcode != 0:
            raise Miss("no session")
        if not self._client.receive():
            raise Miss("told to go away")


class Listener(Stream):
    pause = 0.3

    def attempt(self, number):
        if number % _ATTEMPTS_PER_CONNECTION == 0:
            self.hang_up()
        if self.connection is None:
            client = _api(self)
            sock = client.connection.sock
            self.connection = client.send("GET", "events")
            sock.settimeout(self.patience + _EVENT_GAP)
        deadline = time.monotonic() + PATIENCE
        while (line := self.connection.readline()) != b"event: names\n":
            if not line or time.monotonic() > deadline:
                raise Miss(f"no event, with status {self.connection.status}")


class Owner(Stream):
    """Each change is a new file, so it fails for sure without room or a descriptor."""

    pause = 0.25

    def attempt(self, number):
        if number % _ATTEMPTS_PER_CONNECTION == 0:
            self.hang_up()
        if self.connection is None:
            self._client = _api(self)
            self.connection = self._client.connection

        name, address = f"added{number // 2 % 30}", f"192.168.1.{40 + number // 2 % 50}"
        with self.storm.ledger.changing(f"{name}.home.arpa", None):
            self._send("DELETE", f"names/{name}", None, (200, 404))
        with self.storm.ledger.changing(f"{name}.home.arpa", address):
            self._send("POST", "names", {"name": name, "records": [f"A {address}"]}, (200,))
        self._send("GET", ("devices", "status", "attention", "/metrics")[number % 4], None, (200,))

    def _send(self, method, path, body, statuses):
        response = self._client.send(method, path, body)
        text = response.read()
        if response.status not in statuses:
            raise Miss(f"{method} {path}: {response.status} {text!r}")
