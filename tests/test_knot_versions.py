# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the versions of Knot DNS differ. Each test holds for all, and says what each does."""

import subprocess

from harness import knot

HOME = """
    zone: home.arpa
    | nas A 192.168.1.5
    leases: leases
    | 0 02:00:00:00:01:10 192.168.1.10 laptop *
    forward-addr: 192.0.2.53
"""


def upstream_with(names):
    answers = "".join(f"ANSWER {name}.example 60 A 198.51.100.7\n" for name in names)
    return f"RANGE_BEGIN 0 99 192.0.2.53\n{answers}RANGE_END\n"


def test_a_module_that_fails_in_a_reload_takes_no_other_with_it(play):
    """3.5 unloads the instances that it has just loaded; the others skip the one module."""
    world = play(f"{HOME}CONFIG_END\n{upstream_with(['tea'])}"
                 "STEP 1 AWAIT ASK laptop.home.arpa A => 192.168.1.10")
    world.server.config.load("mod-whoami")  # It works only in a zone.
    world.server.write_config()
    result = world.server.tool("knotc", "reload")
    assert (result.status != 0) == ("the reload has failed" in world.server.log())
    assert (result.status != 0) == (knot.version() >= (3, 5)), result.output

    names = """
        STEP 2 ASK laptop.home.arpa A => 192.168.1.10
        STEP 3 ASK nas.home.arpa A => 192.168.1.5
        STEP 4 ASK nas.home.arpa A FROM outsider => REFUSED
        STEP 5 ASK tea.example A => 198.51.100.7
    """
    world.play(f"STEP 1 LOG CONTAINS out of scope{names}")
    world.server.config.modules.remove("mod-whoami")
    world.play(f"STEP 1 RELOAD{names}")


def test_a_delayed_reply_from_a_wildcard_listener(play):
    """3.2 does not tell which address was asked, so there the module warns."""
    world = play(f"{HOME}listen: wildcard\nCONFIG_END\n{upstream_with(['tea'])}")
    if knot.version() < (3, 3):
        world.play("STEP 1 AWAIT LOG CONTAINS wildcard")
    else:
        world.play("""
            STEP 1 AWAIT KHOMENET status
            CONTAINS 192.168.2.0
            LACKS wildcard
            STEP 2 RUN ON laptop kdig +retry=0 +timeout=5 @192.168.2.1 tea.example A
            CONTAINS 198.51.100.7
        """)


def test_a_record_that_knotd_cannot_print(play):
    """Newer versions do not let it into the zone."""
    world = play(HOME + r"""
        zone: example.org
        mod-homenet.global-name: example.org
        mod-homenet.host: ["shelf lan ::5"]
        before: ip address add 2001:db8:1::1/64 dev lan nodad
        CONFIG_END
        STEP 1 UPDATE home.arpa TSIG => NOERROR/NOTZONE
        ADD odd.home.arpa 60 TYPE25 \# 4 c0000300
        STEP 2 UPDATE example.org TSIG => NOERROR/NOTZONE
        ADD odd.example.org 60 TYPE25 \# 4 c0000300
        STEP 3 UPDATE home.arpa TSIG => NOERROR
        ADD tv.home.arpa 60 A 192.168.1.6
        STEP 4 AWAIT ASK 6.1.168.192.in-addr.arpa PTR => tv.example.org
        STEP 5 RELOAD
        mod-homenet.public: [shelf]
        STEP 6 AWAIT ASK shelf.example.org AAAA FROM outsider => 2001:db8:1::5
    """)
    if knot.version() < (3, 4) or "broken update format" not in world.server.log():
        world.play("STEP 7 LOG CONTAINS left out: some of type KEY")


def encrypted_transports():
    """Those of knotd's own listeners that this build of it has."""
    if knot.version() < (3, 4):
        return []
    summary = subprocess.run([knot.program("knotd"), "-VV"], capture_output=True, text=True).stdout
    (quic,) = (line.split()[-1] for line in summary.splitlines() if "DoQ support" in line)
    return ["tls"] if quic == "no" else ["tls", "quic"]


def test_each_of_knotds_listeners_has_the_gate_and_the_forwarder(play):
    listeners = "".join(f"server.listen-{each}: 192.168.1.1@853\n"
                        for each in encrypted_transports())
    transports = ["tcp", *encrypted_transports()]
    world = play(f"{HOME}{listeners}CONFIG_END\n{upstream_with(transports)}"
                 "STEP 1 AWAIT ASK nas.home.arpa A => 192.168.1.5")
    for transport in transports:
        kdig = f"kdig +{transport} +timeout=5 @192.168.1.1"
        world.play(f"""
            STEP 2 RUN ON laptop {kdig} nas.home.arpa A
            CONTAINS 192.168.1.5
            STEP 3 RUN ON outsider {kdig} nas.home.arpa A {transport}.example A
            TIMES 2 status: REFUSED
            STEP 4 RUN ON laptop {kdig} {transport}.example A
            CONTAINS status: {"NOERROR" if transport == "tcp" else "SERVFAIL"}
            STEP 5 AWAIT RUN ON laptop {kdig} {transport}.example A
            CONTAINS 198.51.100.7
        """)
