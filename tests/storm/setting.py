# SPDX-License-Identifier: GPL-3.0-or-later
"""The knotd that a storm strikes: all modules, several workers, and a small disk."""

import errno

import link_rig
from harness.mesh import SECRET

from .devices import STEADY_LEASE

_DISK = "/run/disk"
_FILLER = f"{_DISK}/filler"
SLEEP_PORT = 5354
MODULES = ["mod-homenet/home", "mod-homenet-update/home", "mod-homenet-broker",
           "mod-homenet-sign/home", "mod-homenet-forward/home", "mod-homenet-import/home",
           "mod-homenet-peer/home", "mod-homenet-manage"]

_SCENARIO = f"""
start: no
before: mkdir {_DISK} && mount -t tmpfs -o size=4m tmpfs {_DISK}
server.udp-workers: 3
server.tcp-workers: 2
module: [{", ".join(MODULES)}]
mod-homenet.storage: {_DISK}/homenet
mod-homenet.forgery-warning: off
mod-homenet.global-name: example.org
mod-homenet.public: [nas]
mod-homenet-update.max-lease: 365d
mod-homenet-update.max-key-lease: 365d
mod-homenet-update.sleep-port: {SLEEP_PORT}
mod-homenet-sign.cache-size: 64K
mod-homenet-forward.cache-size: 64K
mod-homenet-import.dnsna: on
mod-homenet-import.lookup-port: 5683
mod-homenet-peer.secret: {SECRET}
forward-addr: 192.0.2.53
zone: example.org
zone: home.arpa
| nas A 192.168.1.5
| nas AAAA 2001:db8:1::5
leases: dnsmasq.leases
| {STEADY_LEASE}
CONFIG_END
RANGE_BEGIN 0 9 192.0.2.53
ENTRY_BEGIN
MATCH subdomain
ADJUST copy_id copy_query
REPLY QR RD RA NXDOMAIN
DELAY 0.2
SECTION QUESTION
slow.example. IN A
ENTRY_END
ANSWER tea.example 1 A 198.51.100.7
OTHERWISE NXDOMAIN
RANGE_END
STEP 1 RUN knotc -C confdb -f conf-import ${{CONF}}
"""


def fill_disk(world):
    with world.home.router.path(_FILLER).open("ab", buffering=0) as file:
        try:
            while True:
                file.write(bytes(1 << 16))
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise


def free_disk(world):
    world.home.router.path(_FILLER).unlink()


def start_helper(world):
    link_rig.start_helper(world, "lan", "iot")


def start_server(world):
    """From a database, since with a file knotd forgets a module that conf-commit has added."""
    world.server.start(source=["-C", "confdb"])


def set_up(world):
    world.play(_SCENARIO)
    world.mdns.close()  # Its tap would keep every frame.
    start_helper(world)
    start_server(world)
