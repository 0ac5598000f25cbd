# SPDX-License-Identifier: GPL-3.0-or-later
"""What a release has stored opens whole. Its files and this test of them never change.

released/0.1.0 is the first of two routers, as that release's knotd left it: `khomenet backup` of
its storage, and `mdb_dump -n` of its registrations. Its keys and tokens were made for this test.
"""

from rest import Client, await_listening

NAME = "smith.homes.example.net"
TOKEN = "hn_7e3c5617eba8adfc8717eba3f953e5dab6b7ad48a782000a3566bd8f1760e027"


def test_release_0_1_0(play):
    world = play("""
val-override-timestamp: 1798139120
module: mod-homenet-sign
module: mod-homenet-manage
mod-homenet-update.sleep-port: 5354
mod-homenet-peer.secret: a25vdC1ob21lbmV0IHRlc3RzOiBubyByZWFsIGhvbWUu
mod-homenet.host: ["nas lan ::5"]
before: ip address add 2001:db8:1::1/64 dev lan nodad
leases: leases
| 0 02:00:00:00:02:21 192.168.2.21 cam *
file: phrase
| seven swans a-swimming
start: no
CONFIG_END""")
    world.server.write_config()
    world.play(f"""
STEP 1 KHOMENET restore ${{SOURCE}}/tests/released/0.1.0/home.backup -p phrase
CONTAINS 16 files
STEP 2 RUN
| mkdir homenet/registrations
| mdb_load -n -f ${{SOURCE}}/tests/released/0.1.0/registrations.dump homenet/registrations/data.mdb
STEP 3 SERVER START

; Registrations and a sleeper
STEP 10 AWAIT ASK lamp.home.arpa A => 192.168.1.10
STEP 11 AWAIT ASK "Hall Lamp"._hap._tcp.home.arpa TXT => "id=1"
STEP 12 AWAIT ASK _dimmer._sub._hap._tcp.home.arpa PTR => "Hall Lamp"._hap._tcp.{NAME}
STEP 13 SRP lamp KEY thief => YXDOMAIN
STEP 14 AWAIT ASK desk.home.arpa A => 192.168.1.11
STEP 15 AWAIT ASK _ssh._tcp.home.arpa PTR => Desk._ssh._tcp.{NAME}

; Decisions
STEP 20 AWAIT ASK porch.home.arpa A => 192.168.2.21
STEP 21 AWAIT ASK wiki.home.arpa A => 192.168.1.6
STEP 22 AWAIT ASK printer.home.arpa A => 192.168.2.20
STEP 23 KHOMENET name
CONTAINS 300 TXT "two café"
LACKS old
STEP 24 KHOMENET critical
CONTAINS nas.home.arpa
STEP 25 KHOMENET away
CONTAINS 835d-387f-b959-050e-4fcc-c81b-9615-9b00

; The global name. Only the ledger says that the router's name, with `away` off now, is ours.
STEP 30 AWAIT KHOMENET global-name
MATCHES ^zone: +managed$
CONTAINS https://203.0.113.99:4443
CONTAINS 203.0.113.99@53
STEP 31 AWAIT ASK d316c0ced6dd6dd548080ec4.{NAME} AAAA FROM outsider => NXDOMAIN
STEP 32 AWAIT ASK nas.{NAME} AAAA FROM outsider => 2001:db8:1::5
STEP 33 AWAIT RUN cat homenet/starts
MATCHES ^2$
STEP 34 LOG LACKS damaged""")

    await_listening(world.server)
    modules = world.server.command("status")["result"]["modules"]
    assert modules["mod-homenet"]["uuid"] == "5ee5abfd-50b7-467a-b6fe-fab55caf266c"
    assert modules["mod-homenet"]["tls_pin"] == "GYOhApXry9sNEUjaQOeGW3rhlHfd5jqtca+uZ3QjvVY="
    assert [(key["tag"], key["state"]) for key in modules["mod-homenet-sign"]["keys"]] == [
        (18478, "next"), (43178, "active")]
    assert [(each["id"], each["name"]) for each in modules["mod-homenet-peer"]["routers"]] == [
        ("ea83b466", "router.home.arpa."), ("d481ed38", "r2.home.arpa.")]
    assert modules["mod-homenet-manage"]["tokens"] == 1
    assert Client(world.home["laptop"], TOKEN).ok("GET", "global-name")["name"] == f"{NAME}."
