# SPDX-License-Identifier: GPL-3.0-or-later
"""`khomenet anchor` before real validators, and `khomenet trust` in true and false homes."""

import socket
import struct
import time

import dns.dnssec
import dns.flags
import dns.message
import dns.name
import dns.rdata
import dns.rrset
import pytest

from harness.build import sanitizer_report
from harness.sig0 import named_key
from judges import ask_secure

SAME, FAILED, BAD_USAGE, NEW, OTHER, UNPROVEN = 0, 1, 2, 5, 6, 7
SIGNED = ("module: mod-homenet-sign\n"
          "before: ON laptop echo nameserver 192.168.1.1 >/etc/resolv.conf\n")
QUESTIONS = {"router.home.arpa A": "home.arpa",
             "1.1.168.192.in-addr.arpa PTR": "168.192.in-addr.arpa"}
KEY_IN_GLOBAL_SET = ("key=$(kdig +short home.arpa DNSKEY | cut -d' ' -f4 | grep .) && "
                     'kdig +dnssec example.org DNSKEY >set && grep -F "$key" set && grep RRSIG set')
UNBOUND = """
| server:
|   interface: 192.168.1.11
|   access-control: 192.168.0.0/16 allow
|   username: ""
|   chroot: ""
|   pidfile: ""
|   use-syslog: no
| include: ${DIR}/anchors
| forward-zone:
|   name: .
|   forward-addr: 192.168.1.1"""
KRESD = """
| net.listen('192.168.1.11')
| cache.size = 10 * MB
| trust_anchors.remove('.')
| for _, name in ipairs({'ta_update', 'priming', 'detect_time_skew', 'ta_signal_query'}) do
|   modules.unload(name)
| end
| dofile('anchors')
| assert(#trust_anchors.keysets[todname('home.arpa')] == 2)
| policy.add(policy.all(policy.FORWARD('192.168.1.1')))"""


def trust(world, options, status, *texts):
    result = world.home["laptop"].run(f"khomenet trust --state homes {options}")
    assert result.status == status and not sanitizer_report(result.output), result.output
    for text in texts:
        assert text in result.output
    return result.output


@pytest.mark.parametrize("validator, config, command", [
    ("unbound", UNBOUND, "unbound -d -c config"),
    ("kresd", KRESD, "kresd -n -c config ."),
], ids=["unbound", "kresd"])
def test_a_resolver_validates_with_the_anchors(play, validator, config, command):
    world = play(SIGNED + f"""CONFIG_END
STEP 1 KHOMENET rollover
STEP 2 KHOMENET anchor {validator} >anchors
STEP 3 WRITE config{config}
STEP 4 START validator ON desk {command}
STEP 5 AWAIT 15 ASK home.arpa SOA TO 192.168.1.11""")
    for question in QUESTIONS:
        reply = ask_secure(world.home["desk"], "192.168.1.11", question)
        assert reply.answer and reply.flags & dns.flags.AD, reply


def test_the_other_forms_of_the_anchors(play):
    world = play("""
STEP 1 KHOMENET anchor
STATUS 1
CONTAINS needs mod-homenet-sign
STEP 2 KHOMENET anchor dnsmasq
STATUS 2
STEP 3 KHOMENET rollover start
STATUS 2
STEP 4 RELOAD
module: mod-homenet-sign
STEP 5 KHOMENET anchor bind >anchors
STEP 6 RUN named-checkconf anchors
STEP 7 KHOMENET status
MATCHES ^ +[0-9]+ +active +[0-9-]{10} [0-9:]{5} UTC$""")
    for question, zone in QUESTIONS.items():
        world.play(f"STEP 1 RUN ON desk delv @192.168.1.1 -a anchors +root={zone} {question}\n"
                   "CONTAINS fully validated")

    keys = ask_secure(world.home["desk"], "192.168.1.1", "home.arpa DNSKEY").answer[0]
    digest = dns.dnssec.make_ds(keys.name, keys[0], "SHA256").to_text().upper()
    for form in "", "resolved":
        world.play(f"STEP 1 KHOMENET anchor {form}\nMATCHES ^home.arpa. IN DS {digest}$")


def test_a_host_follows_a_rollover_and_notices_another_router(play):
    world = play(SIGNED + "CONFIG_END")
    write = "--output anchors --format bind"
    delv = ("STEP 9 RUN ON laptop delv @192.168.1.1 -a anchors +root=home.arpa home.arpa SOA\n"
            "CONTAINS fully validated")
    trust(world, f"--name Café {write}", NEW, "NEW home", "wrote")
    assert "wrote" not in trust(world, write, SAME, "'Café', the same home")
    world.play(f"{delv}\nSTEP 10 RUN cp homes asleep\nSTEP 11 KHOMENET rollover")
    trust(world, write, SAME, "accepted key", "wrote")

    world.play("""
STEP 1 TIME_PASSES ELAPSE 130
STEP 2 AWAIT LOG CONTAINS retired
STEP 3 CLOCK +200000
STEP 4 KHOMENET rollover finish
STEP 5 CLOCK -200000""")
    trust(world, write, SAME, "is now revoked", "wrote")
    world.play(delv)
    trust(world, "--state asleep", UNPROVEN, "that key is revoked")

    world.play("STEP 1 SERVER STOP\nSTEP 2 RUN mv homenet/keys first\nSTEP 3 SERVER START")
    assert "wrote" not in trust(world, f"--known {write}", NEW, "not remembered")
    trust(world, "--name Café", UNPROVEN, "not the home that is remembered as 'Café'")
    trust(world, "--server fd00:1::1", NEW, "'home-1'")
    world.play("STEP 1 SERVER STOP\nSTEP 2 RUN rm -r homenet/keys && mv first homenet/keys\n"
               "STEP 3 SERVER START")
    trust(world, "", OTHER, "'Café', ANOTHER home")
    world.play("STEP 1 RELOAD\nmodules: [mod-homenet]")
    trust(world, "", FAILED, "found no signed home")


class Network:
    """A resolver that shows whatever it is told to. A key named with `!` has the REVOKE flag."""

    def __init__(self, world):
        self.world, self.sets = world, {}
        self.socket = world.home["laptop"].socket(socket.AF_INET)
        self.socket.bind(("127.0.0.1", 5300))
        world.background.watch(self.socket, self.answer)

    def answer(self):
        wire, client = self.socket.recvfrom(4096)
        reply = dns.message.make_response(dns.message.from_wire(wire))
        reply.flags |= dns.flags.RA
        reply.answer = self.sets.get(reply.question[0].name.to_text(), [])
        self.socket.sendto(reply.to_wire(), client)

    @staticmethod
    def key(name):
        return named_key(name.strip("!"), 385 if "!" in name else 257)

    def publish(self, owner, rdtype, records, zone, signers, age=60):
        name, start = dns.name.from_text(owner), int(time.time()) - age
        signed = b"".join(name.to_wire() + struct.pack("!HHIH", rdtype, 1, 60, len(data)) + data
                          for data in sorted(records))
        signatures = []
        for key in map(self.key, signers.split()):
            head = struct.pack("!HBBIIIH", rdtype, 13, len(name) - 1, 60, start + 3600, start,
                               key.tag) + dns.name.from_text(zone).to_wire()
            signatures.append(head + key.signature(head + signed))
        self.sets[owner] = [
            dns.rrset.from_rdata(name, 60, dns.rdata.from_wire(1, kind, data, 0, len(data)))
            for kind, each in ((rdtype, records), (46, signatures)) for data in each]

    def show(self, keys, signers=None, zone="home.arpa.", age=60):
        self.publish(zone, 48, [self.key(name).data for name in keys.split()], zone,
                     signers or keys, age)
        return self

    def claim(self, name, signer):
        self.publish("global-name._hnsd.home.arpa.", 12, [dns.name.from_text(name).to_wire()],
                     "home.arpa.", signer)
        return self

    def visit(self, status, *texts, options=""):
        return trust(self.world, f"--server 127.0.0.1@5300 --anchor anchor {options}", status,
                     *texts)

    def rejects(self, text, status=UNPROVEN):
        before = (self.world.folder / "homes").read_bytes()
        self.visit(status, text, options="--output never")
        assert (self.world.folder / "homes").read_bytes() == before
        assert not (self.world.folder / "never").exists()


@pytest.fixture
def network(play):
    return Network(play("start: no\nCONFIG_END"))


def test_only_a_current_key_that_signs_vouches(network):
    a, b = network.key("a").tag, network.key("b").tag
    network.show("a", age=600).visit(NEW, options="--name mine")
    network.show("a x", "x").rejects("does not sign here")
    network.show("a", age=4000).rejects("another time")
    network.show("a", age=-100).rejects("another time")
    network.show("x", "y").rejects("signed by none of them")
    # A true signature, but over another set.
    true_signature = network.show("a").sets["home.arpa."][-1]
    network.show("a x", "x").sets["home.arpa."].append(true_signature)
    network.rejects("does not sign here")

    network.show("a b", "a", age=500).visit(SAME, f"accepted key {b}")
    network.show("a", age=600).visit(SAME, "signed before those remembered")
    network.show("b", age=400).visit(SAME, f"key {a} is now stale")
    network.show("a x").rejects("is stale")
    network.show("a b", "b", age=300).visit(SAME, f"accepted key {a}")

    # Only a key itself can revoke it for good.
    network.show("a! b", "b", age=200).visit(SAME, "now stale")
    network.show("a! b", age=200).visit(SAME, "now revoked")
    assert "accepted" not in network.show("a b").visit(SAME)
    network.show("a").rejects("is revoked")

    # Another home cannot make our key its own.
    network.show("x").visit(NEW)
    assert "accepted" not in network.show("x b", "x").visit(SAME)
    network.show("b").visit(OTHER, "'mine'")
    network.visit(SAME, f"{a} revoked, {b} current", options="--list")
    network.visit(SAME, options="--forget mine")
    network.show("x").visit(OTHER)
    network.show("a").visit(NEW)


def test_the_chain_of_the_global_name_decides(network):
    anchor = network.world.folder / "anchor"
    key = dns.rdata.from_wire(1, 48, network.key("ksk").data, 0, 68)
    network.show("ksk a", "ksk", "example.org.").show("a x").claim("example.org", "a")
    network.visit(FAILED, "no trust anchor can be read")
    anchor.write_text(f"example.org. DS {dns.dnssec.make_ds('example.org.', key, 'SHA256')}\n")
    assert network.visit(NEW, "chain of trust to example.org.").count("accepted") == 1

    network.show("x").claim("example.org", "x").rejects("no key of that name signs here")
    network.show("a").rejects("not signed by the home's keys")
    network.show("fake x", "fake", "example.org.").show("x").rejects("does not hold")

    # The router was lost, and no old key signs for the new one.
    network.show("ksk b", "ksk", "example.org.").show("b").claim("example.org", "b")
    network.visit(NEW, options="--no-chain --known")
    network.visit(SAME, "accepted key", "now stale")

    anchor.write_text(anchor.read_text().replace("example.org", "example.net"))
    network.show("x").claim("example.org", "x").rejects("neither a chain of trust nor")
    network.show("b").claim("example.org", "b").visit(SAME, "only remembered keys count")


def test_a_file_that_cannot_be_read_is_left_alone(network):
    homes = network.world.folder / "homes"
    network.show("a").visit(NEW)
    good = homes.read_text()
    for text, reason in [(good.replace('"version": 1', '"version": 2'), "later release"),
                         (good.replace("current", "sure"), "damaged"), (good[:99], "damaged")]:
        homes.write_text(text)
        network.rejects(reason, FAILED)
    for options in "--format bind", "--name ''", "--list --name x", "extra":
        network.visit(BAD_USAGE, options=options)


def test_the_chain_from_the_root_through_a_real_home(play):
    world = play(SIGNED + """
forward-addr: 203.0.113.99
mod-homenet.global-name: example.org
file: example.org.zone
| example.org. 600 SOA ns.example.net. nobody. 1 3600 600 86400 300
| example.org. 600 NS ns.example.net.
conf:
| policy:
|   - id: shared
|     dnskey-management: incremental
|     delete-delay: 1d
| zone:
|   - domain: example.org
|     dnssec-signing: on
|     dnssec-policy: shared
file: root.zone
| . 600 SOA ns. nobody. 1 3600 600 86400 300
| . 600 NS ns.
| example.org. 600 NS ns.example.net.
file: root.conf
| server:
|   listen: 203.0.113.99
|   rundir: ${DIR}/root
| database:
|   storage: ${DIR}/root
| zone:
|   - domain: .
|     file: ${DIR}/root.zone
|     dnssec-signing: on
CONFIG_END
STEP 1 AWAIT 15 RUN ON outsider kdig @203.0.113.1 +short example.org CDS | tee cds | grep .
STEP 2 RUN mkdir root && sed 's/^/example.org. 600 DS /' cds >>root.zone
STEP 3 START root ON outsider knotd -c root.conf
STEP 4 AWAIT 15 RUN ON outsider kdig @203.0.113.99 +tcp +short . CDS | tee cds | grep .
STEP 5 RUN sed 's/^/. DS /' cds >anchor
STEP 6 AWAIT 15 RUN ON laptop """ + KEY_IN_GLOBAL_SET)
    trust(world, "--anchor anchor", NEW, "chain of trust to example.org.")
    trust(world, "", UNPROVEN, "does not hold")  # This is not the true root.

    world.play("STEP 1 SERVER STOP\nSTEP 2 RUN rm -r homenet/keys\nSTEP 3 SERVER START\n"
               f"STEP 4 AWAIT 15 RUN ON laptop {KEY_IN_GLOBAL_SET}")
    trust(world, "--anchor anchor", SAME, "accepted key", "now stale")
