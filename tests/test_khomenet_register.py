# SPDX-License-Identifier: GPL-3.0-or-later
"""`khomenet register` against knotd, and its messages as dnspython and cryptography read them."""

import json
import signal
import socket
import struct
import time

import dns.dnssec
import dns.message
import dns.name
import dns.opcode
import dns.rdata
import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils

from harness.build import sanitizer_report
from harness.errors import eventually
from link_rig import expect, run

FAILED, BAD_USAGE, NAME_TAKEN = 1, 2, 4
SRP = "module: mod-homenet-update\n"
RESOLVER = "before: ON laptop echo nameserver 192.168.1.1 >/etc/resolv.conf\n"
HOME = SRP + RESOLVER + "CONFIG_END\n"
NO_SERVER = "start: no\nCONFIG_END"
MOCK = "127.0.0.1@5300"
DEFAULTS = "/etc/default/khomenet"


def khomenet(host, arguments, status=0):
    result = host.run(f"khomenet {arguments}")
    assert result.status == status and not sanitizer_report(result.output), result.output
    return result.output


def register(world, options="", status=0, host="laptop"):
    return khomenet(world.home[host], f"register --once --key {host}.pem {options}", status)


def stay(world, options="", prefix=""):
    return world.home["laptop"].start(
        "register", f"exec {prefix} khomenet register --key laptop.pem {options}")


def await_registered(job, text="registered laptop.home.arpa.", times=1):
    eventually(lambda: expect(job.output().count(text) >= times, f"no {text}: {job.output()}"), 30)


def stop(job):
    job.stop()
    assert job.process.returncode == 0 and not sanitizer_report(job.output()), job.output()


def sent_by(world, options, reply=lambda wire: wire[:2] + b"\xa8\0" + bytes(8)):
    """Runs the command against a mock registrar. Returns the update, the status and the output."""
    laptop = world.home["laptop"]
    with laptop.socket(socket.AF_INET, socket.SOCK_STREAM) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("127.0.0.1", 5300))
        listener.listen()
        listener.settimeout(20)
        job = laptop.start("once", f"khomenet register --once -k key --server {MOCK} {options}")
        connection, _ = listener.accept()
        with connection, connection.makefile("rb") as stream:
            wire = stream.read(int.from_bytes(stream.read(2), "big"))
            if answer := reply(wire):
                connection.sendall(struct.pack("!H", len(answer)) + answer)
    status = job.process.wait(20)
    assert not sanitizer_report(job.output()), job.output()
    return wire, status, job.output()


def test_registers_a_host_and_its_services(play):
    world = play(HOME)
    output = register(world, "--service _ssh._tcp:22 --service _ipp._tcp:631 "
                      "--instance 'Dr. Bo Café' --txt rp=ipp --txt Color=T --subtype _color")
    assert "laptop.home.arpa. (192.168.1.10, fd00:1::10) at 192.168.1.1@8853 over TLS" in output
    world.play("""
STEP 1 ASK laptop.home.arpa AAAA FROM cam => fd00:1::10
STEP 2 ASK laptop._ssh._tcp.home.arpa SRV => 0 0 22 laptop.home.arpa
STEP 3 ASK _color._sub._ipp._tcp.home.arpa PTR => "Dr. Bo Café"._ipp._tcp.home.arpa
STEP 4 ASK "Dr. Bo Café"._ipp._tcp.home.arpa TXT => "rp=ipp" "Color=T"
STEP 5 KHOMENET names
MATCHES ^laptop.home.arpa. +update +lan +02:00:00:00:01:10 +\\dh \\d+m
MATCHES KEY 0 3 13 \\S{13}\\.\\.\\.$
STEP 6 KHOMENET status
MATCHES ^  names: +3\\n  devices: +1$
""")


def test_finds_the_registrar(play):
    world = play(SRP + "mod-homenet.domain: lan.example\nmod-homenet.tls-port: 0\nCONFIG_END")
    resolv = world.home["laptop"].path("/etc/resolv.conf")
    assert "lists no name server" in register(world, status=FAILED)
    resolv.write_text("nameserver 192.168.1.11\n")
    assert "asked 192.168.1.11: Connection refused" in register(world, status=FAILED)

    found = "laptop.lan.example. (192.168.1.10, fd00:1::10) at {}@53 over TCP"
    assert found.format("fd00:1::1") in register(world, "--server fd00:1::1")
    resolv.write_text("search other.example\nnameserver 192.168.1.11\nnameserver 192.168.1.1\n")
    assert found.format("192.168.1.1") in register(world)
    assert "no SRV for _dnssd-srp-tls._tcp" in register(world, "--tls", FAILED)
    assert "knows no zone" in register(world, "--domain other.example", FAILED)
    assert "nas.default.service.arpa." in register(world, "-n nas --server 192.168.1.1@53")
    world.play("STEP 1 ASK nas.lan.example A => 192.168.1.10")

    resolv.write_text("nameserver 127.0.0.53\n")
    run(world.home["laptop"], "mkdir -p /run/systemd/resolve\n"
        "echo nameserver 192.168.1.1 >/run/systemd/resolve/resolv.conf")
    assert found.format("192.168.1.1") in register(world)
    assert "NOTAUTH" in register(world, "--server 203.0.113.1", FAILED, host="outsider")


def test_says_that_the_router_lacks_the_module(play):
    output = register(play(RESOLVER + "CONFIG_END"), status=FAILED)
    assert "found no registrar (asked 192.168.1.1" in output


def test_tcp_tls_and_the_pin(play):
    world = play(HOME)
    status = json.loads(world.server.tool("khomenet", "status --json").output)
    pin = status["modules"]["mod-homenet"]["tls_pin"]

    # The router's IPv6 addresses are then tried last, and fail for a lesser reason.
    run(world.home["laptop"], "ip -6 route flush all; ip -6 address flush dev eth0")
    assert "does not match the pin" in register(world, f"--pin {'A' * 43}=", FAILED)
    world.play("STEP 1 ASK laptop.home.arpa A => NXDOMAIN")
    assert "@8853 over TLS" in register(world, f"--pin {pin}")
    assert "@8853 over TLS" in register(world, "--tls --server 192.168.1.1@8853")
    assert "@53 over TCP" in register(world, "--tcp")


def test_chooses_the_addresses(play):
    world = play("host: laptop iot 10\n" + HOME)
    run(world.home["laptop"], "ip address add fd00:1::77/64 dev eth0 nodad preferred_lft 0")
    assert "(192.168.1.10, fd00:1::10)" in register(world)
    assert "(192.168.2.10, fd00:2::10)" in register(world, "--interface eth1")
    assert "(192.168.1.99)" in register(world, "--address 192.168.1.99")
    assert "eth9 is not up" in register(world, "--interface eth9", FAILED)
    world.play("STEP 1 ASK laptop.home.arpa A => 192.168.1.99")


def test_remove_release_and_a_taken_name(play):
    world = play(HOME)
    rival = "--server 192.168.1.1 --name laptop"
    register(world, "--service _ssh._tcp:22 --service _http._tcp:80")
    assert "laptop.home.arpa. is taken" in register(world, rival, NAME_TAKEN, "desk")
    register(world, rival + " --release", NAME_TAKEN, "desk")
    assert "or that of a service" in register(
        world, "--server 192.168.1.1 --service _ssh._tcp:22 --instance laptop", NAME_TAKEN, "desk")
    register(world, "--name router", NAME_TAKEN)
    assert "may be reserved" in register(world, "--name wpad", FAILED)

    assert "removed laptop._ssh._tcp" in register(world, "--remove --service _ssh._tcp")
    world.play("""
STEP 1 ASK _ssh._tcp.home.arpa PTR => NODATA
STEP 2 ASK _http._tcp.home.arpa PTR => laptop._http._tcp.home.arpa
""")
    assert "stays reserved" in register(world, "--remove")
    world.play("""
STEP 1 ASK _http._tcp.home.arpa PTR => NODATA
STEP 2 ASK laptop.home.arpa A => NODATA
STEP 3 KHOMENET names
CONTAINS laptop.home.arpa. (reserved)
""")
    register(world, rival, NAME_TAKEN, "desk")
    assert "is free" in register(world, "--release --service _http._tcp:80")
    register(world, rival + " --service _http._tcp:80", host="desk")
    world.play("STEP 1 ASK laptop.home.arpa A => 192.168.1.11")

    job = stay(world)
    assert job.process.wait(20) == NAME_TAKEN, job.output()


def test_renews_through_a_restart_of_the_server(play):
    world = play("mod-homenet-update.min-lease: 1\nmod-homenet-update.max-lease: 1\n" + HOME)
    job = stay(world)
    await_registered(job, "for 1s", 2)
    world.play("STEP 1 SERVER STOP")
    await_registered(job, "error: ")
    before = job.output().count("for 1s")
    world.play("STEP 1 SERVER START")
    await_registered(job, "for 1s", before + 1)
    world.play("STEP 1 AWAIT ASK laptop.home.arpa A => 192.168.1.10")
    stop(job)


def test_follows_the_addresses_and_withdraws(play):
    world = play(HOME)
    job = stay(world, "--service _ssh._tcp:22", prefix="nohup")
    await_registered(job)
    job.process.send_signal(signal.SIGHUP)
    run(world.home["laptop"],
        "ip address add fd00:1::99/64 dev eth0 nodad; ip address del fd00:1::10/64 dev eth0")
    world.play("STEP 1 AWAIT 20 ASK laptop.home.arpa AAAA => fd00:1::99")
    assert "removed" not in job.output()
    stop(job)
    assert "stays reserved" in job.output()
    world.play("""
STEP 1 ASK laptop.home.arpa AAAA => NODATA
STEP 2 ASK _ssh._tcp.home.arpa PTR => NODATA
""")


def test_the_message_and_its_signature(play):
    world = play(NO_SERVER)
    wire, status, _ = sent_by(world, "-n Nas -a 192.168.1.5 -l 600 --key-lease 9000 "
                              "--service _smb._tcp:445 --txt a=b --subtype _x")
    assert status == 0
    key = serialization.load_pem_private_key((world.folder / "key").read_bytes(), None).public_key()
    point = key.public_bytes(serialization.Encoding.X962,
                             serialization.PublicFormat.UncompressedPoint)[1:]

    # RFC 2931 3.1: the SIG's data up to the signature, then the message as it was before the SIG.
    signer = dns.name.from_text("nas.default.service.arpa").to_wire()
    size = 18 + len(signer) + 64
    sig, body = wire[-size:], wire[:10] + b"\0\1" + wire[12:-size - 11]
    assert wire[10:12] == b"\0\2"
    assert wire[-size - 11:-size] == struct.pack("!BHHIH", 0, 24, 255, 0, size)
    key.verify(utils.encode_dss_signature(int.from_bytes(sig[-64:-32], "big"),
                                          int.from_bytes(sig[-32:], "big")),
               sig[:-64] + body, ec.ECDSA(hashes.SHA256()))
    *fixed, expiry, inception, tag = struct.unpack("!HBBIIIH", sig[:18])
    rdata = b"\0\0\3\x0d" + point
    assert fixed == [0, 13, 0, 0] and sig[18:-64] == signer and inception < time.time() < expiry
    assert tag == dns.dnssec.key_id(dns.rdata.from_wire("IN", "DNSKEY", rdata, 0, len(rdata)))

    zone = dns.name.from_text("default.service.arpa")
    message = dns.message.from_wire(body)
    assert message.opcode() == dns.opcode.UPDATE and not message.prerequisite
    assert [each.name for each in message.zone] == [zone]
    assert [(each.otype, each.data) for each in message.options] == [
        (2, struct.pack("!II", 600, 9000))]
    lines = [each.to_text(zone, relativize=True) for each in message.update]
    assert message.update[1][0].to_wire() == rdata and lines.pop(1).startswith("Nas 120 IN KEY")
    assert lines == [
        "Nas ANY ANY", "Nas 120 IN A 192.168.1.5", "_smb._tcp 120 IN PTR Nas._smb._tcp",
        "_x._sub._smb._tcp 120 IN PTR Nas._smb._tcp", "Nas._smb._tcp ANY ANY",
        "Nas._smb._tcp 120 IN SRV 0 0 445 Nas", 'Nas._smb._tcp 120 IN TXT "a=b"']


def test_explains_a_bad_reply(play):
    world = play(NO_SERVER)
    no_lease = bytes.fromhex("a800 0000 0000 0000 0001"
                             "00 0029 04d0 00000000 0008 0002 0004 00000000")
    for reply, message in [
        (lambda wire: b"", "closed without a reply"),
        (lambda wire: b"\0", "malformed"),
        (lambda wire: bytes([wire[0] ^ 1, wire[1]]) + b"\xa8\0" + bytes(8), "malformed"),
        (lambda wire: wire[:2] + b"\xa8\2" + bytes(8), "answered SERVFAIL"),
        (lambda wire: wire[:2] + no_lease, "granted no lease"),
    ]:
        _, status, output = sent_by(world, "", reply)
        assert status == FAILED and message in output, output


def test_where_the_key_is_made(play, build):
    world = play(HOME)
    laptop = world.home["laptop"]
    run(laptop, f"mount -t tmpfs private /var/lib; cp {build.find('khomenet')} /run\n"
        "install -d -o 4242 /run/home")
    assert "cannot read the key" in khomenet(laptop, "register --remove", FAILED)
    output = run(laptop, "umask 0; khomenet register --once")
    assert "made the key /var/lib/khomenet/key.pem" in output
    assert "made the key" not in khomenet(laptop, "register --once")
    assert run(laptop, "cd /var/lib/khomenet; stat -c '%n %a' . *") == ". 700\nkey.pem 600\n"

    user = ("ASAN_OPTIONS=detect_leaks=0 setpriv --reuid=4242 --regid=4242 --clear-groups "
            "/run/khomenet register --once")
    assert "/run/home/.local/state/khomenet/key.pem" in run(laptop, f"HOME=/run/home {user} -n a")
    assert "/run/home/x/khomenet/key.pem" in run(laptop, f"XDG_STATE_HOME=/run/home/x {user} -n b")
    for path, message in (("/var/lib/khomenet/key.pem", "read"), ("/run/key.pem", "write")):
        result = laptop.run(f"{user} --key {path}")
        assert result.status == FAILED and f"cannot {message} the key" in result.output


def test_keys_that_users_bring(play):
    world = play(HOME)
    file = world.folder / "laptop.pem"

    def pem(key, form=serialization.PrivateFormat.PKCS8, cover=serialization.NoEncryption()):
        return key.private_bytes(serialization.Encoding.PEM, form, cover)

    key = ec.generate_private_key(ec.SECP256R1())
    good = pem(key)
    file.touch(0o600)
    for content in (good, pem(key, serialization.PrivateFormat.TraditionalOpenSSL),
                    b"\xef\xbb\xbf" + good.replace(b"\n", b"\r\n"), b"My key\n\n" + good.strip(),
                    good.decode().encode("utf-16")):
        file.write_bytes(content)
        assert "warning" not in register(world)
    file.chmod(0o644)
    assert "every user can read the key" in register(world)

    for content in (b"", good[:100], bytes(300), good + bytes(70000),
                    pem(ec.generate_private_key(ec.SECP384R1())),
                    pem(key, cover=serialization.BestAvailableEncryption(b"secret"))):
        file.write_bytes(content)
        assert "is not an unencrypted ECDSA P-256 key" in register(world, status=FAILED)
        assert file.read_bytes() == content
    assert "is not an unencrypted" in register(world, "--key .", FAILED)


PLAIN = "# Ours\nREGISTER_OPTIONS=\"-n nas --service _smb._tcp:445 --instance 'Café $HOME'\"\n"


def test_the_defaults_file_however_it_is_saved(play):
    world = play(HOME)
    assert "registered laptop.home" in register(world, "--defaults")
    for content in [
        PLAIN.encode(), PLAIN.strip().encode("utf-8-sig"), PLAIN.encode("utf-16"),
        PLAIN.replace("é", "e\u0301").encode(),
        PLAIN.replace("\n", "\r\n").encode(), PLAIN.replace("\n", "\r").encode(),
        b"# Caf\xe9\nREGISTER_OPTIONS='-n old'\nSLEEP_OPTIONS=-l 5\n" + PLAIN.encode(),
        PLAIN.replace('="', ' = "').replace("\nREG", "\n\n export REG").encode(),
        PLAIN.replace(" --s", " \\\r\n --s").replace(" --i", "\n\t--i").encode(),
        PLAIN.replace("'", '\\"').replace("$", "\\$").encode(),
        (PLAIN.replace('"', "").strip() + " # Bo's\n").encode(),
    ]:
        world.home["laptop"].path(DEFAULTS).write_bytes(content)
        assert "registered Café $HOME._smb._tcp." in register(world, "--defaults"), content
    assert "registered laptop.home" in register(world)
    assert "registered other.home" in register(world, "--name other --defaults")
    assert "removed nas.home.arpa." in register(world, "--defaults --release")


def test_explains_a_bad_defaults_file(play):
    world = play(NO_SERVER)
    for content, message in [
        (b"\n# a\nREGISTER_OPTION=-n a\n", "line 3: 'REGISTER_OPTION' is none of"),
        (b"--name nas\n", "line 1: '--name nas' is not like NAME="),
        (b'SLEEP_OPTIONS="\n"\nREGISTER_OPTIONS="-n a\n', "line 3: 'REGISTER_OPTIONS' has a quote"),
        (b'REGISTER_OPTIONS="-n "a b""', "text after the closing one"),
        (b'REGISTER_OPTIONS="-n \'a"', "quote that is not closed"),
        (b"REGISTER_OPTIONS=-n caf\xe9", "is not UTF-8"),
        (b"REGISTER_OPTIONS=--lease soon", "correct REGISTER_OPTIONS in '/etc/default/khomenet'"),
        (b"REGISTER_OPTIONS=" + b"--tcp " * 1025, "too many words"),
        (b"SLEEP_PROXY=maybe", "neither yes nor no"),
        (b"#" * 65537, "is not text of at most"),
        (b"#" * 200000, "is not text of at most"),
        (b"abc\0", "is not text"),
    ]:
        world.home["laptop"].path(DEFAULTS).write_bytes(content)
        assert message in register(world, "--defaults", BAD_USAGE)
    assert not (world.folder / "laptop.pem").exists()


@pytest.mark.parametrize("command", ["register --once --key key", "sleep"])
def test_explains_wrong_options(play, command):
    world = play(NO_SERVER)
    cases = [
        ("now", "unexpected argument 'now'"),
        ("--colour", "--colour"),
        ("--name", "requires an argument"),
        ("--name a.b", "has a dot"),
        ("--name ''", "1 to 63 bytes"),
        ("--name _a", "cannot be a host's"),
        (f"--name {'a' * 64}", "1 to 63 bytes"),
        ("--lease 0", "lease '0'"),
        ("--service ssh:22", "is not like _ssh._tcp:22"),
        ("--service _ssh._tcp", "needs a port"),
        ("--service _ssh._tcp:65536", "port '65536'"),
        ("--txt a=b", "come after their --service"),
        ("--service _a._tcp:1 --txt =b", "needs a key"),
        ("--service _a._tcp:1 --service _A._tcp:2", "have one name"),
        ("--service _a._tcp:1 " * 65, "more than 64 services"),
    ] + ([
        ("--mac 01:00:5e:00:00:01", "not a host's MAC"),
        ("--password 01:02:03", "4 or 6 bytes"),
    ] if command == "sleep" else [
        ("--address fe80::10", "other links can reach"),
        ("--server router", "not an IP address"),
        ("--server 192.168.1", "not an IP address"),
        ("--server 192.168.001.010", "not an IP address"),
        ("--domain a..b", "not a domain name"),
        ("--pin abc", "not a SHA-256"),
        ("--tcp --tls", "excludes"),
        ("--lease 100 --key-lease 99", "shorter than the lease"),
    ])
    for options, message in cases:
        assert message in khomenet(world.home["laptop"], f"{command} {options}", BAD_USAGE)
    assert not (world.folder / "key").exists()
    assert "--defaults" in khomenet(world.home["laptop"], f"{command} --help")
