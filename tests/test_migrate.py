# SPDX-License-Identifier: GPL-3.0-or-later
"""khomenet migrate: knotd with its output answers as the real dnsmasq or unbound did."""

import re
from typing import Callable

import dns.rcode

from harness.player import Player

Play = Callable[[str], Player]
Answer = tuple[str, list[str]]

UPSTREAMS = """
SCENARIO_BEGIN Two upstreams that disagree
RANGE_BEGIN 0 9 192.0.2.53
ANSWER ready.example 60 A 198.51.100.1
ANSWER example.com 60 A 198.51.100.2
ANSWER www.example.com 60 A 198.51.100.3
ANSWER mail.example.com 60 A 198.51.100.4
ANSWER x.ads.example 60 A 198.51.100.5
ANSWER ok.ads.example 60 A 198.51.100.5
ANSWER wiki.corp.example 60 A 198.51.100.6
ANSWER www.corp.example 60 A 198.51.100.7
ANSWER other.office.example 60 A 198.51.100.8
ANSWER rebind.example 60 A 192.168.1.66
ANSWER box.plex.example 60 A 192.168.1.67
OTHERWISE NXDOMAIN
RANGE_END
RANGE_BEGIN 0 9 192.0.2.54@5353
ANSWER wiki.corp.example 60 A 10.8.0.6
ANSWER www.corp.example 60 A 10.8.0.7
ANSWER db.lab.lan 60 A 10.8.1.6
ANSWER 6.1.8.10.in-addr.arpa 60 PTR db.lab.lan
OTHERWISE NXDOMAIN
RANGE_END
"""

UNBOUND_PROCESS = """server:
  username: ""
  chroot: ""
  pidfile: ""
  use-syslog: no
"""


def prepare(play: Play, files: dict[str, str]) -> Player:
    header = "".join(f"file: {name}\n" + "".join(f"| {line}\n" for line in text.strip().split("\n"))
                     for name, text in files.items())
    return play(f"start: no\n{header}CONFIG_END{UPSTREAMS}STEP 1 RUN true\nSCENARIO_END")


def answer(world: Player, question: str) -> Answer:
    """TTLs from upstream count down, so only longer ones are compared."""
    reply = world.ask(question)
    return dns.rcode.Rcode(reply.rcode).name, sorted(
        f"{each.name} {each.ttl if each.ttl > 60 else '-'} {each.type} {each.rdata()}"
        for each in reply.answer)


def old_answers(world: Player, command: str, questions: list[str]) -> dict[str, Answer]:
    world.play(f"STEP 1 START old {command}\n"
               "STEP 2 AWAIT 15 ASK ready.example A TIMEOUT 0.3 => 198.51.100.1")
    answers = {question: answer(world, question) for question in questions}
    world.play("STEP 1 STOP old")
    return answers


def start_migrated(world: Player, arguments: str) -> str:
    """Only the test's own folder and modules are added to knot.conf. Returns the report."""
    result = world.home["router"].run(f"khomenet migrate --output new {arguments}")
    assert result.status == 0, result.output
    modules = "".join(
        f"  - id: mod-{name}\n    file: {world.build.find(name + '.so')}\n"
        for name in ("homenet", "homenet-forward", "homenet-import"))
    text = (world.folder / "new/knot.conf").read_text().replace(
        "user: knot:knot", f"rundir: {world.folder}\n    udp-workers: 1\n    tcp-workers: 1")
    text = (f"module:\n{modules}database:\n    storage: {world.folder}\n"
            f"log:\n  - target: stderr\n    any: info\n{text}")
    setattr(world.server.config, "render", lambda *_: text)
    world.server.write_config()
    world.play("STEP 1 KNOTC conf-check\nCONTAINS valid\n"
               "STEP 2 KNOTC zone-check\nLACKS warning\nLACKS error\n"
               "STEP 3 SERVER START\n"
               f"STEP 4 AWAIT LOG TIMES {text.count('  - domain:')} ] loaded, serial")
    return result.output


def compare(world: Player, before: dict[str, Answer]) -> None:
    assert {question: answer(world, question) for question in before} == before
    world.play("STEP 1 LOG LACKS error")


def lost_lines(report: str) -> list[str]:
    section = report.partition("== Not carried over ==")[2].partition("\n==")[0]
    return re.findall(r"^\S+:\d+: (.*)", section, re.MULTILINE)


def questions_of(text: str) -> list[str]:
    return [question.strip() for question in text.replace("\n", ",").split(",") if question.strip()]


def with_data(answers: dict[str, Answer]) -> int:
    return sum(bool(records) for _, records in answers.values())


DNSMASQ_NAMES = {
    "/etc/hosts": """
127.0.0.1 localhost
127.0.1.1 router
192.168.1.20 tv telly  # in the living room
fd00:1::20 tv
192.168.1.21 cam.example.net
""",
    "more.hosts": "192.168.2.30 lamp.lan",
    "dnsmasq.conf": r"""
interface=lan
interface = iot  # the gadgets
bind-interfaces
domain=lan
local=/lan/
expand-hosts
bogus-priv
no-resolv
server=192.0.2.53
local-ttl=120
addn-hosts=more.hosts
conf-file=records.conf
address=/apps.example.org/192.168.1.5
address=/apps.example.org/fd00:1::5
address=/test/127.0.0.1
address=/dev.lan/192.168.1.9
host-record=a.b.apps.example.org,192.168.1.6
host-record=www.example.com,192.168.1.7
host-record=example.com,192.168.1.7
local=/closed.example/
host-record=one.closed.example,192.168.1.8
cname=two.closed.example,one.closed.example
filter-rr=HTTPS
""",
    "records.conf": r"""
host-record=nas.lan,backup.lan,192.168.1.5,fd00:1::5,300
host-record=far.lan,10.9.0.1
cname=files.lan,share.lan,nas.lan
cname=screen.lan,tv.lan,90
mx-host=lan,nas.lan,5
mx-host=mail.lan
mx-target=backup.lan
srv-host=_ldap._tcp,nas.lan,389,1,2
srv-host=_none._tcp.lan
txt-record=nas.lan , "a, b # c",two words , "tab\t\"quote\" \\ ;$(x)"
txt-record=empty.lan
txt-record=long.lan,""" + 300 * "x" + r"""
ptr-record=_http._tcp.lan,"web page._http._tcp.lan"
ptr-record=99.1.168.192.in-addr.arpa,special.lan
caa-record=lan,0,issue,ca.example
naptr-record=sip.lan,1,2,U,E2U+sip,"!^.*$!sip:x@lan!"
dns-rr=nas.lan,65280,01:02 0304
dns-rr=nas.lan,44,01 01 0102030405060708090a0b0c0d0e0f1011121314
""",
}


def test_dnsmasqs_names(play: Play) -> None:
    world = prepare(play, DNSMASQ_NAMES)
    before = old_answers(world, "dnsmasq -d -C dnsmasq.conf", questions_of("""
        tv.lan A, tv.lan AAAA, telly.lan A, lamp.lan A FROM printer, cam.example.net A
        nas.lan A, nas.lan AAAA IPV6, backup.lan A TCP, far.lan A, nas.lan MX, absent.lan A
        files.lan A, share.lan AAAA, screen.lan A, lan MX, mail.lan MX, _ldap._tcp.lan SRV
        _none._tcp.lan SRV, nas.lan TXT, empty.lan TXT, long.lan TXT, _http._tcp.lan PTR, lan CAA
        sip.lan NAPTR, nas.lan TYPE65280, nas.lan SSHFP, 5.1.168.192.in-addr.arpa PTR
        20.1.168.192.in-addr.arpa PTR, 21.1.168.192.in-addr.arpa PTR, 1.0.9.10.in-addr.arpa PTR
        30.2.168.192.in-addr.arpa PTR, 99.1.168.192.in-addr.arpa PTR, 98.1.168.192.in-addr.arpa PTR
        apps.example.org A, x.y.apps.example.org AAAA, a.b.apps.example.org A, b.apps.example.org A
        a.b.apps.example.org AAAA, c.b.apps.example.org A, c.a.b.apps.example.org A, site.test A
        dev.lan A, x.dev.lan A, www.example.com A, mail.example.com A, rebind.example A
        one.closed.example A, two.closed.example A, three.closed.example A"""))
    assert with_data(before) == len(before) - 4

    report = start_migrated(world, "dnsmasq.conf")
    assert lost_lines(report) == ["filter-rr=HTTPS", "host-record=example.com,192.168.1.7"]
    world.play("STEP 1 AWAIT ASK tv.lan A\nSTEP 2 AWAIT ASK lamp.lan A")
    # A followed hosts file has a TTL of its own.
    for question, (rcode, records) in before.items():
        followed = re.compile(r"^(tv\.lan|telly\.lan|lamp\.lan|[23]0\.\S+)\. 120")
        before[question] = rcode, [followed.sub(r"\1. -", record) for record in records]
    compare(world, before)
    world.play("""
STEP 1 APPEND /etc/hosts
| 192.168.1.22 later
STEP 2 AWAIT ASK later.lan A => 192.168.1.22
STEP 3 ASK example.com A => 198.51.100.2
STEP 5 RUN ON outsider ip route replace 192.168.1.1 via 203.0.113.1
STEP 6 ASK www.example.com A FROM outsider TO 192.168.1.1 => NOTAUTH
STEP 7 ASK nas.lan A FROM outsider TO 192.168.1.1 => REFUSED
""")


def test_dnsmasqs_forwarding_and_leases(play: Play) -> None:
    world = prepare(play, {
        "upstream.resolv": "nameserver 192.0.2.53",
        "work.servers": """
server=/corp.example/lab.lan/192.0.2.54#5353@203.0.113.1
rev-server=10.8.0.0/23,192.0.2.54#5353@wan
""",
        "dnsmasq.conf": """
listen-address=192.168.1.1
no-hosts
domain=lan
local=/lan/
resolv-file=${DIR}/upstream.resolv
servers-file=${DIR}/work.servers
server=/www.corp.example/#
address=/ads.example/
local=/so-many-names-that.example/the-list-of-them.example/takes-two-lines.example/
local=/in-the-new-file.example/mail.example.com/
server=/ok.ads.example/#
stop-dns-rebind
rebind-domain-ok=/plex.example/corp.example/lab.lan/ready.example/ads.example/
cache-size=1000
min-cache-ttl=30
max-cache-ttl=999999
use-stale-cache=9999999
dhcp-range=192.168.1.100,192.168.1.199,12h
dhcp-leasefile=${DIR}/leases
""",
        "leases": "0 02:00:00:00:01:77 192.168.1.177 phone *",
    })
    before = old_answers(world, "dnsmasq -d -C dnsmasq.conf", questions_of("""
        phone.lan A, phone A, 177.1.168.192.in-addr.arpa PTR, wiki.corp.example A, db.lab.lan A
        www.corp.example A, 6.1.8.10.in-addr.arpa PTR, box.plex.example A, ok.ads.example A
        x.ads.example A, ads.example A, mail.example.com A, absent.lan A"""))
    assert with_data(before) == len(before) - 4

    report = start_migrated(world, "dnsmasq.conf")
    assert not lost_lines(report) and "port=0" in report
    world.play("STEP 1 AWAIT ASK phone.lan A")
    compare(world, before)
    assert not answer(world, "rebind.example A")[1]


def test_unbound(play: Play) -> None:
    world = prepare(play, {
        "unbound.conf": UNBOUND_PROCESS + """
  interface: 192.168.1.1
  interface: fd00:1::1@53
  access-control: 0.0.0.0/0 refuse
  access-control: 192.168.0.0/16 allow
  access-control: fd00:1::/64 allow
  module-config: "iterator"
  private-address: 192.168.0.0/16
  private-domain: plex.example
  msg-cache-size: 4m  rrset-cache-size: 8M
  cache-min-ttl: 0
  prefetch: no
  serve-expired: no
  local-zone: "10.in-addr.arpa." nodefault
  include: "${DIR}/*.data"
forward-zone:
  name: "."
  forward-addr: 192.0.2.53
forward-zone:
  forward-addr: 192.0.2.54@5353
  forward-tcp-upstream: yes
  name: corp.example.
forward-zone: name: "8.10.in-addr.arpa" forward-addr: 192.0.2.54@5353
""",
        "home.data": r"""
local-zone: "home." static
local-data: "home. IN SOA ns.home. admin.home. 1 2 3 4 5"
local-data: "nas.home. IN A 192.168.1.5"
local-data: "NAS.home 600 AAAA fd00:1::5"
local-data:
    'nas.home. 300 IN TXT "a # b" "c;d\"e" "café"'
local-data: "home. MX 10 nas.home"
local-data: "Hall\032Printer._ipp._tcp.home. SRV 0 0 631 nas.home."
local-data-ptr: "192.168.1.5 nas.home"
local-data-ptr: "fd00:1::5 7200 nas.home."
""",
        "outside.data": """
local-zone: "apps.example.org" redirect
local-data: "apps.example.org A 192.168.1.5"
local-zone: office.example. transparent
local-data: "www.office.example. A 192.168.1.7"
local-data: "www.example.com. A 192.168.1.8"
local-zone: "ads.example" always_nxdomain
local-data: "x.ads.example A 192.168.1.9"
local-zone: "ok.ads.example" always_transparent
local-zone: "closed.example" static
local-data: "one.closed.example A 192.168.1.10"
""",
    })
    before = old_answers(world, "unbound -d -c unbound.conf", questions_of("""
        nas.home A, nas.home AAAA IPV6, nas.home TXT, home MX, "Hall Printer"._ipp._tcp.home SRV
        5.1.168.192.in-addr.arpa PTR, apps.example.org A, x.y.apps.example.org A
        5.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.1.0.0.0.0.0.d.f.ip6.arpa PTR
        www.office.example A, other.office.example A, www.example.com A, mail.example.com A
        ok.ads.example A, one.closed.example A, wiki.corp.example A, 6.1.8.10.in-addr.arpa PTR
        box.plex.example A, nas.home A FROM printer TO 192.168.1.1
        nas.home MX, absent.home A, x.apps.example.org AAAA, www.example.com AAAA, x.ads.example A
        two.closed.example A, 6.1.168.192.in-addr.arpa PTR"""))
    assert with_data(before) == len(before) - 7

    assert not lost_lines(start_migrated(world, "unbound.conf"))
    compare(world, before)
    assert not answer(world, "rebind.example A")[1]


def test_unbound_with_tls_and_validation(play: Play) -> None:
    world = prepare(play, {
        "root.zone": """
. 60 SOA ns. nobody. 1 3600 600 86400 60
. 60 NS ns.
ns. 60 A 127.0.0.1
ready.example. 60 A 198.51.100.1
""",
        "secure.conf": UNBOUND_PROCESS + """
  interface: 203.0.113.99@853
  access-control: 203.0.113.0/24 allow
  tls-service-key: ${DIR}/key.pem
  tls-service-pem: ${DIR}/cert.pem
  module-config: iterator
  local-data: "forged.example. 60 A 198.51.100.66"
  local-data: "host.unsigned.example. 60 A 198.51.100.67"
auth-zone:
  name: .
  zonefile: ${DIR}/root.zone.signed
""",
        "unbound.conf": UNBOUND_PROCESS + """
  interface: lan
  access-control: 192.168.1.0/24 allow
  tls-cert-bundle: ${DIR}/cert.pem
  trust-anchor-file: ${DIR}/dsset-.
  domain-insecure: unsigned.example
forward-zone:
  name: .
  forward-tls-upstream: yes
  forward-addr: 203.0.113.99@853#dns.example
""",
    })
    world.play("""
STEP 1 RUN
| openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem \\
|     -out cert.pem -subj /CN=dns.example -addext subjectAltName=DNS:dns.example
| dnssec-keygen -a ECDSAP256SHA256 -f KSK .
| dnssec-signzone -S -z -o . root.zone
STEP 2 START secure ON outsider unbound -d -c secure.conf
STEP 3 AWAIT 15 RUN kdig +tls @203.0.113.99 ready.example
""")
    before = old_answers(world, "unbound -d -c unbound.conf", questions_of(
        "ready.example A, forged.example A, absent.example A, host.unsigned.example A"))
    assert [rcode for rcode, _ in before.values()] == ["NOERROR", "SERVFAIL", "NXDOMAIN", "NOERROR"]

    assert not lost_lines(start_migrated(world, "unbound.conf"))
    compare(world, before)
    world.play("STEP 1 ASK ready.example A DO\nFLAGS AD")


def test_a_hosts_file_becomes_zones(play: Play) -> None:
    world = prepare(play, {
        "/etc/resolv.conf": "nameserver 192.0.2.53",
        "hosts": """
::1 localhost ip6-localhost
ff02::1 ip6-allnodes
192.168.1.5 zebra.lan nas.lan
192.168.2.6\tCam.lan
fd00:1::5 nas.lan
10.9.0.1 far.lan
192.168.1.7 www.example.com
192.168.1.8 office.example
""",
    })
    before = old_answers(world, "dnsmasq -d -C /dev/null --no-hosts -H hosts", questions_of("""
        zebra.lan A, nas.lan A, nas.lan AAAA, cam.lan A FROM printer, far.lan A, www.example.com A
        mail.example.com A, office.example A, 5.1.168.192.in-addr.arpa PTR
        6.2.168.192.in-addr.arpa PTR, 1.0.9.10.in-addr.arpa PTR, 7.1.168.192.in-addr.arpa PTR"""))
    assert with_data(before) == len(before)

    assert not lost_lines(start_migrated(world, "hosts --shadow office.example"))
    compare(world, before)
    assert "link: [lan, iot]" in (world.folder / "new/knot.conf").read_text()


def test_the_command_line(play: Play) -> None:
    prepare(play, {"hosts": "192.168.1.5 nas", "notes": "buy milk"}).play("""
STEP 1 RUN cat hosts | khomenet migrate --domain house.example --link br0 -
CONTAINS link: [br0]
CONTAINS ==> /var/lib/knot/house.example.zone <==
MATCHES ^nas +0 +A +192.168.1.5$
STEP 2 RUN mkdir new && echo mine >new/home.arpa.zone && khomenet migrate -o new hosts
STATUS 1
CONTAINS cannot write 'new/home.arpa.zone' (File exists)
STEP 3 RUN test "$(ls new) $(cat new/*)" = "home.arpa.zone mine"
STEP 4 RUN khomenet migrate hosts notes
STATUS 1
CONTAINS 'notes' does not look like
LACKS mod-homenet
STEP 5 RUN khomenet migrate hosts --format hosts notes
CONTAINS notes:1: buy milk
STEP 6 RUN khomenet migrate notes --format hosts
STATUS 2
CONTAINS goes before
STEP 7 RUN khomenet migrate --domain local hosts
STATUS 2
CONTAINS multicast DNS
STEP 8 RUN khomenet migrate absent
STATUS 1
CONTAINS cannot read 'absent' (No such file or directory)
""")
