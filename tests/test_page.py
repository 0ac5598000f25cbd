# SPDX-License-Identifier: GPL-3.0-or-later
"""The web page in Chromium. With --keep, screenshots stay in the work folder."""

import json
from contextlib import closing

import pytest

from browser import Browser
from harness.errors import Failure, eventually
from test_global_faults import ACCOUNT, CERTIFICATE, NAME, Provider

ORIGIN = "https://192.168.1.1:8443"
MARKUP = "<img src=x onerror=alert(1)>"
SERIAL = "0123456789abcdef01234567"
"""Looks like a router's unguessable label."""
NAMES = "#device-list .name"

HOME = CERTIFICATE + """\
mod-homenet.isolated: [iot]
before: ip address add 2001:db8:1::1/64 dev lan nodad
before: ON laptop ip address add 2001:db8:1::7e3f/64 dev eth0 nodad
host: thermostat iot 35
host: namesake lan 36
host: napper lan 37
mod-homenet-update.sleep-port: 5354
module: mod-homenet-manage
leases: dnsmasq.leases
| ${NOW+43000} 02:00:00:00:01:10 192.168.1.10 laptop *
| ${NOW+40000} 02:00:00:00:01:33 192.168.1.33 android-5f3c *
| ${NOW+39000} 02:00:00:00:01:34 192.168.1.34 tv *
| ${NOW+9000} 02:00:00:00:02:35 192.168.2.35 thermostat *
forward-addr: 192.0.2.53
zone: example.org
CONFIG_END
RANGE_BEGIN 0 99 192.0.2.53
OTHERWISE NXDOMAIN
RANGE_END
"""

DEVICES = f"""
STEP 1 SRP nas FROM desk => NOERROR
ADDRESSES 192.168.1.11 2001:db8:1::11
SERVICE Files._smb._tcp 445
SERVICE Shell._ssh._tcp 22
STEP 2 SRP printer FROM printer => NOERROR
SERVICE "Hall Printer"._ipp._tcp 631 "rp=ipp/print"
SERVICE "Hall Printer"._http._tcp 80
STEP 3 SRP "<script>" FROM cam => NOERROR
SERVICE "{MARKUP}"._rtsp._tcp 554 "note=</li><script>alert(2)</script>"
"""


class Owner:
    """Each method is one errand, and leaves no dialog open."""

    def __init__(self, world, page, photographs):
        self.world = world
        self.page = page
        self._photographs = photographs

    def photograph(self, name):
        if self._photographs:
            self.page.evaluate("document.getElementById('toast').replaceChildren()")
            self.page.evaluate("scrollTo(0, 0)")
            self.page.call("Input.dispatchMouseEvent", type="mouseMoved", x=0, y=0)
            self.page.screenshot(self.world.folder / f"{name}.png")

    def expect(self, question):
        self.world.play(f"STEP 1 AWAIT ASK {question}")

    def do(self, button, outcome):
        self.page.press(button)
        self.page.wait_text("#toast, .outcome", outcome)

    def answer(self, *texts):
        for index, text in enumerate(texts):
            if index > 0:
                self.page.key("Tab")
            self.page.type(text)
        self.page.key("Enter")

    def go(self, view):
        self.page.click(f'nav [href="#{view}"]')
        self.page.wait("document.activeElement.closest('section')?.id", f"{view}-view")

    def search(self, text):
        self.page.focus("#device-search")
        self.page.type(text)

    def close_details(self):
        self.page.key("Escape")
        self.page.wait("document.activeElement.className", "name")

    def logs_in(self, token):
        self.page.wait("document.activeElement.id", "token")
        self.photograph("login")
        self.answer(token[::-1])
        self.page.wait_text("#login-error", "Failed")
        self.answer(token)
        self.page.wait_texts("#live", ["Live"])

    def sees_devices_arrive_as_text(self):
        self.world.play(DEVICES)
        self.page.wait_texts(NAMES, ["<script>", "android-5f3c", "attic", "laptop", "nas",
                                     "printer", "r2", "router", "thermostat", "tv"])
        self.page.press("<script>")
        self.page.wait_text("#details", MARKUP)
        self.page.wait_text("#details", "note=</li><script>alert(2)</script>")
        self.page.wait("document.querySelectorAll('body script, dialog img').length", 0)
        self.photograph("details")
        self.close_details()

    def renames_pins_and_wakes(self):
        self.page.press("android-5f3c")
        self.page.press("Rename")
        self.answer("tv")
        self.page.wait_text("#question .error", "taken")
        self.answer("anna")
        self.page.wait_text(".outcome", "android-5f3c is now named anna")
        self.expect("anna.home.arpa A => 192.168.1.33")
        self.close_details()

        self.page.press("tv")
        self.do("Pinned", "tv is pinned")
        self.page.wait("document.activeElement.ariaChecked", "true")
        self.do("Wake", "Sent a wake packet to tv")
        self.close_details()

    def adds_and_deletes(self):
        self.page.press("Add a name")
        self.answer("wiki", "192.168.1.80, fd00:1::80")
        self.page.wait_text("#toast", "Added wiki")
        self.expect("wiki.home.arpa AAAA => fd00:1::80")
        self.page.press("wiki")
        self.page.press("Delete wiki")
        self.page.press("Delete")
        self.page.wait_text("#toast", "Deleted wiki")
        self.expect("wiki.home.arpa A => NXDOMAIN")

    def registers_a_name_and_gives_it_up(self):
        self.go("internet")
        self.page.press("Register with a provider")
        self.answer("https://192.168.1.11:9", "secret")
        self.page.wait_text("#question .error", "the provider did not register the name")
        self.page.key("Escape")
        with closing(Provider(self.world)):
            self.page.press("Register with a provider")
            self.answer(ACCOUNT["provider"], ACCOUNT["token"])
            self.page.wait_text("#toast", f"The global name is {NAME}.")
            self.page.wait_text("#global-name dl", ACCOUNT["provider"])
            self.expect(f"{NAME} NS FROM outsider => ns.example.net")
            self.page.press("Give up")
            self.page.focus("#question button", "Give up")
            self.page.key("Enter")
            self.page.wait_text("#toast", "The home has no global name")

    def publishes(self):
        self.page.press("Use my domain")
        self.answer("example.org")
        self.page.wait_text("#toast", "The global name is example.org")
        self.do("nas is public", "nas is public")
        self.expect("nas.example.org AAAA FROM outsider => 2001:db8:1::11")
        self.page.wait_text("#public-list .records li", "AAAA 2001:db8:1::11visible")
        self.page.wait_text("#public-list .held", "A 192.168.1.11held back: not a global address")
        self.do("<script> is public", "<script> is public")
        self.page.wait_text("#public-list", "<script>.example.org")
        self.photograph("internet")
        self.page.key(" ")
        self.page.wait_text("#toast", "<script> is private")
        self.page.wait_text("#private-list", "<script>")

    def approves_an_address(self):
        self.world.play("STEP 1 ASK home.arpa SOA FROM laptop SOURCE 2001:db8:1::7e3f")
        self.do("laptop is public", "laptop is public")
        self.page.wait_text("#public-list .held", "2001:db8:1::7e3fheld back: may be a temporary")
        self.do("Approve address", "Approved 2001:db8:1::7e3f")
        self.expect("laptop.example.org AAAA FROM outsider => 2001:db8:1::7e3f")
        self.page.wait_text("#public-list .records li", "AAAA 2001:db8:1::7e3fvisible")
        self.do("laptop is public", "laptop is private")

    def clears_a_flag_of_an_earlier_name(self):
        self.world.play("STEP 1 KHOMENET public approve android-5f3c\n"
                        "STEP 2 KHOMENET critical set android-5f3c")
        self.go("devices")
        self.page.press("anna")
        self.page.wait("document.querySelectorAll('#details [aria-checked=true]').length", 2)
        self.do("Public", "anna is private")
        self.do("Critical", "anna is no longer critical")
        self.page.wait("document.querySelectorAll('#details [aria-checked=true]').length", 0)
        self.close_details()

    def settles_what_needs_attention(self):
        self.go("attention")
        self.world.play("""
STEP 1 RELOAD
mod-homenet.global-name: example.org
mod-homenet.away: on
STEP 2 SRP game FROM desk => NOERROR
ADDRESSES 2001:db8:1::12
SERVICE Lobby._game._udp 7777 "homenet=public"
STEP 3 APPEND dnsmasq.leases
| ${NOW+9000} 02:00:00:00:01:36 192.168.1.36 thermostat *
""")
        self.page.wait_text(".item", "lobby._game._udp.home.arpa. asks to be public")
        self.page.wait_text(".item", "Two devices want one name")
        self.photograph("attention")
        self.do("Make public", "game is public")
        self.expect("game.example.org AAAA FROM outsider => 2001:db8:1::12")
        self.do("Keep private", "lobby._game._udp is private")
        self.do("Approve key", "<script> may ask from outside")
        self.do("Refuse", "nas may not ask from outside")
        self.page.wait("document.activeElement.tagName", "H1")
        assert "<script>" in self.world.server.tool("khomenet", "away").output
        self.page.press("Who claims it?")
        self.page.wait_text("#question", "02:00:00:00:02:35")
        self.page.key("Escape")
        self.page.focus('[data-key^="rename thermostat-"]')
        self.page.key("Enter")
        self.answer("heating")
        self.page.wait_text("#toast", "is now named heating")
        self.page.wait("/to be public|Two devices|of nas/.test(document.body.innerText)", False)
        self.go("internet")
        self.do("Revoke", "<script> may not ask from outside")
        self.page.wait_texts("#key-list li", [])

    def lets_held_records_out(self):
        self.world.play(f"""
STEP 1 RELOAD
mod-homenet.public: [printer]
mod-homenet.critical: [android-5f3c]
mod-homenet.backup: [2001:db8:1::/64]
STEP 2 AWAIT ASK game.example.org AAAA FROM outsider => NXDOMAIN
STEP 3 KHOMENET name add {SERIAL} "A 192.168.1.90"
STEP 4 KHOMENET public approve {SERIAL}
STEP 5 KHOMENET critical set anna
""")
        self.do("Approve device", "printer is public")
        self.do("Make critical", "game is critical")
        self.expect("game.example.org AAAA FROM outsider => 2001:db8:1::12")
        self.page.wait_text("#public-list", "a router, for those away")
        self.do(f"{SERIAL} is public", f"{SERIAL} is private")
        self.world.play(f"STEP 1 KHOMENET name delete {SERIAL}")

        self.go("devices")
        self.page.press("anna")
        self.do("Critical", "is in the option 'critical'")
        self.close_details()

    def reads_the_map(self):
        self.go("map")
        self.page.wait_texts("#routers strong, #routers .state",
                             ["router", "this router", "r2", "reachable"])
        self.page.wait_text("#links li:last-child", "192.168.12.0/24")
        self.page.wait_text("#links li:last-child", "1 device")
        self.page.wait_texts("#links strong", ["lan", "iot", "t1", "lan (1)"])
        # To the upstream, to three links, and from the other router to two.
        self.page.wait("document.querySelectorAll('#wires path').length", 6)
        self.photograph("map")
        self.page.focus("#links .isolated button")
        self.page.key("Enter")
        self.page.wait_text("#device-list", "printer")
        self.page.wait("[...document.querySelectorAll('li.device')]"
                       ".every(row => row.children[2].textContent == 'iot')")
        self.page.focus("#device-link")
        self.page.key("A")
        self.page.wait_text("#device-list", "laptop")
        self.page.focus("h1")
        self.photograph("devices")

    def sees_who_sleeps_and_who_has_left(self):
        self.world.play("""
STEP 1 RUN ON napper ${SOURCE}/tests/sleeper.py register 192.168.1.1 5354 Nap._ssh._tcp:22
STEP 2 RUN sed -i '/ tv /d' dnsmasq.leases
""")
        for state, name in ("asleep", "napper"), ("gone", "tv"):
            self.page.wait_texts(f".tile[name={state}] strong", ["1"])
            self.page.click(f".tile[name={state}]")
            self.page.wait_texts(f"{NAMES}, #device-list .state", [name, state])
        self.page.click(".tile[name=all]")

    def uses_a_phone_in_the_dark(self):
        self.page.emulate(360, 740, "dark")
        self.page.wait("getComputedStyle(document.body).backgroundColor", "rgb(15, 20, 26)")
        for view in ("map", "internet", "attention", "devices"):
            self.go(view)
            self.page.wait("document.documentElement.scrollWidth", 360)
            self.photograph(f"phone-{view}")
        self.page.press("anna")
        self.photograph("phone-details")
        self.do("Undo rename", "Took back the name anna")
        self.page.wait_texts("#details-title", ["android-5f3c"])
        self.close_details()
        self.page.press("Dark theme")
        self.page.wait("getComputedStyle(document.body).backgroundColor", "rgb(243, 245, 247)")

    def finds_one_of_thousands(self):
        self.world.play("STEP 1 RUN ip address add 10.1.0.1/16 dev lan")
        with (self.world.folder / "dnsmasq.leases").open("a") as leases:
            for number in range(2000):
                high, low = divmod(number, 200)
                leases.write(f"0 02:00:00:01:{high:02x}:{low:02x} 10.1.{high + 1}.{low + 1}"
                             f" bulb{number} *\n")
        self.page.key("/")
        self.page.type("BULB")
        self.page.wait_texts("#device-count", ["2,000 devices"])
        rows = "document.querySelectorAll('li.device').length"
        first = self.page.evaluate(rows)
        assert first < 200
        self.page.wait(f"scrollTo(0, 1e6), {rows} > {first}")
        self.search("bulb 10.1.10.200")
        self.page.wait_texts(NAMES, ["bulb1999"])

    def logs_out(self, token):
        self.page.press("Log out")
        self.page.wait("document.activeElement.id", "token")
        self.page.wait("document.body.textContent.includes('bulb')", False)

        self.answer(token)
        self.page.wait_texts("#live", ["Live"])
        self.world.play("STEP 1 KHOMENET token revoke page")
        self.page.wait("document.activeElement.id", "token")


@pytest.mark.long
def test_the_owner_runs_the_home_from_the_page(world, make_mesh, pytestconfig):
    mesh = make_mesh(2)
    mesh[2].server.config.set("mod-homenet", "router-name", "r2")
    mesh[2].server.config.set("mod-homenet", "host", '["attic lan 0.0.0.9"]')
    with closing(Browser(world.home["laptop"], world.folder)) as page:
        world.play(HOME)
        # A stored state makes r2 the senior, so that its link is named `lan` here too.
        mesh[2].server.start()
        mesh.await_reach([mesh[2]])
        mesh[2].server.stop()
        mesh.start()
        token = json.loads(world.server.tool("khomenet", "--json token new page").output)["token"]
        world.play("STEP 1 AWAIT LOG CONTAINS HTTPS, listening")
        page.open(ORIGIN)
        page.emulate(1180, 720, "light")

        owner = Owner(world, page, pytestconfig.option.keep)
        owner.logs_in(token)
        owner.sees_devices_arrive_as_text()
        owner.renames_pins_and_wakes()
        owner.adds_and_deletes()
        owner.registers_a_name_and_gives_it_up()
        owner.publishes()
        owner.approves_an_address()
        owner.clears_a_flag_of_an_earlier_name()
        owner.settles_what_needs_attention()
        owner.lets_held_records_out()
        owner.reads_the_map()
        owner.sees_who_sleeps_and_who_has_left()
        owner.uses_a_phone_in_the_dark()
        owner.finds_one_of_thousands()
        owner.logs_out(token)

        assert page.complaints == []
        assert [url for url in page.requests if not url.startswith(f"{ORIGIN}/")] == []


def test_the_page_shows_a_failing_upstream_and_secondary(world):
    with closing(Browser(world.home["laptop"], world.folder)) as page:
        # Nothing listens at 203.0.113.99.
        world.play("""
module: mod-homenet-manage
mod-homenet.global-name: example.org
forward-addr: 203.0.113.99
file: example.org.zone
| example.org. 60 SOA ns.example.net. root.example.net. 5 3600 600 86400 60
| example.org. 60 NS ns.example.net.
conf:
| remote:
|   - id: mute
|     address: 203.0.113.99
| zone:
|   - domain: example.org
|     file: ${DIR}/example.org.zone
|     notify: mute
CONFIG_END
STEP 1 AWAIT LOG CONTAINS HTTPS, listening
""")

        def check():
            world.play("STEP 2 ASK tea.example A => SERVFAIL")
            kinds = {item["kind"] for item in world.server.command("attention")["result"]["items"]}
            if not kinds >= {"upstream", "secondary"}:
                world.play("STEP 3 TIME_PASSES ELAPSE 121")
                raise Failure(f"attention has {kinds}")

        eventually(check, 30)
        token = json.loads(world.server.tool("khomenet", "--json token new page").output)["token"]
        page.open(ORIGIN)
        owner = Owner(world, page, False)
        owner.logs_in(token)
        owner.go("attention")
        page.wait_text(".item", "An upstream fails")
        page.wait_text(".item", "203.0.113.99@53")
        page.wait_text(".item", "A secondary fails")
        page.wait_text(".item", "secondary 'mute' of example.org. does not answer")
