# SPDX-License-Identifier: GPL-3.0-or-later
"""doc/knotc.md, and every option of every module by `conf-set`."""

import re
import shlex
import socket
import subprocess
import threading
from contextlib import contextmanager

import dns.message

from harness import knot
from harness.build import SOURCE

ATTEMPTS = 5  # From 3.4 on, a command right after conf-begin can reach the wrong thread.


def start_from_database(world):
    """The harness names knot.conf on knotd's command line; a router with a database does not."""
    knotd = world.folder / "bin/knotd"
    knotd.write_text(f"#!/bin/sh\nexec {knot.program('knotd')}\n")
    knotd.chmod(0o755)
    world.server.start()


def modules_of(build):
    files = build.folder.glob("modules/*/homenet*.so")
    modules = dict(sorted((f"mod-{file.stem}", file) for file in files))
    assert len(modules) == len(list(SOURCE.glob("modules/*/meson.build")))
    return modules


def test_the_page(play, build):
    world = play("""
        start: no
        before: echo '0 02:00:00:00:01:10 192.168.1.10 laptop *' >/var/lib/misc/dnsmasq.leases
        CONFIG_END
    """)
    world.server.launcher = []  # Root opens the database, which the page gives to knot.
    router = world.home.router
    readme = re.search(r"^```yaml\n(.*?)^```", (SOURCE / "README.md").read_text(), re.M | re.S)[1]
    modules = "".join(f"  - id: {name}\n    file: {file}\n"
                      for name, file in modules_of(build).items())
    router.path("/etc/knot/knot.conf").write_text(
        f"module:\n{modules}server:\n  rundir: {world.folder}\n"
        "log:\n  - target: stderr\n    any: info\n" + readme.replace("  user: knot:knot\n", ""))

    blocks = re.findall(r"^```sh\n(.*?)^```", (SOURCE / "doc/knotc.md").read_text(), re.M | re.S)
    assert len(blocks) > 5
    for block in blocks:
        for line in block.splitlines():
            command, _, shown = line.partition(" # ")
            result = router.run(command)
            assert result.status == 0 and shown in result.output, f"{line}\n{result.output}"
        if not world.server.running:
            start_from_database(world)
            world.play("STEP 2 AWAIT ASK laptop.home.arpa A => 192.168.1.10")

    world.server.stop()
    world.server.start()
    world.play("""
        STEP 3 AWAIT ASK nas.home.arpa A => 192.168.1.5
        STEP 4 AWAIT ASK laptop.home.arpa A => 192.168.1.10
        STEP 5 ASK nas.home.arpa A FROM cam => NXDOMAIN
        STEP 6 ASK ads.example A => NXDOMAIN
    """)


def test_with_a_file_knotd_drops_a_modules_commit(play):
    play("""
        STEP 1 KNOTC conf-begin
        STEP 2 KNOTC conf-set 'mod-homenet[home].router-name' gateway
        STEP 3 KNOTC conf-commit
        STEP 4 KNOTC conf-read 'mod-homenet[home]'
        LACKS gateway
        STEP 5 LOG CONTAINS reloading configuration file
        STEP 6 ASK gateway.home.arpa A => NXDOMAIN
    """)


def test_the_zone_of_a_global_name_outlasts_a_move(play):
    world = play("module: mod-homenet-manage\nstart: no\nCONFIG_END")
    world.server.write_config()
    world.play("STEP 1 RUN knotc conf-import knot.conf")
    start_from_database(world)
    knotc = Knotc(world)

    def add(name):
        world.play(f"""
            STEP 2 AWAIT RUN knotc zone-begin example.org
            STEP 3 RUN knotc zone-set example.org {name} 60 A 198.51.100.80
            STEP 4 RUN knotc zone-commit example.org
            STEP 5 AWAIT ASK {name}.example.org A FROM outsider => 198.51.100.80""")

    world.play("STEP 1 KHOMENET global-name set example.org")
    add("before")
    assert knotc.commit("mod-homenet", "storage elsewhere"), knotc.complaint
    world.play("""
        STEP 6 SERVER RESTART
        STEP 7 AWAIT ASK before.example.org A FROM outsider => 198.51.100.80
        STEP 8 AWAIT RUN knotc conf-read 'template[homenet-global].storage'
        CONTAINS /elsewhere""")
    add("after")
    world.play("""
        STEP 9 AWAIT RUN cat elsewhere/example.org.zone
        MATCHES (?s)^after.*^before""")


NAMES = {"nas": "192.168.1.5", "laptop": "192.168.1.10", "lamp": "192.168.1.11",
         "printer": "192.168.2.20", "attic": "192.168.1.6"}

HOME = """
    start: no
    zone: home.arpa
    | nas A 192.168.1.5
    zone: example.org
    zone: 0.0.0.0.f.f.f.3.ip6.arpa
    leases: leases
    | 0 02:00:00:00:01:10 192.168.1.10 laptop *
    file: hosts
    | 192.168.1.6 attic
    mod-homenet-import.hosts: ${DIR}/hosts
    mod-homenet-peer.secret: YSBzZWNyZXQgZm9yIHRoaXMgdGVzdA==
    forward-addr: 192.0.2.53
    before: openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=r \
        -keyout key.pem -out cert.pem
    file: anchor
    | . IN DS 1 13 2 0000000000000000000000000000000000000000000000000000000000000000
    CONFIG_END
    RANGE_BEGIN 0 99 192.0.2.53
    OTHERWISE NXDOMAIN
    RANGE_END
"""

# One commit for each entry: `option value`, with `ID.` for a further section, and `-` to unset.
# An option that is missing here gets those of GENERIC_VALUES that it takes.
CHANGES = {
    "mod-homenet": [
        "link eth9, isolated iot, inside 10.8.0.0/24, router-name gateway, forgery-warning off",
        "global-name example.org, away on, public nas, critical nas, public-ttl 600,"
        " public-ipv4 203.0.113.0/24, backup 2001:db8:2::/48, host shelf lan ::5,"
        " public-reverse 0.0.0.0.f.f.f.3.ip6.arpa",
        "tls-port 8854, tls-cert DIR/cert.pem, tls-key DIR/key.pem",
        "storage elsewhere",
    ],
    "mod-homenet-broker": [
        "share _ipp._tcp, hide _ssh._tcp, proxy lab.example@192.168.1.11,"
        " relay-client 192.168.1.11, use-relay on",
        "advertise off, relay off",
    ],
    "mod-homenet-forward": [
        "upstream 192.0.2.53@5353, source 203.0.113.1, interface wan, block ads.example,"
        " allow-inside nas.example, pvd-name Cabin, announce on, cache-size 1M, min-ttl 5,"
        " max-ttl 600, stale-time 600, prefetch off",
        "validate on, insecure old.example, trust-anchor DIR/anchor",
        "transport tls, tls-name dns.example, tls-ca DIR/cert.pem, upstream -,"
        " resolv-file DIR/resolv.conf, validate off",
        "work.domain work.example, work.upstream 192.0.2.53, work.share on, route work,"
        " isp.upstream 192.0.2.53, isp.resolver fd00:1::1, isp.backup on, provider isp,"
        " resolv-file -, transport -, tls-name -, tls-ca -, source -, interface -",
    ],
    "mod-homenet-import": [
        "leases DIR/more.leases, hosts DIR/more.hosts, directory coap://192.168.2.21,"
        " lookup-port 5683, dnsna on, core-discovery on",
    ],
    "mod-homenet-manage": [
        "port 9443, host box.example, webhook http://192.168.1.11/hook, captive-portal on",
        "acme https://192.168.1.11/directory",
    ],
    "mod-homenet-peer": [
        "secret YW5vdGhlciBzZWNyZXQgZm9yIHRoaXMgdGVzdA==, peer 192.168.1.11, transfer-port 8233",
    ],
    "mod-homenet-sign": ["nosign on, cache-size 1M"],
    "mod-homenet-update": [
        "min-lease 60, max-lease 2h, max-key-lease 7d, default-lease 1h, min-ttl 5, max-ttl 60,"
        " max-names 600, max-device-names 60, sleep-port 5354, recovery-time 600",
    ],
}
GENERIC_VALUES = [["on", "off"], ["600"], ["9443"], ["192.168.1.11"]]


class Knotc:
    def __init__(self, world):
        self.folder = world.folder
        self.complaint = ""

    def run(self, *commands):
        """Returns the output of one session, or None after an error."""
        output = subprocess.run(
            [knot.program("knotc"), "-s", self.folder / "knot.sock"],
            env={"HOME": self.folder}, text=True,
            input="".join(shlex.join(command) + "\n" for command in commands), timeout=60,
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=True).stdout
        if "error" in output or output.count("OK\n") not in (0, len(commands)) or not output:
            self.complaint = output
            return None
        return output

    def options(self, module):
        listed = self.run(("conf-list", module))
        return {word.rpartition(".")[2] for word in listed.split()} - {"id", "comment"}

    def commit(self, module, change):
        """Returns the options that it has set, or None if knotd refuses."""
        commands, options = [("conf-begin",)], set()
        for part in change.replace("DIR", str(self.folder)).split(", "):
            item, value = part.split(" ", 1)
            section, _, option = item.rpartition(".")
            if section and ("conf-set", f"{module}[{section}]") not in commands:
                commands.append(("conf-set", f"{module}[{section}]"))
            item = f"{module}[{section or 'home'}].{option}"
            commands.append(("conf-unset", item) if value == "-" else ("conf-set", item, value))
            options.add(option)
        for _ in range(ATTEMPTS):
            if self.run(*commands) and self.run(("conf-commit",)):
                return options
            complaint = self.complaint
            self.run(("conf-abort",))
            self.complaint = complaint
            if "thread mismatch" not in complaint:
                break
        return None


def lost_names(client, domain="home.arpa"):
    lost = []
    for name, address in NAMES.items():
        client.send(dns.message.make_query(f"{name}.{domain}", "A").to_wire())
        reply = dns.message.from_wire(client.recv(1500))
        if [data.to_text() for records in reply.answer for data in records] != [address]:
            lost.append(name)
    return lost


@contextmanager
def asking(world):
    with world.home["laptop"].socket(socket.AF_INET) as client:
        client.settimeout(20)
        client.connect(("192.168.1.1", 53))
        yield client


@contextmanager
def watching(world):
    """Asks all the time, to find a name that is gone only during a commit."""
    lost, done = [], threading.Event()

    def watch(client):
        while not done.wait(0.05):
            try:
                lost.extend(lost_names(client))
            except OSError as error:
                lost.append(error)

    with asking(world) as client:
        thread = threading.Thread(target=watch, args=[client])
        thread.start()
        try:
            yield lost
        finally:
            done.set()
            thread.join()


def identity(world):
    modules = world.server.command("status")["result"]["modules"]
    return (modules["mod-homenet"]["uuid"], modules["mod-homenet-sign"]["keys"],
            modules["mod-homenet-manage"]["tokens"],
            [router["id"] for router in modules["mod-homenet-peer"]["routers"]])


def test_every_option_changes_with_no_name_lost(play, build):
    world = play(HOME)
    for module in modules_of(build):
        world.server.config.set(module, "comment", "empty")
    world.server.write_config()
    world.play("STEP 1 RUN knotc conf-import knot.conf")
    start_from_database(world)
    world.play("""
        STEP 2 SRP lamp FROM desk => NOERROR
        STEP 3 AWAIT KHOMENET status
        MATCHES iot +192.168.2.1
        STEP 4 MDNS FROM printer
        ANSWER printer.local 4500 FLUSH A 192.168.2.20
    """ + "".join(f"STEP 5 AWAIT ASK {name}.home.arpa A => {address}\n"
                  for name, address in NAMES.items()))
    knotc = Knotc(world)
    world.play("STEP 5 KHOMENET name add wiki 192.168.1.7\nSTEP 5 KHOMENET token new phone")
    before = identity(world)

    with watching(world) as lost, asking(world) as client:
        def changes(module, change):
            options = knotc.commit(module, change)
            assert lost_names(client) + lost == [], f"after {module}: {change}"
            return options

        for module in modules_of(build):
            left = knotc.options(module)
            assert left, module
            for change in CHANGES.get(module, []):
                options = changes(module, change)
                assert options, f"{module}: {change}: {knotc.complaint}"
                left -= options
            for option in sorted(left - ({"domain"} if module == "mod-homenet" else set())):
                assert any(all(changes(module, f"{option} {value}") for value in values)
                           for values in GENERIC_VALUES), \
                    f"{module}.{option} needs a value in CHANGES: {knotc.complaint}"

    # The changes took effect, and devices follow the domain. The operator's zone has its own name.
    assert knotc.commit("mod-homenet", "domain house.example"), knotc.complaint
    world.play("STEP 6 AWAIT ASK gateway.house.example A\nHAS ANSWER gateway.house.example A *\n"
               + "".join(f"STEP 7 AWAIT ASK {name}.house.example A => {address}\n"
                         for name, address in NAMES.items() if name != "nas"))

    # Nor does the next start lose anything, which is in another `storage`. mDNS is not stored.
    assert identity(world) == before
    world.play("STEP 8 SERVER RESTART\nSTEP 8 LOG CONTAINS moved the storage\n" + "".join(
        f"STEP 9 AWAIT ASK {name}.house.example A => {address}\n"
        for name, address in {**NAMES, "wiki": "192.168.1.7"}.items()
        if name not in ("nas", "printer")))
    assert identity(world) == before
