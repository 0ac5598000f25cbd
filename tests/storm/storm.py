# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the streams, and holds knotd to account after each fault."""

import random
import re
import threading
from contextlib import contextmanager

import rest
from harness.checks import tail
from harness.errors import Failure, eventually
from harness.server import Died

from . import setting
from .devices import Announcer, DhcpServer, Registrant, register
from .ledger import Ledger
from .queries import STEADY, Asker, Loiterer, await_data
from .stream import RECOVERY_TIME, Miss
from .watchers import Listener, Owner, Subscriber

_STREAMS = {"udp": Asker, "tcp": Asker, "tls": Asker, "loiterer": Loiterer,
            "registrant": Registrant, "announcer": Announcer, "dhcp": DhcpServer,
            "subscriber": Subscriber, "listener": Listener, "owner": Owner}
_ROUTINE = re.compile(r"^.*(, name, (added|deleted) | info: (control|\[)).*\n", re.MULTILINE)
_LONGEST_RETRY = 6
"""Seconds after which the modules try again what has failed."""


class Storm:
    def __init__(self, world, seed=1, rate=1.0):
        self.world = world
        self.random = random.Random(seed)
        self.rate = rate
        self.reloads = 0
        self.ledger = Ledger()
        self.complaints = []
        self.ended = threading.Event()
        self._streams = {name: kind(self, name) for name, kind in _STREAMS.items()}
        self._struck = ["the start"]
        self._excuses = 0
        self._excused = False

    def __enter__(self):
        setting.set_up(self.world)
        with self._reporting():
            rest.await_listening(self.world.server)
            self.token = rest.new_token(self.world.server)
            self.await_state(lambda: register(self.world, "lamp", STEADY["lamp.home.arpa"]))
            self._await_steady_names()
            self.world.play("STEP 1 KHOMENET away approve lamp")
            self._identity = self._read_identity()
        for stream in self._streams.values():
            stream.start()
        return self

    def __exit__(self, *_):
        self.ended.set()
        for stream in self._streams.values():
            stream.join()

    def status(self):
        return self.world.server.command("status")["result"]["modules"]

    def await_state(self, check):
        def attempt():
            self.world.server.check_alive()
            try:
                return check()
            except (Miss, OSError) as error:
                raise Failure(error) from None

        return eventually(attempt, RECOVERY_TIME)

    def await_attempts(self, name, count):
        """Lets a fault last for so much traffic."""
        stream = self._streams[name]
        goal = stream.begun + count
        self.await_state(lambda: _expect(stream.begun >= goal, f"{name} hangs"))

    def await_miss(self, name, meanwhile=lambda: None):
        """Shows that a fault bites."""
        stream = self._streams[name]
        before = stream.last_miss

        def check():
            meanwhile()
            _expect(stream.last_miss > before, f"{name} does not notice the fault")

        self.await_state(check)

    @contextmanager
    def excused(self):
        """For a fault that takes names away: any answer will do until they are back."""
        self._excused = True
        self._excuses += 1
        yield
        self.skip_retry_delays()
        self._await_steady_names()
        self._await_services()
        self._excuses += 1
        self._excused = False

    @contextmanager
    def judging(self):
        excuses, excused = self._excuses, self._excused
        try:
            yield
        except AssertionError as error:
            if excused or excuses != self._excuses:
                raise Miss(error) from None
            raise Failure(f"during {self._struck[-1]}, {error}") from None

    def strike(self, fault):
        """Returns once every service has worked again."""
        self._struck.append(fault.__name__)
        with self._reporting():
            excuses = self._excuses
            fault(self)
            if excuses == self._excuses:
                self.skip_retry_delays()
                self._await_services()
            self.await_state(self._check_identity)
            _expect(not self.complaints, "\n".join(self.complaints[:3]))

    def finish(self):
        """Checks the acknowledged names, in memory and then after a start on a full disk."""
        self.__exit__()
        self._struck.append("the end")
        with self._reporting():
            _expect(not self.complaints, "\n".join(self.complaints[:3]))
            self.await_state(lambda: self.ledger.check(self.world.home))
            self.world.server.stop()
            setting.fill_disk(self.world)
            setting.start_server(self.world)
            self.await_state(lambda: self.ledger.check(self.world.home))
            self.await_state(self._check_identity)

    def summary(self):
        return (f"{len(self._struck) - 2} faults, {self.reloads} reloads, "
                f"{len(self.ledger.acknowledged)} names kept; attempts that succeeded: "
                + ", ".join(f"{name} {stream.successes}/{stream.begun}"
                            for name, stream in self._streams.items()))

    def skip_retry_delays(self):
        self.world.clock.elapse(_LONGEST_RETRY)

    def _await_steady_names(self):
        for name, address in STEADY.items():
            self.await_state(lambda: await_data(self.world.home, name, address))

    def _await_services(self):
        for stream, begun in [(each, each.begun) for each in self._streams.values()]:
            self.await_state(lambda: _expect(stream.last_success > begun,
                                             f"{stream.name} does not work: {stream.trouble}"))

    def _read_identity(self):
        """What devices and other routers know this one by, and whom it knows."""
        status = self.status()
        try:
            return {"uuid": status["mod-homenet"]["uuid"],
                    "approved keys": status["mod-homenet"]["away"]["keys"],
                    "TLS": status["mod-homenet"]["tls_pin"],
                    "HTTPS": status["mod-homenet-manage"]["pin"],
                    "keys": [key["tag"] for key in status["mod-homenet-sign"]["keys"]],
                    "router": status["mod-homenet-peer"]["id"]}
        except KeyError as error:
            raise Failure(f"no {error} in {status}") from None

    def _check_identity(self):
        identity = self._read_identity()
        _expect(identity == self._identity, f"the router was {self._identity}, and is {identity}")

    @contextmanager
    def _reporting(self):
        try:
            yield
        except (Failure, Died, OSError) as failure:
            parts = [f"after {', '.join(self._struck[-4:])}", str(failure)]
            try:
                self.world.server.check_alive()
            except Died as death:
                parts.append(str(death))
            log = _ROUTINE.sub("", self.world.server.log())
            parts.append(f"knotd's log, without the routine:\n{tail(log, 40)}")
            raise Failure("\n".join(parts)) from None


def _expect(condition, complaint):
    if not condition:
        raise Failure(complaint)
