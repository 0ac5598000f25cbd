# SPDX-License-Identifier: GPL-3.0-or-later
"""Devices that come, change and go: by SRP, by mDNS and by DHCP."""

import ipaddress

from harness.mdns import RESPONSE_FLAGS
from harness.records import parse_record
from harness.srp import Habit, Registration, Service
from harness.wire import Message, encode

from .queries import await_data, exchange, new_id
from .stream import Miss, Stream

YEAR = 365 * 86400
STEADY_LEASE = "0 02:00:00:00:01:06 192.168.1.6 tv *"
_ONE_TIME_NAMES = 200


def register(world, host, address, services=(), habit=Habit.PLAIN, **route):
    registration = Registration(host, [address], services, leases=(YEAR, YEAR), habit=habit)
    reply = exchange(world.home, registration.wire(world.clock.now(), new_id()), **route)
    if reply.rcode != 0:
        raise Miss(f"{reply.rcode_name()} for the registration of {host}")


class Registrant(Stream):
    """Some names are registered once only: a renewal would hide their loss."""

    def attempt(self, number):
        transport = ("udp", "tcp", "tls")[number % 3]
        address = str(ipaddress.ip_address("fd00:1::1:0") + number % 0x10000)
        if number % 2 == 0 and number <= 2 * _ONE_TIME_NAMES:
            host, services = f"once{number}", []
        else:
            host = f"device{number % 7}"
            services = [Service(f"{host}._srp._tcp", removed=number % 5 < 2)]

        with self.storm.ledger.changing(f"{host}.home.arpa", address):
            register(self.storm.world, host, address, services,
                     Habit.THREAD if number % 4 == 1 else Habit.PLAIN,
                     transport=transport, patience=self.patience)


class Announcer(Stream):
    pause = 0.15

    def attempt(self, number):
        self._announce(number - 5, 0)
        await_data(self.home, self._announce(number, 120).replace("local", "home.arpa"),
                   f'"n={number}"', "TXT", self.patience)

    def _announce(self, number, ttl):
        instance = f"printer{number % 20}._mdns._tcp.local"
        records = [parse_record(f"_mdns._tcp.local PTR {instance}", ttl),
                   parse_record(f"{instance} FLUSH SRV 0 0 631 printer.local", ttl),
                   parse_record(f'{instance} FLUSH TXT "n={number}"', ttl),
                   parse_record("printer.local FLUSH A 192.168.2.20", 120)]
        self.storm.world.mdns.send("printer", encode(Message(flags=RESPONSE_FLAGS, answer=records)))
        return instance


class DhcpServer(Stream):
    pause = 0.25

    def attempt(self, number):
        end = int(self.storm.world.clock.now()) + 3600
        guests = [each % 100 for each in range(number - 9, number + 1)]
        lines = [f"{end} 02:00:00:00:09:{each:02} 192.168.1.{100 + each} guest{each} *"
                 for each in guests]
        # A question for a name that is yet to come would wait for the links.
        moved = f"192.168.1.{200 + number % 50}"
        lines += [STEADY_LEASE, f"{end} 02:00:00:00:08:01 {moved} phone *", ""]
        draft = self.storm.world.folder / "dnsmasq.leases.draft"
        draft.write_text("\n".join(lines))
        draft.rename(draft.with_suffix(""))
        await_data(self.home, "phone.home.arpa", moved, patience=self.patience)
