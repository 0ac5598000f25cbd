# SPDX-License-Identifier: GPL-3.0-or-later
"""The OpenWrt recipe's scripts under BusyBox, with stand-ins for uci and procd."""

import re

import pytest

from harness.build import SOURCE
from installed import check_main_job, overlay_system
from link_rig import run

RECIPE = SOURCE / "contrib/openwrt"
SETTINGS = """\
dhcp.cfg01=dnsmasq
dhcp.cfg01.domain=lan
dhcp.cfg01.leasefile=/run/dhcp.leases
dhcp.guest=dhcp
dhcp.guest.dhcp_option=42,192.168.2.1
dhcp.guest.interface=things
dhcp.lan=dhcp
dhcp.lan.domain=internal
dhcp.odhcpd=odhcpd
dhcp.odhcpd.leasefile=/run/odhcpd.leases
dhcp.wan=dhcp
dhcp.wan.ignore=1
network.lan.device=lan
network.things.device=iot
"""
SET_UP = f"""
mkdir -p /usr/lib/knot-homenet /usr/share/knot-homenet /etc/init.d
cp {SOURCE}/contrib/reverse-path.nft /usr/share/knot-homenet
cp {RECIPE}/files/khomenet-openwrt {SOURCE}/tests/openwrt/uci /usr/sbin
cp {RECIPE}/files/init.sh /etc/init.d/knot-homenet
cp {SOURCE}/tests/openwrt/rc.common /etc
for service in dnsmasq knotd odhcpd; do
    echo '#!/bin/sh /etc/rc.common' >/etc/init.d/$service
    chmod +x /etc/init.d/$service
done
touch /run/dnsmasq.running /run/odhcpd.running /run/actions
for tool in sh sed grep tr cat cp mv rm mkdir chown chmod logger; do
    ln -sf "$(command -v busybox)" "$(realpath "$(dirname "$(command -v $tool)")")/$tool"
done
"""
FIRST_BOOT = f"sh -c '. {RECIPE}/files/uci-defaults.sh'"


@pytest.fixture
def router(world):
    router = overlay_system(world)
    run(router, SET_UP)
    modules = [str(file) for file in world.build.folder.glob("modules/*/homenet*.so")]
    run(router, ["cp", *modules, "/usr/lib/knot-homenet"])
    # The build's modules look for the common library relative to themselves.
    run(router, f"install -Dt /usr/common {world.build.find('libhomenet-common.so')}")
    router.path("/run/uci").write_text(SETTINGS)
    return router


def read(router, name):
    return router.path(name).read_text()


def test_the_recipe_has_the_projects_version():
    (version,) = re.findall(r"^  version: '(.*)'", (SOURCE / "meson.build").read_text(), re.M)
    assert f"\nPKG_VERSION:={version}\n" in (RECIPE / "Makefile").read_text()


def test_knotd_takes_over_from_dnsmasq_and_hands_back(world, router):
    stock = read(router, "/etc/knot/knot.conf")
    run(router, FIRST_BOOT)
    assert read(router, "/run/actions").splitlines() == [
        "knotd disable", "dnsmasq restart", "odhcpd restart", "knot-homenet enable",
        "knot-homenet restart"]
    settings = read(router, "/run/uci.committed")
    assert {"dhcp.cfg01.port=0", "dhcp.cfg01.domain=home.arpa", "dhcp.lan.domain=home.arpa",
            "dhcp.guest.dhcp_option=option:dns-server,0.0.0.0"} <= set(settings.splitlines())
    assert "dhcp.wan.domain" not in settings and "dhcp.lan.domain=internal" not in settings
    assert read(router, "/run/knot-homenet.link") == "/usr/sbin/khomenet-link iot lan\n"
    assert read(router, "/run/knot-homenet.knotd") == "/usr/sbin/knotd\n"
    run(router, "nft list table inet knot_homenet")

    ours = read(router, "/etc/knot/knot.conf")
    assert re.findall("isolated: .*", ours) == ["isolated: iot"]
    ours = ours.replace("/tmp/resolv.conf.d/resolv.conf.auto", "/run/resolv.conf")
    router.path("/etc/knot/knot.conf").write_text(ours)
    run(router, FIRST_BOOT)
    assert read(router, "/run/uci.committed") == settings

    router.path("/run/resolv.conf").write_text("nameserver 192.0.2.53\n")
    knotd = router.start("knotd", ["knotd"], {"LD_PRELOAD": " ".join(world.build.preload),
                                              "ASAN_OPTIONS": "detect_leaks=0"})
    world.play("STEP 1 AWAIT 20 RUN knotc status")
    check_main_job(world, "khomenet", "/run/dhcp.leases")
    knotd.stop()

    run(router, f"khomenet-openwrt off; khomenet-openwrt off; {FIRST_BOOT}")
    assert sorted(read(router, "/run/uci.committed").split()) == sorted(SETTINGS.split())
    assert read(router, "/etc/knot/knot.conf") == stock
    run(router, "khomenet-openwrt on")
    assert read(router, "/etc/knot/knot.conf") == ours


def test_a_router_that_does_not_fit_is_left_alone(router):
    for change, complaint in {
        "uci set network.things.device=@wan": "the network 'things' has no plain 'device'",
        "uci set network.things.device=longer-than-any-interface": "link",
        "printf 'server:\\n  listen: 127.0.0.1\\n' >/etc/knot/knot.conf": "knotd is in use",
    }.items():
        run(router, change)
        before = run(router, state := "cat /run/uci /run/actions /etc/knot/*")
        result = router.run("khomenet-openwrt on")
        assert result.status == 1 and "nothing changed" in result.output, result.output
        assert complaint in result.output and run(router, state) == before
