# SPDX-License-Identifier: GPL-3.0-or-later
"""Upstreams over TLS: a real unbound, and certificates that are wrong in one way each."""

import datetime
import socket

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

NAME = "dns.example"

UNBOUND = """
mod-homenet-forward.upstream: [203.0.113.99]
mod-homenet-forward.transport: tls
mod-homenet-forward.tls-name: dns.example
mod-homenet-forward.tls-ca: ${DIR}/ca.pem
file: unbound.conf
| server:
|   interface: 203.0.113.99@853
|   interface: 203.0.113.99@53
|   tls-service-pem: ${DIR}/server.pem
|   tls-service-key: ${DIR}/server.pem
|   access-control: 203.0.113.0/24 allow
|   username: ""
|   chroot: ""
|   pidfile: ""
|   use-syslog: no
|   verbosity: 1
|   log-queries: yes
|   local-zone: . static
|   local-zone: example. redirect
|   local-data: "example. 600 A 198.51.100.7"
CONFIG_END
"""

START = """
STEP 1 START unbound ON outsider unbound -d -c unbound.conf
STEP 2 AWAIT 15 OUTPUT unbound ON outsider
CONTAINS start of service
"""


def certificate(subject, key, issuer, issuer_key, days, extensions):
    def name(text):
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

    start, end = (datetime.datetime.utcnow() + datetime.timedelta(days=day) for day in days)
    builder = x509.CertificateBuilder(name(issuer), name(subject), key.public_key(),
                                      x509.random_serial_number(), start, end)
    for extension in extensions:
        builder = builder.add_extension(extension, critical=False)
    return builder.sign(issuer_key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)


def issue(folder, names=(NAME,), days=(-1, 9), trusted=True):
    ours, other, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(3))
    (folder / "ca.pem").write_bytes(
        certificate("CA", ours, "CA", ours, (-99, 99), [x509.BasicConstraints(True, None)]))
    extensions = [x509.SubjectAlternativeName(map(x509.DNSName, names))] if names else []
    issuer = ("CA", ours) if trusted else ("Other", other)
    (folder / "server.pem").write_bytes(
        certificate(NAME, key, *issuer, days, extensions)
        + key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
                            serialization.NoEncryption()))


def test_one_connection_carries_all_and_is_made_anew(world):
    issue(world.folder)
    world.play(UNBOUND + START + """
STEP 3 FOR 1..200 ASK n${i}.example A LATER => 198.51.100.7
STEP 4 COLLECT
STEP 5 ASK later.example A => 198.51.100.7
STEP 6 COUNTER mod-homenet-forward.connections 1
STEP 7 TIME_PASSES ELAPSE 61
STEP 8 ASK idle.example A => 198.51.100.7
STEP 9 COUNTER mod-homenet-forward.connections 2
; A NAT forgets the connection.
STEP 9 RUN
| port=$(ss -Htn dport = :853 | grep -o '203.0.113.1:[0-9]*' | cut -d: -f2)
| nft "add table ip t; add chain ip t i { type filter hook input priority 0; }"
| nft add rule ip t i tcp dport $port drop
STEP 9 ASK forgotten.example A => 198.51.100.7
STEP 9 COUNTER mod-homenet-forward.connections 3
STEP 10 KILL unbound ON outsider
STEP 11 ASK down.example A => SERVFAIL
OPTION 15 0016
""" + START + """
STEP 12 ASK back.example A => 198.51.100.7
STEP 13 COUNTER mod-homenet-forward.sent-udp 0
STEP 14 COUNTER mod-homenet-forward.sent-tcp 0
""")


@pytest.mark.parametrize("fault, reason", [
    ({"names": ["other.example"]}, "is not for the tls-name"),
    ({"names": []}, "is not for the tls-name"),
    ({"trusted": False}, "is from an unknown authority"),
    ({"days": (-9, -1)}, "has expired"),
    ({"days": (1, 9)}, "is not valid yet"),
])
def test_a_wrong_certificate_gets_no_question(world, fault, reason):
    issue(world.folder, **fault)
    world.play(UNBOUND + START + f"""
STEP 3 ASK secret.example A => SERVFAIL
STEP 4 LOG CONTAINS upstream 203.0.113.99@853 fails (its certificate {reason}
STEP 5 RUN ON outsider kdig @203.0.113.99 control.example
STEP 6 AWAIT OUTPUT unbound ON outsider
CONTAINS control.example
CONTAINS alert bad certificate
LACKS secret.example
""")


def test_in_1970_only_the_dates_are_skipped(world):
    issue(world.folder, days=(-9, -1))
    world.play("val-override-timestamp: 60" + UNBOUND + START + """
STEP 3 ASK ntp.example A => 198.51.100.7
STEP 4 LOG TIMES 1 the clock is not set, dates of certificates
STEP 5 RELOAD
mod-homenet-forward.tls-name: other.example
STEP 6 ASK a.example A => SERVFAIL
STEP 7 RELOAD
mod-homenet-forward.tls-name: dns.example
STEP 8 ASK b.example A => 198.51.100.7
STEP 9 CLOCK ${REAL}
STEP 10 AWAIT ASK b.example A => SERVFAIL
STEP 11 LOG CONTAINS the clock is set
CONTAINS its certificate has expired
""")


def test_a_mute_server_delays_one_question(world):
    issue(world.folder)
    world.play(UNBOUND.replace("[203.0.113.99]", "[203.0.113.99@8000, 203.0.113.99]") + START)
    with world.home["outsider"].socket(socket.AF_INET, socket.SOCK_STREAM) as mute:
        mute.bind(("203.0.113.99", 8000))
        mute.listen()
        world.play("""
STEP 3 FOR 1..5 ASK n${i}.example A => 198.51.100.7
STEP 4 KHOMENET status
MATCHES 203.0.113.99@8000 +(late|down) +tls
STEP 5 COUNTER mod-homenet-forward.connections 2
STEP 6 SERVER STOP
""")
