# SPDX-License-Identifier: GPL-3.0-or-later
"""The public zone behind a real secondary, and across a crash."""


import pytest

from harness.config import KEY_ALGORITHM, KEY_NAME, KEY_SECRET
from harness.errors import Failure, eventually

HOME = """
mod-homenet.global-name: example.org
mod-homenet.public: [nas]
mod-homenet.host: ["nas lan ::5", "secret lan ::6"]
before: ip address add 2001:db8:1::1/64 dev lan nodad
"""

HIDDEN_PRIMARY = HOME + f"""
module: mod-homenet-sign
conf:
| remote:
|   - id: secondary
|     address: 203.0.113.99
|     key: {KEY_NAME}
| policy:
|   - id: own
|     nsec3: on
|     dnskey-management: incremental
|     delete-delay: 1d
| zone:
|   - domain: example.org
|     acl: {KEY_NAME}
|     notify: secondary
|     dnssec-signing: on
|     dnssec-policy: own
file: example.org.zone
| @ 3600 SOA ns.example.net. hostmaster 1 3600 1200 604800 60
| @ 3600 NS ns.example.net.
| www 3600 A 198.51.100.80
file: nsd.conf
| server:
|   ip-address: 203.0.113.99
|   username: ""
|   chroot: ""
|   pidfile: ""
|   database: ""
|   zonesdir: "${{DIR}}"
|   zonelistfile: nsd.list
|   xfrdfile: ""
|   xfrdir: "${{DIR}}"
|   xfrd-reload-timeout: 0
| remote-control:
|   control-enable: no
| key:
|   name: {KEY_NAME}
|   algorithm: {KEY_ALGORITHM}
|   secret: "{KEY_SECRET}"
| zone:
|   name: example.org
|   allow-notify: 203.0.113.1 {KEY_NAME}
|   request-xfr: 203.0.113.1 {KEY_NAME}
CONFIG_END
"""


def test_secondary_serves_a_zone_that_validates(play):
    secondary = "FROM outsider TO 203.0.113.99 TIMEOUT 0.2"
    world = play(HIDDEN_PRIMARY + f"""
STEP 1 AWAIT ASK nas.example.org AAAA FROM outsider => 2001:db8:1::5
STEP 2 START nsd ON outsider nsd -d -c nsd.conf
STEP 3 AWAIT 15 ASK nas.example.org AAAA {secondary} => 2001:db8:1::5
STEP 4 FORGET
STEP 5 RUN
| ip address add 2001:db8:2::1/64 dev lan nodad
| ip address delete 2001:db8:1::1/64 dev lan
STEP 6 AWAIT 15 ASK nas.example.org AAAA {secondary} => 2001:db8:2::5
STEP 7 AWAIT LOG
MATCHES notify, outgoing, remote 203.0.113.99@53.*, serial
MATCHES IXFR, outgoing, remote 203.0.113.99.*finished
LACKS AXFR
""")

    # The parent would get just what the command shows.
    view = world.server.command("public")["result"]
    (ds,) = view["zones"][0]["cds"]
    assert [record["type"] for record in view["records"]] == ["DNSKEY", "AAAA"]
    head, digest = ds.rsplit(" ", 1)
    outsider = world.home["outsider"]
    outsider.path("parent.keys").write_text(
        f'trust-anchors {{ example.org static-ds {head} "{digest}"; }};')
    for question, text in [("nas.example.org AAAA", "2001:db8:2::5"),
                           ("www.example.org A", "198.51.100.80"),
                           ("nas.example.org A", "ncache nxrrset"),
                           ("secret.example.org AAAA", "ncache nxdomain")]:
        said = outsider.run(
            f"delv @203.0.113.99 -a parent.keys +root=example.org {question}").output
        assert "fully validated" in said and text in said, said


@pytest.mark.parametrize("committed", [False, True])
@pytest.mark.parametrize("still_public", [False, True])
def test_killed_around_the_commit(play, committed, still_public):
    world = play(HOME + """
zone: example.org
| nas TXT "the operator's"
CONFIG_END
STEP 1 AWAIT ASK nas.example.org AAAA FROM outsider => 2001:db8:1::5
STEP 2 KHOMENET public
""")
    ledger = world.folder / "homenet/public-ledger"
    old, new = "20010db80001", "20010db80002"

    def check_ledger(*wanted):
        text = ledger.read_text()
        if [each for each in (old, new) if each in text] != list(wanted):
            raise Failure(text)

    # This stops the writer after its ledger.
    with world.server.occupy_control() as control:
        world.play("STEP 1 RUN ip address add 2001:db8:2::1/64 dev lan nodad")
        eventually(lambda: check_ledger(old, new))
        world.play("STEP 1 ASK nas.example.org AAAA FROM outsider => 2001:db8:1::5")
        if committed:
            control.close()
            world.play("STEP 1 AWAIT ASK nas.example.org AAAA FROM outsider\nCOUNT ANSWER 2")
        world.server.kill()

    result = "2001:db8:2::5" if still_public else "NODATA"
    world.play(f"""
STEP 1 RUN ip address delete 2001:db8:1::1/64 dev lan
STEP 2 SERVER START
mod-homenet.public: {"[nas]" if still_public else ""}
STEP 3 AWAIT KHOMENET public
MATCHES serial \\d
STEP 4 TIME_PASSES ELAPSE 4
STEP 5 AWAIT ASK nas.example.org AAAA FROM outsider => {result}
STEP 6 ASK nas.example.org TXT FROM outsider => "the operator's"
""")
    eventually(lambda: check_ledger(*([new] if still_public else [])))
