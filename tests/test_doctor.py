# SPDX-License-Identifier: GPL-3.0-or-later
"""`khomenet doctor` on a sound router and on broken ones, and `khomenet init`."""

import json
import re
import socket
import time

from harness import knot
from harness.checks import tail
from harness.errors import Failure, eventually

DNSMASQ = ("dnsmasq --keep-in-foreground --log-facility=- --quiet-ra -C dhcp.conf --enable-ra"
           " --dhcp-leasefile=${DIR}/leases --interface=lan --interface=iot"
           " -F 192.168.1.100,192.168.1.199 -F 192.168.2.100,192.168.2.199"
           " -F fd00:1::,ra-stateless -F fd00:2::,ra-stateless")


def resolver(first, last, *records, signed=(-86400, 86400)):
    """The upstream during some steps; the root is signed for a span around the present."""
    start, end = (int(time.time()) + offset for offset in signed)
    answers = "".join(f"ANSWER {record}\n" for record in records)
    return f"""
        RANGE_BEGIN {first} {last} 192.0.2.53
        ENTRY_BEGIN
        MATCH qname qtype
        ADJUST copy_id copy_query
        REPLY QR RD RA NOERROR
        SECTION QUESTION
        . IN SOA
        SECTION ANSWER
        . 0 IN SOA a.example. b.example. 1 2 3 4 5
        . 0 IN RRSIG SOA 13 0 86400 {end} {start} 1 . AAAA
        ENTRY_END
        {answers}OTHERWISE NXDOMAIN
        RANGE_END
    """


def doctor(world, checks=""):
    """Returns all findings but the good ones, as text. Whether NTP runs is up to the machine."""
    result = world.server.tool("khomenet", f"--json doctor {checks}")
    assert result.status in (0, 8), result.output
    report = json.loads(result.output)
    states = [finding["state"] for finding in report["findings"]]
    assert (report["failed"], report["warnings"]) == tuple(map(states.count, ("failed", "warning")))
    assert (result.status == 8) == ("failed" in states)
    return ["{state} {subject}: {text} -> {advice}".format(**finding)
            for finding in report["findings"]
            if finding["state"] != "ok" and finding["subject"] != "NTP"]


def socket_on(world, port):
    with world.home.router.network.entered():
        return socket.create_server(("", port), family=socket.AF_INET6, dualstack_ipv6=True)


def expect(findings, *patterns):
    if len(findings) != len(patterns) or not all(map(re.match, patterns, findings)):
        raise Failure("other findings than expected:\n" + "\n".join(findings))


def test_what_dnsmasq_hands_out(play):
    world = play(f"""
        mod-homenet.isolated: [iot]
        module: mod-homenet-broker
        module: mod-homenet-update
        forward-addr: 192.0.2.53
        before: nft -f ${{SOURCE}}/contrib/reverse-path.nft
        CONFIG_END
        {resolver(0, 9)}
        STEP 1 KHOMENET dhcp-config dnsmasq >dhcp.conf
        STEP 2 START dhcp {DNSMASQ}
        STEP 3 AWAIT 20 OUTPUT dhcp
        CONTAINS IPv6 router advertisement enabled
        STEP 4 KHOMENET doctor
        MATCHES ^ok +server +knot-homenet .* serves home.arpa.$
        TIMES 4 answers over UDP and TCP
        TIMES 4 goes out and comes in
        TIMES 2 nftables lets hosts reach
        CONTAINS lan: DHCPv4 from 192.168.1.1 hands out 192.168.1.1 and home.arpa.
        MATCHES iot: the router advertisement from fe80:.* hands out fd00:2::1 and home.arpa.
        MATCHES lan: DHCPv6 from fe80:.* hands out fd00:1::1 and home.arpa.
        CONTAINS knotd resolves outside names
        CONTAINS 192.0.2.53@53: answers
        CONTAINS fits the root zone's signature
        MATCHES ^0 failed
        LACKS -> hand out
        CONTAINS the home has no global name
        LACKS error
        STEP 5 OUTPUT dhcp
        CONTAINS DHCPINFORM(lan)
        LACKS DHCPOFFER
        STEP 6 RUN grep -v ^duid leases
        STATUS 1
    """)

    # A second server on lan, as a provider's box would be, that hands out the outside resolver.
    world.play("""
        STEP 7 START box ON desk
        | exec dnsmasq -k --log-facility=- -C /dev/null --port=0 --enable-ra \\
        |   -F 192.168.1.200,192.168.1.209 -O option:dns-server,192.0.2.53 \\
        |   -F fd00:1::,ra-only -O option6:dns-server,[fd00:1::11] \\
        |   -O option6:domain-search,home.arpa
        STEP 8 AWAIT 20 OUTPUT box ON desk
        CONTAINS IPv6 router advertisement enabled
    """)
    # On a busy machine the second server may miss the time that doctor waits for one.
    eventually(lambda: expect(
        doctor(world, "dhcp"),
        "failed lan: DHCPv4 from 192.168.1.11 hands out 192.0.2.53, .*NXDOMAIN.*"
        "-> hand out 192.168.1.1,",
        "warning lan: DHCPv4 from 192.168.1.11 lacks the search domain home.arpa",
        "failed lan: the router advertisement from fe80::11 hands out fd00:1::11, .*"
        "-> hand out fd00:1::1,"), 20)


def test_a_router_with_everything_wrong(play):
    world = play("""
        listen: 127.0.0.1 192.168.1.1
        mod-homenet.link: [lan, iot, eth9]
        module: mod-homenet-broker
        module: mod-homenet-forward
        mod-homenet.tls-port: 9000
        mod-homenet-manage.port: 9001
        start: no
        leases: absent.leases
        before: ip link set iot multicast off
        CONFIG_END
    """)
    with socket_on(world, 9000), socket_on(world, 9001):
        world.server.start()
        world.play("STEP 1 AWAIT KHOMENET status --json\nCONTAINS \"https\": \"failed")
        expect(doctor(world, "listen")[-2:], "failed None: the TLS listener is closed",
               "failed None: the web page's listener is closed")
    world.play("""
        STEP 1 SERVER RESTART
        STEP 1 RUN nft -f -
        | table inet wall {
        |   chain in { type filter hook input priority 0; ip daddr 224.0.0.251 drop; }
        |   chain out { type filter hook output priority 0; ip6 daddr ff02::fb drop; }
        |   chain own { type filter hook input priority 0; iif lo tcp dport 53 reject; }
        | }
        STEP 2 KHOMENET doctor lights
        STATUS 2
        CONTAINS unknown check 'lights'
    """)
    expect(doctor(world, "server listen multicast firewall upstreams"),
           "warning .*/absent.leases: gives no names",
           "failed lan: 192.168.1.1 does not give the home's names over TCP",
           "warning lan: knotd listens on no IPv6 .* -> add fd00:1::1@53 to",
           "failed iot: knotd listens on no IPv4 .* -> add 192.168.2.1@53 to",
           "failed iot: knotd listens on no IPv6",
           "failed eth9: there is no such interface",
           "failed lan: the firewall lets no mDNS in over IPv4",
           "failed lan: the firewall lets no mDNS out over IPv6",
           "failed iot: multicast is off -> ip link set iot multicast on",
           "warning None: .* forged IPv4 sources on interface wan -> load reverse-path.nft",
           "warning None: .* forged IPv6",
           "failed None: there is no upstream")
    world.play("""
        STEP 3 RUN ip link set iot down
        STEP 4 AWAIT 20 KHOMENET -t 1 doctor dhcp
        CONTAINS lan: no DHCPv4 server answers
        CONTAINS lan: no router advertisement has a resolver
        STEP 5 SERVER STOP
        STEP 6 KHOMENET doctor
        STATUS 3
    """)


ZONES = """
table inet wall {
    set trusted { type ipv4_addr; flags interval; elements = { 192.168.1.0/24 } }
    chain in {
        type filter hook input priority 0; policy drop;
        ct state vmap { established : accept, related : accept, invalid : drop }
        meta l4proto { icmp, ipv6-icmp } accept
        iifname vmap { "lo" : accept, "lan" : jump lan, "iot" : goto iot }
        ip6 saddr fd00:1::/64 udp dport 50-60 counter accept
        reject
    }
    chain lan { ip saddr != @trusted return; ip saddr @trusted limit rate 99/second accept; }
    chain iot { iifname "io*" tcp dport { 22, 53 } accept; udp dport 53 reject; }
}
table netdev elsewhere { flags dormant; }
"""


def test_the_firewalls_verdicts_are_the_kernels(play):
    world = play("mod-homenet.forgery-warning: off\nCONFIG_END")
    router = world.home.router
    assert router.run("nft -f -", ZONES).status == 0
    findings = doctor(world, "firewall")
    expect(findings, r"failed lan: chain 'in' of table 'wall' drops tcp port 53 \(DNS\) over IPv6",
           r"failed iot: chain 'in' of table 'wall' drops udp port 53 \(DNS\) ->")
    world.play("""
        STEP 1 ASK home.arpa SOA TCP
        STEP 2 ASK home.arpa SOA IPV6
        STEP 3 ASK home.arpa SOA FROM cam TCP IPV6
        STEP 4 RUN ON laptop kdig +tcp +retry=0 @fd00:1::1 home.arpa SOA
        STATUS 1
        STEP 5 RUN ON cam dig +tries=1 @192.168.2.1 home.arpa SOA
        STATUS 9
    """)

    for finding in findings:
        assert router.run(finding.partition(" -> ")[2]).status == 0
    expect(doctor(world, "firewall"))
    world.play("""
        STEP 6 ASK home.arpa SOA TCP IPV6
        STEP 7 ASK home.arpa SOA FROM cam
        STEP 8 RUN nft insert rule inet wall in iifname iot meta mark 7 udp dport 53 drop
    """)
    expect(doctor(world, "firewall"), "warning iot: .* may drop udp port 53")


LEGACY = """
*filter
:INPUT DROP
:guests -
:local -
-A INPUT -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT
-A INPUT -p ipv6-icmp -j ACCEPT
-A INPUT -j local
-A INPUT -i io+ -m comment --comment "not -j ACCEPT" -g guests
-A INPUT ! -i wan -p udp -m multiport --dports 22,50:60 -j ACCEPT
-A INPUT -s {prefix} -p tcp --dport 53 -j ACCEPT
-A INPUT -p tcp --dport 53 -j REJECT
-A guests -p tcp -m limit --limit 99/second -j ACCEPT
-A guests -j REJECT
-A local -m addrtype --dst-type LOCAL -j RETURN
-A local -j DROP
COMMIT
"""


def test_the_verdicts_of_iptables_legacy(play):
    world = play("mod-homenet.forgery-warning: off\nCONFIG_END")
    router = world.home.router
    for family, prefix in ("ip", "192.168.1.0/24"), ("ip6", "fd00:9::/64"):
        result = router.run(f"{family}tables-legacy-restore", LEGACY.format(prefix=prefix))
        assert result.status == 0, result.output
    findings = doctor(world, "firewall")
    expect(findings, "failed lan: chain 'INPUT' of legacy table 'filter' drops tcp .* IPv6 -> ip6t",
           "failed iot: .* drops udp port 53 .* IPv4 -> iptables-legacy",
           "failed iot: .* drops udp port 53 .* IPv6 -> ip6tables-legacy")
    world.play("""
        STEP 1 ASK home.arpa SOA TCP
        STEP 2 ASK home.arpa SOA IPV6
        STEP 3 ASK home.arpa SOA FROM cam TCP IPV6
        STEP 4 RUN ON laptop kdig +tcp +retry=0 @fd00:1::1 home.arpa SOA
        STATUS 1
        STEP 5 RUN ON cam dig +tries=1 @192.168.2.1 home.arpa SOA
        STATUS 9
    """)

    for finding in findings:
        assert router.run(finding.partition(" -> ")[2]).status == 0
    world.play("""
        STEP 6 ASK home.arpa SOA TCP IPV6
        STEP 7 ASK home.arpa SOA FROM cam
        STEP 8 KHOMENET doctor firewall
        TIMES 2 iptables-legacy lets hosts reach
        STEP 9 RUN iptables-legacy -I INPUT -i iot -p udp -m ttl --ttl-eq 7 -j DROP
    """)
    expect(doctor(world, "firewall"), "warning iot: .* may drop udp port 53 .* over IPv4")


def test_upstreams_clock_and_delegation(play, build):
    world = play("""
        mod-homenet.global-name: example.org
        forward-addr: 192.0.2.53
        forward-addr: 203.0.113.99
        conf:
        | zone:
        |   - domain: example.org
        |     dnssec-signing: on
        file: example.org.zone
        | @ 60 SOA ns.example.net. hostmaster 100 3600 1200 604800 60
        | @ 60 NS ns.example.net.
        CONFIG_END
        STEP 1 AWAIT KHOMENET public --json
        MATCHES "serial": 1
    """)
    made = world.home.router.run("knotc -s knot.sock zone-read example.org @ CDS").output
    ds = re.search(r"CDS (.*)", made)[1]
    served = ("example.org NS ns.example.net", "ns.example.net A 203.0.113.1")
    world.play(
        resolver(10, 10, *served, f"example.org DS {ds}")
        + resolver(11, 11, *served, "example.org NS old.example.net", "old.example.net A 192.0.2.7",
                   "example.org NS gone.example.net", signed=(86400, 2 * 86400))
        + resolver(12, 12, *served, f"example.org DS {ds[:-8]}00000000", signed=(-99999, -9999))
        + resolver(13, 13) + """
        RANGE_BEGIN 11 11 192.0.2.7
        ENTRY_BEGIN
        MATCH qname
        ADJUST copy_id copy_query
        REPLY QR AA NOERROR
        SECTION QUESTION
        example.org. IN SOA
        SECTION ANSWER
        example.org. IN SOA ns.example.net. b.example. 7 2 3 4 5
        ENTRY_END
        RANGE_END
        RANGE_BEGIN 14 14 192.0.2.53
        OTHERWISE REFUSED
        RANGE_END
        STEP 10 KHOMENET doctor upstreams clock delegation
        MATCHES ^warning +upstreams +203.0.113.99@53: does not resolve
        CONTAINS example.org.: ns.example.net. serves serial 1
        CONTAINS the parent's DS matches a key
        STEP 11 KHOMENET doctor clock delegation
        STATUS 8
        MATCHES ^failed .* is before the root zone was signed
        MATCHES ^warning .* old.example.net. has serial 7, this router 1
        MATCHES ^failed .* gone.example.net. does not serve it .it has no address
        STEP 12 KHOMENET doctor clock delegation
        STATUS 8
        MATCHES ^failed .* is after the root zone's signature ends
        MATCHES ^failed .* the parent's DS matches no key
        STEP 13 KHOMENET doctor delegation
        STATUS 8
        CONTAINS it is not delegated
        STEP 13 RELOAD
        mod-homenet-forward.upstream: [203.0.113.99]
        mod-homenet-forward/work.domain: [corp.example]
        mod-homenet-forward/work.upstream: [192.0.2.53]
        mod-homenet-forward.route: [work]
        STEP 13 KHOMENET doctor delegation
        CONTAINS no general upstream without TLS answers
        STEP 13 RELOAD
        mod-homenet-forward.upstream: [192.0.2.53]
        STEP 14 KHOMENET doctor upstreams
        STATUS 8
        MATCHES ^failed .* knotd does not resolve outside names
        STEP 15 CLOCK 60
        """)
    preload = ":".join([*build.preload, str(build.find("test-clock.so"))])
    world.play(f"""
        STEP 16 RUN LD_PRELOAD={preload} HOMENET_TEST_CLOCK={world.clock.path} \
            {build.find('khomenet')} -s homenet.sock doctor clock
        STATUS 8
        CONTAINS 1970-01-01 00:01 UTC: the clock has not been set
    """)


def test_init_prints_what_knotd_runs(play, build):
    world = play("""
        start: no
        before: mount -t tmpfs -o mode=755 private /var/lib
        before: install -d -o knot -g knot /run/knot /var/lib/knot /var/lib/misc
        before: echo '0 02:00:00:00:01:10 192.168.1.10 laptop *' >/var/lib/misc/dnsmasq.leases
        before: ip address add 2001:db8:1::1/64 dev lan nodad
        before: mkdir -p /run/systemd/resolve
        file: /etc/resolv.conf
        | nameserver 127.0.0.53
        file: /run/systemd/resolve/resolv.conf
        | nameserver 192.0.2.53
        CONFIG_END
        RANGE_BEGIN 0 99 192.0.2.53
        ANSWER tea.example A 198.51.100.7
        RANGE_END
        STEP 1 RUN khomenet init >/etc/knot/knot.conf
        LACKS warning
        STEP 2 RUN cat /etc/knot/knot.conf
        LACKS wan
        LACKS 203.0.113
        LACKS 2001:db8
    """)
    world.home.router.run(knot.usual_folders_script())  # /var/lib is a new one.
    # In place of an installation.
    files = sorted(build.folder.glob("modules/*/homenet*.so"), key=lambda file: file.stem)
    (world.folder / "built.conf").write_text(
        "module:\n" + "".join(f"  - id: mod-{file.stem}\n    file: {file}\n" for file in files)
        + "include: /etc/knot/knot.conf\nlog:\n  - target: stderr\n    any: info\n")
    world.play(f"""
        STEP 3 START knotd exec env LD_PRELOAD={":".join(build.preload)} knotd -c built.conf
        STEP 4 AWAIT 20 OUTPUT knotd
        CONTAINS server started
        STEP 5 AWAIT ASK laptop.home.arpa A FROM cam IPV6 => 192.168.1.10
        STEP 6 ASK tea.example A => 198.51.100.7
        STEP 7 RUN khomenet doctor listen multicast
        CONTAINS 0 failed, 0 warnings
        STEP 8 RUN khomenet init --link iot
        CONTAINS port 53 of 192.168.2.1 is in use
        LACKS 192.168.1.1
        STEP 8 RUN setpriv --bounding-set -net_bind_service khomenet init --link iot --link wan
        CONTAINS port 53 of 192.168.2.1 is in use
        CONTAINS port 53 of fd00:2::1 is in use
        LACKS port 53 of 203.0.113.1
        STEP 9 RUN khomenet init --link eth9
        STATUS 2
        CONTAINS there is no interface 'eth9'
        STEP 10 RUN ON desk khomenet init
        CONTAINS 'eth0' has the default route
        CONTAINS listen: "192.168.1.11@53"
        CONTAINS found no resolver
        STEP 11 RUN ON outsider khomenet init
        STATUS 1
        CONTAINS give --link
    """)
    log = world.home.router.job("knotd").output()
    assert "error" not in log, tail(log)
