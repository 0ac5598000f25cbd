# SPDX-License-Identifier: GPL-3.0-or-later
"""A router to install on, and what any installation must then do."""

from harness import knot
from harness.host import Host
from harness.player import Player
from link_rig import run

# The harness has made two folders in /var private, which the overlay would cover.
_OVERLAYS = """
private="/var/lib/knot /var/lib/misc"
for folder in $private; do
    mount -n --mkdir --bind $folder /run/.kept$folder
done
for top in /usr $(realpath /lib /var "$0" | grep -v '^/usr/'); do
    mkdir -p /run/.upper$top /run/.work$top
    mount -n -t overlay -o lowerdir=$top,upperdir=/run/.upper$top,workdir=/run/.work$top none $top
done
for folder in $private; do
    mount -n --bind /run/.kept$folder $folder
done
case $0 in /usr/lib/*) ;; *) echo "$0" >/etc/ld.so.conf.d/knot.conf && ldconfig -X ;; esac
"""


def overlay_system(world: Player) -> Host:
    """The router, whose changes to /usr, /var and Knot's libraries now stay with it."""
    world.play("start: no\nCONFIG_END")
    run(world.home.router, ["sh", "-ec", _OVERLAYS, str(knot.folder("libdir"))])
    return world.home.router


def check_main_job(world: Player, khomenet: str, leases: str) -> None:
    """knotd's upstream must be 192.0.2.53, and `lan` must see `iot`."""
    world.play(f"""
        RANGE_BEGIN 0 99 192.0.2.53
        ANSWER tea.example 60 A 198.51.100.7
        RANGE_END
        STEP 1 RUN echo '0 02:00:00:00:01:10 192.168.1.10 laptop *' >{leases}
        STEP 2 AWAIT ASK laptop.home.arpa A FROM desk => 192.168.1.10
        STEP 3 AWAIT ASK tea.example A => 198.51.100.7
        STEP 4 AWAIT SRP lamp FROM cam => NOERROR
        SERVICE Hall._hap._tcp 80
        STEP 5 AWAIT ASK Hall._hap._tcp.home.arpa SRV => 0 0 80 lamp.home.arpa
        RESPONDER_BEGIN 6 99 printer
        ANSWER _ipp._tcp.local 4500 PTR Study._ipp._tcp.local
        ANSWER Study._ipp._tcp.local FLUSH SRV 0 0 631 printer.local
        ANSWER Study._ipp._tcp.local 4500 FLUSH TXT "a=1"
        ANSWER printer.local FLUSH A 192.168.2.20
        RESPONDER_END
        STEP 6 AWAIT ASK _ipp._tcp.home.arpa PTR => Study._ipp._tcp.home.arpa
        STEP 7 MDNS FROM laptop
        QUESTION _ipp._tcp.local PTR
        STEP 8 AWAIT 15 CHECK_ADVERT lan >=1 _ipp._tcp.local PTR Study._ipp._tcp.local
        STEP 9 AWAIT RUN {khomenet} anchor bind >anchors
        STEP 10 AWAIT RUN ON desk delv @192.168.1.1 -a anchors +root=home.arpa laptop.home.arpa
        CONTAINS fully validated
        CONTAINS 192.168.1.10
    """)
