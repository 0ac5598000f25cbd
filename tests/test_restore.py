# SPDX-License-Identifier: GPL-3.0-or-later
"""A restore in a home with a global name, and in one with several routers."""

import shutil

import dns.dnssec

from harness.errors import Failure, eventually
from judges import home_anchors
from test_mesh_keys import DAY, ask, await_keys, become_senior, delv, tag_of

PATIENCE = 20


def khomenet(router, arguments):
    (router.folder / "phrase").write_text("seven swans a-swimming\n")
    result = router.server.tool("khomenet", arguments.replace("DIR", str(router.folder)))
    if result.status != 0:
        raise Failure(result.output)
    return result.output


def lose(router):
    """Its disk, with knotd's own keys, journal and timers."""
    router.server.kill()
    for folder in "homenet", "keys", "journal", "timers":
        shutil.rmtree(router.folder / folder, ignore_errors=True)


def await_address(router, name, address):
    def check():
        answer = ask(router, f"{name} A").answer
        if not answer or answer[0][0].address != address:
            raise Failure(f"{router.host.name} has {answer} for {name}")

    eventually(check, PATIENCE)


def await_public_zone(router, router_tags):
    """Until it has knotd's two keys, the routers' and no other. Returns its DS and serial."""
    def read(kind):
        said = router.server.tool("knotc", f"zone-read example.org @ {kind}")
        return [dns.rdata.from_text("IN", kind, line.split(None, 4)[4])
                for line in said.output.splitlines() if said.status == 0]

    def check():
        keys, digests = read("DNSKEY"), read("CDS")
        # A router's key has other flags there, which takes one from its tag.
        own = [key for key in keys if dns.dnssec.key_id(key.replace(flags=257)) not in router_tags]
        if (len(keys), len(own), len(digests), len(read("CDNSKEY"))) != (
                2 + len(router_tags), 2, 1, 1):
            raise Failure(f"the zone has {keys} and {digests}")
        return digests[0].to_text(), read("SOA")[0].serial

    return eventually(check, PATIENCE)


def test_a_restored_router_takes_its_place_and_lost_keys_leave(make_mesh):
    mesh = make_mesh(2, ["mod-homenet-sign", "mod-homenet-manage"])
    first, second = mesh.routers
    first.server.start()
    become_senior(first)
    second.server.start()
    tags = [tag_of(first), tag_of(second)]
    await_keys(mesh.routers, tags, tags)
    khomenet(first, "global-name set example.org")
    khomenet(first, "name add before 192.168.1.6")
    lost_ds, _ = await_public_zone(first, tags)
    anchors = home_anchors(first)["home.arpa."]
    uuid = first.status()["mod-homenet"]["uuid"]
    routers = [each["id"] for each in first.status()["mod-homenet-peer"]["routers"]]
    khomenet(first, "backup DIR/saved -p DIR/phrase")

    # The home and its zone move on after the backup.
    khomenet(second, "name add after 192.168.1.7")
    assert first.server.tool("knotc", "-b zone-sign example.org").status == 0
    _, lost_serial = await_public_zone(first, tags)

    lose(first)
    khomenet(first, "restore DIR/saved -p DIR/phrase")
    first.server.start()
    mesh.await_reach(mesh.routers)
    assert [each["id"] for each in second.status()["mod-homenet-peer"]["routers"]] == routers
    await_address(first, "after.home.arpa", "192.168.1.7")
    await_keys(mesh.routers, tags, tags)
    for router, anchor in zip(mesh.routers, anchors):
        delv(router, anchor, "before.home.arpa A")
    ds, serial = await_public_zone(first, tags)
    assert ds != lost_ds and serial > lost_serial + 1000

    # The other router is lost for good, and this one keeps knotd's keys.
    lose(second)
    first.server.stop()
    khomenet(first, "restore DIR/saved -p DIR/phrase --force")
    first.server.start()
    assert first.status()["mod-homenet"]["uuid"] == uuid
    first.clock.elapse(DAY + 60)
    first.server.run_due_timers()
    await_keys([first], tags[:1], tags[:1])
    assert await_public_zone(first, tags[:1])[0] == ds
