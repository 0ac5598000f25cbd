# SPDX-License-Identifier: GPL-3.0-or-later
"""The global name from contrib's provider, its certificate from pebble, and several routers."""

import hashlib
import json

import dns.dnssec
import dns.rdata
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from harness.build import SOURCE
from harness.errors import Failure, eventually
from rest import Client, await_listening, new_token

OUTSIDE = "203.0.113.99"
PARENT = "homes.example.net"
NAME = f"smith.{PARENT}"
PROVIDER = f"https://{OUTSIDE}:4443"
PATIENCE = 20

HOME = f"""
module: mod-homenet-sign
mod-homenet-manage.acme: https://{OUTSIDE}:14000/dir
mod-homenet.host: ["nas lan ::5"]
listen: wildcard
before: ip address add 2001:db8:1::1/64 dev lan nodad
before: echo {OUTSIDE} ns.{PARENT}. >>/etc/hosts
before: : >/etc/ssl/certs/ca-certificates.crt
file: tokens
| smith-token
| jones-token
file: token
| smith-token
file: {PARENT}.zone
| @ 60 SOA ns hostmaster 1 3600 600 86400 60
| @ 60 NS ns
| ns 60 A {OUTSIDE}
CONFIG_END
STEP 1 RUN
| openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 9 -subj /CN=outside \\
|     -addext subjectAltName=IP:{OUTSIDE} -keyout outside.key -out outside.pem
"""

UNBOUND = f"""
server:
  interface: 127.0.0.1@5335
  username: ""
  chroot: ""
  pidfile: ""
  directory: "{{folder}}"
  use-syslog: no
  do-ip6: no
  cache-max-ttl: 0
  val-bogus-ttl: 0
  val-log-level: 2
  aggressive-nsec: no
  trust-anchor-signaling: no
  infra-host-ttl: 1
  trust-anchor: "{PARENT} DS {{ds}}"
stub-zone:
  name: {PARENT}
  stub-addr: {OUTSIDE}
remote-control:
  control-enable: no
"""

PEBBLE = {"pebble": {"listenAddress": f"{OUTSIDE}:14000", "certificate": "outside.pem",
                     "privateKey": "outside.key", "managementListenAddress": f"{OUTSIDE}:15000",
                     "certificateValidityPeriod": 300}}


def succeed(host, command):
    result = host.run(command)
    if result.status != 0:
        raise Failure(result.output)
    return result.output


def await_output(host, command, text):
    def check():
        if text not in (output := succeed(host, command)):
            raise Failure(f"no {text} in {output}")

    eventually(check, PATIENCE)


def start_internet(world):
    """The provider on a knotd of its own, a validating resolver, and an authority that uses it."""
    outsider, folder = world.home["outsider"], world.folder
    (folder / "provider").mkdir()
    sample = (SOURCE / "contrib/provider/knot.conf").read_text()
    (folder / "provider.conf").write_text(
        sample.replace("/var/lib/knot/homes", f"{folder}/provider")
        .replace('[0.0.0.0@53, "::@53"]', f"{OUTSIDE}\n    rundir: {folder}/provider")
        .replace("dnssec-signing: on", f"dnssec-signing: on\n    storage: {folder}"))
    outsider.start("knotd", "exec knotd -c provider.conf")
    outsider.start("provider", [
        str(SOURCE / "contrib/provider/homenet-provider"), "--zone", PARENT, "--nameserver",
        f"ns.{PARENT}", "--secondary", OUTSIDE, "--tokens", "tokens", "--state", "provider",
        "--cert", "outside.pem", "--key", "outside.key", "--port", "4443", "--socket",
        "provider/knot.sock"])
    (folder / "pebble.json").write_text(json.dumps(PEBBLE))
    outsider.start("pebble", "exec pebble -config pebble.json -dnsserver 127.0.0.1:5335",
                   {"PEBBLE_VA_NOSLEEP": "1", "PEBBLE_WFE_NONCEREJECT": "0",
                    "PEBBLE_AUTHZREUSE": "0"})

    keys = f"kdig +short +tcp @{OUTSIDE} {PARENT} DNSKEY"
    await_output(outsider, keys, "257 3 13")
    key = dns.rdata.from_text("IN", "DNSKEY", max(succeed(outsider, keys).splitlines()))
    ds = dns.dnssec.make_ds(f"{PARENT}.", key, "SHA256")
    (folder / "unbound.conf").write_text(UNBOUND.format(folder=folder, ds=ds))
    outsider.start("unbound", "exec unbound -d -c unbound.conf")
    await_valid(world, f"ns.{PARENT} A", OUTSIDE)
    await_output(outsider, "cat outsider-provider.log", "listening")
    await_output(outsider, f"curl -fsS --cacert outside.pem https://{OUTSIDE}:15000/roots/0"
                 " | tee root.pem", "END CERTIFICATE")


def await_valid(world, question, text):
    def check():
        said = succeed(world.home["outsider"], f"kdig +tcp +adflag @127.0.0.1 -p 5335 {question}")
        if " ad;" not in said or text not in said:
            raise Failure(said)

    eventually(check, PATIENCE)


def global_name(server, arguments=""):
    result = server.tool("khomenet", f"--json global-name {arguments}")
    if result.status != 0:
        raise Failure(result.output)
    return json.loads(result.output)


def await_certificate(world, former=None):
    """What a browser in the home is shown, once that is trusted and new."""
    def check():
        said = succeed(world.home["laptop"],
                       "openssl s_client -verify_return_error -CAfile root.pem"
                       f" -servername router.{NAME} -verify_hostname router.{NAME}"
                       " -connect 192.168.1.1:8443")
        shown.append(x509.load_pem_x509_certificate(said.encode()))
        if shown[-1] == former:
            raise Failure("the certificate has not been renewed")

    shown = []
    eventually(check, PATIENCE)
    return shown[-1]


def check_providers_http(world):
    def post(target, credentials):
        # OpenSSL fails if the close_notify is missing.
        return succeed(world.home["outsider"],
                       f"printf 'POST {target} HTTP/1.0\\r\\nAuthorization: {credentials}\\r\\n"
                       "Content-Length: 2\\r\\n\\r\\n{}'"
                       f" | openssl s_client -quiet -connect {OUTSIDE}:4443")

    assert "WWW-Authenticate: Bearer" in post("/register", "Bearer wrong")
    assert "not a request of version 1" in post(f"{PROVIDER}/register", "bearer  jones-token")


def test_registered_name_is_delegated_certified_and_renumbered(play):
    world = play(HOME)
    start_internet(world)
    check_providers_http(world)
    world.play(f"""
STEP 1 KHOMENET global-name register {PROVIDER} token
STATUS 1
MATCHES did not register the name .*certificate.*nothing has changed
STEP 2 RUN cp outside.pem /etc/ssl/certs/ca-certificates.crt
STEP 3 KHOMENET global-name register {PROVIDER} -
| wrong
STATUS 1
CONTAINS unknown token
STEP 4 KHOMENET global-name register {PROVIDER} token ns.{PARENT}
STATUS 1
CONTAINS is taken
""")
    await_listening(world.server)
    token = new_token(world.server)
    state = Client(world.home["laptop"], token).ok(
        "POST", "global-name", {"provider": PROVIDER, "token": "smith-token", "name": NAME})
    assert (state["provider"], state["nameservers"]) == (PROVIDER, [f"ns.{PARENT}."])
    assert "smith-token" not in json.dumps(state) + world.server.log()
    world.play("STEP 1 AWAIT KHOMENET public approve nas")
    # The resolver must not be asked too early: a denial in its cache would break the chain.
    digest = state["ds"][0].split()[-1]
    for question, data in (f"{NAME} DS", digest), (f"nas.{NAME} AAAA", "2001:db8:1::5"):
        await_output(world.home["outsider"], f"kdig +tcp +short @{OUTSIDE} {question}", data)
    await_valid(world, f"{NAME} DS", digest)
    await_valid(world, f"nas.{NAME} AAAA", "2001:db8:1::5")
    world.play(f"""
STEP 1 AWAIT KHOMENET global-name set {NAME}
CONTAINS (delegated)
STEP 2 RUN ON outsider kdig @203.0.113.1 {NAME} AXFR
STATUS 1
CONTAINS NOTAUTH
""")

    first = await_certificate(world)
    key = first.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
    world.play(f"""
STEP 1 AWAIT ASK _8443._tcp.router.{NAME} TLSA
HAS ANSWER _8443._tcp.router.{NAME} TLSA 3 1 1 {hashlib.sha256(key).hexdigest()}
COUNT ANSWER 2
STEP 2 KHOMENET global-name
CONTAINS certificate: router.{NAME}. until {first.not_valid_after:%Y-%m-%dT%H:%M:%SZ}
""")
    await_valid(world, f"_acme-challenge.router.{NAME} TXT", "NXDOMAIN")
    await_valid(world, f"_8443._tcp.router.{NAME} TLSA", "NXDOMAIN")

    world.play(f"""
STEP 0 RUN ON outsider ip route add unreachable 203.0.113.1
STEP 1 RUN
| ip address delete 203.0.113.1/24 dev wan
| ip address add 203.0.113.2/24 dev wan
| ip route replace default via {OUTSIDE}
| ip address add 2001:db8:2::1/64 dev lan nodad
| ip address delete 2001:db8:1::1/64 dev lan
STEP 2 TIME_PASSES ELAPSE 6
""")
    await_valid(world, f"nas.{NAME} AAAA", "2001:db8:2::5")

    # TSIG bears with a clock that is up to 300 s ahead.
    world.play("STEP 1 SERVER RESTART")
    assert await_certificate(world) == first
    world.play("""
STEP 1 AWAIT KHOMENET global-name
CONTAINS (delegated)
STEP 2 TIME_PASSES ELAPSE 210
""")
    assert await_certificate(world, first).public_key().public_numbers() == \
        first.public_key().public_numbers()

    # Another spelling of the provider's URL must not release the name.
    world.play(f"""
STEP 1 KHOMENET global-name register {PROVIDER.replace(":4443", ":04443")} token
STEP 2 AWAIT {PATIENCE} KHOMENET global-name
CONTAINS (delegated)
""")
    await_valid(world, f"{NAME} DS", digest)

    assert Client(world.home["laptop"], token).ok("DELETE", "global-name")["warnings"] == []
    await_valid(world, f"nas.{NAME} AAAA", "NXDOMAIN")
    world.play("STEP 1 ASK _8443._tcp.router.home.arpa TLSA => NXDOMAIN")


def test_decision_and_challenge_reach_every_router(make_mesh):
    mesh = make_mesh(2, ["mod-homenet-manage"]).start()

    def await_state(router, name, zone):
        def check():
            state = global_name(router.server)
            if (state["name"], state["source"], state["zone"]) != (name, name and "command", zone):
                raise Failure(state)

        eventually(check, PATIENCE)

    assert global_name(mesh[1].server, "set example.org")["zone"] == "managed"
    await_state(mesh[2], "example.org.", "elsewhere")
    assert global_name(mesh[2].server, "set example.org")["zone"] == "elsewhere"

    text = "c" * 43
    hook = mesh[2].host.start("hook", [str(mesh[2].folder / "bin/khomenet"), "begin", "dns-01",
                                       "r2.example.org", "token", text],
                              {"KHOMENET_ACME_SOCKET": str(mesh[2].folder / "homenet.sock")})
    await_output(mesh[1].host, f"knotc -c {mesh[1].server.config_path} zone-read example.org"
                 " _acme-challenge.r2", text)
    hook.stop()

    assert global_name(mesh[2].server, "clear")["name"] in (None, "example.org.")
    await_state(mesh[1], None, None)
    await_state(mesh[2], None, None)
    assert "example.org" not in mesh[1].server.tool("knotc", "conf-read zone").output
