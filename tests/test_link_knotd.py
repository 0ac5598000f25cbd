# SPDX-License-Identifier: GPL-3.0-or-later
"""khomenet-link and the real knotd, from a host's registration to a client's connection."""

import os
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from harness.errors import eventually
from link_rig import (AS_SERVICE, DESK, DESK_MAC, ROUTER_MAC, await_connected, await_neighbours,
                      await_output, begin_connecting, expect, fall_asleep, next_wake_frame,
                      start_helper, stop_helper, tcp_server, wake_listener, wake_up)
from sleeper import Sleeper, register

CONFIG = "mod-homenet-update.sleep-port: 5354\nCONFIG_END"
SLEEPER = Sleeper("desk", DESK_MAC, DESK, {"Desk._ssh._tcp": 22},
                  wake_mac="02:00:00:00:07:07", password=b"secret")

# Claims to serve the link, and prints how much it was told.
IMPOSTOR = r"""
import socket
listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
listener.bind("\0khomenet-link")
listener.listen()
connection, _ = listener.accept()
try:
    connection.send(b"\1\1" + b"lan".ljust(16, b"\0"))
    print("told", len(connection.recv(2048)), "bytes")
except ConnectionError:
    print("told 0 bytes")
"""


def go_to_sleep(home):
    with home["desk"].socket(socket.AF_INET) as sock:
        assert register(sock, ("192.168.1.1", 5354), [SLEEPER.registration()])
    fall_asleep(home["desk"])


def await_guarded(world, guarded):
    def check():
        status = world.server.command("status")["result"]["modules"]["mod-homenet-update"]
        expect([each["guarded"] for each in status["sleep"]["sleepers"]] == [guarded], f"{status}")
    eventually(check)


@pytest.mark.parametrize("name, address", [("laptop", "fd00:1::11"), ("printer", "192.168.1.11")])
def test_a_connection_wakes_the_host_and_succeeds(world, home, name, address):
    helper = start_helper(world, "lan", prefix=AS_SERVICE)
    world.play(f"module: mod-homenet-broker\n{CONFIG}")  # It hears that the host is awake.
    go_to_sleep(home)
    await_neighbours(home["laptop"], DESK, ROUTER_MAC)

    with tcp_server(home["desk"]), wake_listener(home["desk"]) as listener:
        client = begin_connecting(home[name], address)
        assert next_wake_frame(listener)[14:] == SLEEPER.magic_packet()
        wake_up(home["desk"])
        world.play("STEP 1 RUN ON desk ${SOURCE}/tests/sleeper.py awake --sequence 1")
        await_connected(client)
    await_neighbours(home["laptop"], DESK, DESK_MAC, ask=False)
    stop_helper(helper)


def test_either_side_may_crash(world, home):
    def await_answers():
        home["laptop"].network.ip("neigh flush all")
        await_neighbours(home["laptop"], DESK, ROUTER_MAC)
        await_guarded(world, True)

    world.play(CONFIG)
    go_to_sleep(home)
    start_helper(world, "lan")
    await_answers()
    home.router.job("link").stop(signal.SIGKILL)
    await_guarded(world, False)
    helper = start_helper(world, "lan")
    await_answers()

    world.play("STEP 1 SERVER KILL")
    await_output(helper, "knotd has gone")
    wake_up(home["desk"])
    world.play("STEP 2 SERVER START")
    go_to_sleep(home)
    await_answers()
    helper.stop(signal.SIGKILL)


def test_a_helper_without_descriptors_sleeps_until_it_has_one(world, home):
    def limit(descriptors):
        subprocess.run([*AS_SERVICE[:4], "prlimit", f"--pid={helper.process.pid}",
                        f"--nofile={descriptors}:"], check=True)

    helper = start_helper(world, "lan", prefix=AS_SERVICE)
    task = Path(f"/proc/{helper.process.pid}")
    # The next descriptor would have this number. poll() needs a limit that is not much lower.
    limit(min(set(range(64)) - set(map(int, os.listdir(task / "fd")))))
    with home.router.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as knotd:
        knotd.connect("\0khomenet-link")
        eventually(lambda: expect("(sleeping)" in (task / "status").read_text(), "it spins"))
        limit(64)
        await_output(helper, "knotd has connected")
    stop_helper(helper)


@pytest.mark.parametrize("prefix, told", [
    (AS_SERVICE, 430),
    (AS_SERVICE[:4], 0),
    ([*AS_SERVICE[:4], "unshare", "--map-current-user", "--keep-caps"], 0),
], ids=["capable", "unprivileged", "capable in a user namespace"])
def test_knotd_believes_only_a_privileged_helper(world, home, prefix, told):
    world.play(CONFIG)
    go_to_sleep(home)
    job = home.router.start("impostor", [*prefix, "/usr/bin/python3", "-I", "-c", IMPOSTOR])
    await_output(job, f"told {told} bytes")
