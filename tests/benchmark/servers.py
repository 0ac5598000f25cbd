# SPDX-License-Identifier: GPL-3.0-or-later
"""The names that are asked for, and how each server is set up to answer them."""

import base64
import os
import time
from dataclasses import dataclass, replace
from ipaddress import IPv4Address
from pathlib import Path
from typing import Callable

LINK = "lan"
PREFIX = "10.0.0.0/14"
ROUTER = "10.0.0.1"
CLIENT = "10.0.0.2"
CROWD = "10.3.255.0/24"  # Further clients.
OUTSIDER = "198.18.0.2"
FIRST_HOST = IPv4Address("10.0.1.0")
NAMES_MAX = 100000
LEASES_IN_A_FILE = 50000

UPSTREAM = "127.0.0.2"
UPSTREAM_PORT = 5300
TTL = 86400
WAITING_MAX = 2048  # Where a server's own limit is lower.

# Of equal length, so that all answers are.
HOME = "home.arpa"
REMOTE = "a.example"
OPERATORS = "b.example"

BASIC_MODULES = ["homenet", "homenet-import", "homenet-broker", "homenet-forward"]
MODULES = [*BASIC_MODULES, "homenet-update", "homenet-sign"]
ALL_MODULES = [*MODULES, "homenet-manage", "homenet-peer"]  # One such server has HNCP's ports.
BASELINE = "knotd"


class BenchError(Exception):
    """The run cannot give figures that mean anything."""


@dataclass
class Site:
    """Where one server runs, and the addresses it has to give for labels under a domain."""

    folder: Path
    address: str
    port: int
    domain: str
    hosts: dict[str, str]
    build: Path
    forwards: bool = False  # Names outside the home go to the upstream.

    def write(self, name: str, lines: list[str]) -> Path:
        path = self.folder / name
        path.write_text("".join(f"{line}\n" for line in lines))
        return path


def make_hosts(domain: str, count: int) -> dict[str, str]:
    return {
        f"host{i:05}": str(FIRST_HOST + i) if domain == HOME else f"198.51.100.{i % 254 + 1}"
        for i in range(count)
    }


def zone_file(site: Site) -> Path:
    apex = [f"$TTL {TTL}", "@ SOA ns admin 1 3600 600 86400 60", "@ NS ns", f"ns A {ROUTER}"]
    return site.write("zone", apex + [f"{host} A {ip}" for host, ip in site.hosts.items()])


def lease_files(site: Site) -> list[Path]:
    end = int(time.time()) + TTL
    lines = [f"{end} 02:00:{IPv4Address(ip).packed.hex(':')} {ip} {host} *"
             for host, ip in site.hosts.items()]
    return [site.write(f"leases{first}", lines[first:first + LEASES_IN_A_FILE])
            for first in range(0, len(lines), LEASES_IN_A_FILE)]


def knot_command(site: Site, sections: list[str]) -> list[str]:
    common = [
        "server:",
        f"  rundir: {site.folder}",
        f"  listen: {site.address}@{site.port}",
        "  udp-workers: 1",
        "  tcp-workers: 1",
        "  background-workers: 1",
        "database:",
        f"  storage: {site.folder}",
    ]
    return ["knotd", "-c", str(site.write("knot.conf", common + sections))]


def knot_zone(site: Site) -> list[str]:
    return ["zone:", f"  - domain: {site.domain}", f"    file: {zone_file(site)}"]


def homenet_sections(site: Site, leases: list[Path], modules: list[str] = MODULES) -> list[str]:
    """The modules are loaded whichever of them gives the answers."""
    options = {
        "homenet": [f"link: {LINK}", f"tls-port: {site.port + 1000}"],
        "homenet-import": [f"leases: {path}" for path in leases or [site.write("leases", [])]],
        "homenet-forward": [f"upstream: {UPSTREAM}@{UPSTREAM_PORT}"],
        "homenet-peer": [f"secret: {base64.b64encode(os.urandom(32)).decode()}"],
    }
    files, sections, used = ["module:"], [], []
    for module in modules:
        file = next(site.build.rglob(f"{module}.so"), None)
        if file is None:
            raise BenchError(f"there is no {module}.so in {site.build}")
        files += [f"  - id: mod-{module}", f'    file: "{file}"']
        if module in options:
            sections += [f"mod-{module}:", "  - id: home", *(f"    {o}" for o in options[module])]
        used += [f"mod-{module}/home" if module in options else f"mod-{module}"]
    template = ["template:", "  - id: default", f"    global-module: [{', '.join(used)}]"]
    return files + sections + template


def knotd(site: Site) -> list[str]:
    return knot_command(site, knot_zone(site))


def upstream(site: Site) -> list[str]:
    zone = knot_zone(site)
    with (site.folder / "zone").open("a") as file:
        file.writelines(f"*.{host} A {ip}\n" for host, ip in site.hosts.items())
    template = ["template:", "  - id: default", "    global-module: mod-stats"]
    return knot_command(site, template + zone)


def knotd_signed(site: Site) -> list[str]:
    return knot_command(site, knot_zone(site) + ["    dnssec-signing: on", "    zonefile-sync: -1"])


def knotd_onlinesign(site: Site) -> list[str]:
    return knot_command(site, knot_zone(site) + ["    module: mod-onlinesign"])


def homenet_leases(site: Site) -> list[str]:
    return knot_command(site, homenet_sections(site, lease_files(site)))


def homenet_basic(site: Site) -> list[str]:
    return knot_command(site, homenet_sections(site, lease_files(site), BASIC_MODULES))


def homenet_whole(site: Site) -> list[str]:
    return knot_command(site, homenet_sections(site, lease_files(site), ALL_MODULES))


def homenet_whole_with_zone(site: Site) -> list[str]:
    zone = knot_zone(replace(site, domain=OPERATORS, hosts=make_hosts(OPERATORS, len(site.hosts))))
    return knot_command(site, homenet_sections(site, lease_files(site), ALL_MODULES) + zone)


def homenet_zone(site: Site) -> list[str]:
    return knot_command(site, homenet_sections(site, []) + knot_zone(site))


def homenet_cached(site: Site) -> list[str]:
    return knot_command(site, homenet_sections(site, []))


def homenet_forwarder(site: Site) -> list[str]:
    return homenet_leases(site) if site.domain == HOME else homenet_cached(site)


def dnsmasq(site: Site) -> list[str]:
    lines = [f"listen-address={site.address}", f"port={site.port}", "bind-interfaces"]
    lines += ["no-resolv", "no-hosts", "pid-file=", "user=root", "log-facility=-"]
    if site.domain == HOME:
        hosts = [f"{ip} {host}.{HOME}" for host, ip in site.hosts.items()]
        lines += [f"addn-hosts={site.write('hosts', hosts)}", f"local=/{HOME}/"]
    if site.forwards:
        lines += [f"server={UPSTREAM}#{UPSTREAM_PORT}", f"dns-forward-max={WAITING_MAX}"]
    lines += [f"cache-size={max(150, 2 * len(site.hosts))}"]
    return ["dnsmasq", "--keep-in-foreground", "-C", str(site.write("dnsmasq.conf", lines))]


def unbound(site: Site) -> list[str]:
    lines = ["server:", f"interface: {site.address}@{site.port}", "num-threads: 1"]
    lines += [f"access-control: {PREFIX} allow", 'module-config: "iterator"', "use-syslog: no"]
    lines += ['username: ""', 'chroot: ""', 'pidfile: ""', f'directory: "{site.folder}"']
    if site.domain == HOME:
        lines += [f'local-zone: "{HOME}." static']
        lines += [f'local-data: "{host}.{HOME}. A {ip}"' for host, ip in site.hosts.items()]
    if site.forwards:
        lines += [f"num-queries-per-thread: {WAITING_MAX}", f"outgoing-range: {2 * WAITING_MAX}"]
        lines += ["do-not-query-localhost: no", "msg-cache-size: 64m", "rrset-cache-size: 64m"]
        lines += ["forward-zone:", 'name: "."', f"forward-addr: {UPSTREAM}@{UPSTREAM_PORT}"]
    return ["unbound", "-d", "-c", str(site.write("unbound.conf", lines))]


def kresd(site: Site) -> list[str]:
    lines = [f"net.listen('{site.address}', {site.port}, {{ kind = 'dns' }})"]
    lines += ["trust_anchors.remove('.')", "cache.size = 256 * MB"]
    lines += ["cache.min_ttl(3600)"]  # It keeps a stub's answers only for this long.
    unused = "priming", "detect_time_skew", "ta_signal_query", "ta_sentinel"
    lines += [f"modules.unload('{module}')" for module in unused]
    if site.domain == HOME:
        # Its module for hosts files takes every name below arpa for a reverse one.
        rules = site.write("rpz", [f"{host}.{HOME}. 60 A {ip}" for host, ip in site.hosts.items()])
        lines += [f"policy.add(policy.rpz(policy.DENY, '{rules}', false))"]
    lines += [f"policy.add(policy.all(policy.STUB('{UPSTREAM}@{UPSTREAM_PORT}')))"]
    return ["kresd", "-n", "-c", str(site.write("kresd.conf", lines)), str(site.folder)]


def bind(site: Site, zone_options: str = "") -> list[str]:
    options = [f'directory "{site.folder}";', "pid-file none;", "session-keyfile none;"]
    options += [f"listen-on port {site.port} {{ {site.address}; }};", "listen-on-v6 { none; };"]
    options += ["dnssec-validation no;", "minimal-responses yes;", "notify no;"]
    zones = []
    if site.domain == HOME:
        zones += [f'zone "{HOME}" {{ type primary; file "{zone_file(site)}"; {zone_options} }};']
    if site.forwards:
        options += ["forward only;", f"forwarders {{ {UPSTREAM} port {UPSTREAM_PORT}; }};"]
        options += [f"recursive-clients {WAITING_MAX};", f"allow-recursion {{ {PREFIX}; }};"]
    else:
        options += ["recursion no;"]
    channel = "channel errors { stderr; severity warning; };"
    logging = f"logging {{ {channel} category default {{ errors; }}; }};"
    lines = ["options {", *options, "};", "controls { };", logging, *zones]
    return ["named", "-f", "-n", "1", "-c", str(site.write("named.conf", lines))]


@dataclass(frozen=True)
class Server:
    program: str
    answers_from: str
    domain: str
    prepare: Callable[[Site], list[str]]  # Writes the files and returns the command.
    has_targets: bool = False
    signed: bool = False  # It is asked with DO.
    unsigned_do: bool = False  # It is asked with DO, but has no signatures.
    forwards: bool = False
    client: str = CLIENT

    # A file system in memory hides this folder during the run. BIND and unbound get their
    # usual ones, since Debian's AppArmor profiles allow them no others.
    parent: Path = Path("/run")


UNBOUND_FOLDER = Path("/etc/unbound")
BIND_FOLDER = Path("/var/cache/bind")

SERVERS = {
    BASELINE: Server("bare knotd", "zone", HOME, knotd),
    "homenet": Server("knot-homenet", "leases", HOME, homenet_leases, has_targets=True),
    "homenet-basic": Server("knot-homenet", "leases, 4", HOME, homenet_basic, has_targets=True),
    "homenet-zone": Server("knot-homenet", "zone", HOME, homenet_zone, has_targets=True),
    "dnsmasq": Server("dnsmasq", "hosts file", HOME, dnsmasq),
    "unbound": Server("unbound", "local data", HOME, unbound, parent=UNBOUND_FOLDER),
    "bind": Server("BIND", "zone", HOME, bind, parent=BIND_FOLDER),
    "homenet-signed": Server("knot-homenet", "leases, DO", HOME, homenet_leases, True, signed=True),
    "knotd-do": Server("bare knotd", "zone, DO", HOME, knotd, unsigned_do=True),
    "knotd-signed": Server("bare knotd", "signed zone", HOME, knotd_signed, signed=True),
    "onlinesign": Server("bare knotd", "onlinesign", HOME, knotd_onlinesign, signed=True),
}
FORWARDERS = {
    "homenet": Server("knot-homenet", "cache", REMOTE, homenet_forwarder, True, forwards=True),
    "dnsmasq": Server("dnsmasq", "cache", REMOTE, dnsmasq, forwards=True),
    "unbound": Server("unbound", "cache", REMOTE, unbound, forwards=True, parent=UNBOUND_FOLDER),
    "kresd": Server("Knot Resolver", "cache", REMOTE, kresd, forwards=True),
    "bind": Server("BIND", "cache", REMOTE, bind, forwards=True, parent=BIND_FOLDER),
}
UPSTREAM_SERVER = Server("the upstream", "zone", REMOTE, upstream)
