# SPDX-License-Identifier: GPL-3.0-or-later
"""From 3.4 on, knotd skips a control command that waits too long, and reports no error.

A relay on the control socket does the same for any version, and to the commands that it is told.
"""

import runpy
import socket
import threading
from contextlib import closing, suppress

import pytest

from harness.build import SOURCE
from storm.control import BLOCK, ITEMS, read_block


class Relay:
    """Skips one command for each of `skips`, in their order: the next that has all its items."""

    def __init__(self, folder, *skips):
        self.skips = list(skips)
        self._path = folder / "knot.sock"
        self._real = folder / "real.sock"
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(str(folder / "relay.sock"))
        self._listener.listen()
        self._real.hardlink_to(self._path)
        (folder / "relay.sock").replace(self._path)
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._real.replace(self._path)
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _is_skipped(self, items):
        if self.skips and all((ITEMS[name], text) in items for name, text in self.skips[0].items()):
            del self.skips[0]
            return True
        return False

    def _serve(self, client):
        with client, socket.socket(socket.AF_UNIX) as server, suppress(OSError, EOFError), \
                client.makefile("rb") as requests, server.makefile("rb") as replies:
            server.connect(str(self._real))
            while True:
                request, items = read_block(requests)
                if self._is_skipped(items):
                    client.sendall(bytes([BLOCK]))
                else:
                    server.sendall(request)
                    client.sendall(read_block(replies)[0])


def commands(*names):
    return [{"command": name} for name in names]


def test_the_public_zone_is_written_all_the_same(play):
    world = play("""
        conf:
        | control:
        |   timeout: 0
        zone: example.org
        mod-homenet.global-name: example.org
        mod-homenet.host: ["nas lan ::5"]
        before: ip address add 2001:db8:1::1/64 dev lan nodad
        CONFIG_END
    """)
    skips = commands("zone-commit", "zone-status", "zone-abort", "zone-begin", "zone-set",
                     "zone-unset")
    with closing(Relay(world.folder, *skips)) as relay:
        world.play("""
            STEP 1 KHOMENET public approve nas
            STEP 2 AWAIT ASK nas.example.org AAAA FROM outsider => 2001:db8:1::5
            STEP 3 KHOMENET public revoke nas
            STEP 4 AWAIT ASK nas.example.org AAAA FROM outsider => NXDOMAIN
        """)
        assert relay.skips == []


def test_the_zone_of_a_global_name_is_set_up_all_the_same(play):
    world = play("module: mod-homenet-manage\nCONFIG_END")
    skips = [*commands("conf-commit", "conf-abort"), {"command": "conf-set", "item": "nsec3"}]
    with closing(Relay(world.folder, *skips)) as relay:
        world.play("""
            STEP 1 KHOMENET global-name set example.org
            STEP 2 AWAIT KHOMENET global-name
            MATCHES ^zone: +managed$
            STEP 3 AWAIT ASK example.org NSEC3PARAM FROM outsider => NOERROR
            COUNT ANSWER 1
        """)
        assert relay.skips == []


def test_the_provider_takes_no_skipped_command_for_done(play):
    world = play("modules: []\nzone: example.net\nCONFIG_END")
    provider = runpy.run_path(SOURCE / "contrib/provider/homenet-provider")
    knot = provider["Knot"](str(world.folder / "knot.sock"), "example.net", None)
    delegation = "smith.example.net", ["ns.example.org"], ["1 13 2 " + "ab" * 32]
    with closing(Relay(world.folder, *commands("zone-read", "zone-commit", "zone-set"))):
        with pytest.raises(provider["KnotError"], match="skipped zone-read"):
            knot.parent_has("smith.example.net")
        for _ in range(2):
            with pytest.raises(provider["KnotError"], match="skipped a part"):
                knot.delegate(*delegation)
        knot.delegate(*delegation)
        assert knot.parent_has("smith.example.net")
