# SPDX-License-Identifier: GPL-3.0-or-later
"""What of mod-homenet a scenario cannot say."""

import contextlib
import json
import re
import select
import socket
import uuid
from pathlib import Path

import pytest

from harness import knot
from harness.mesh import SECRET

SOURCE = Path(__file__).parent.parent

OPERATOR_ZONE = """
zone: home.arpa
| nas A 192.168.1.5
"""


def uuid_of(world):
    (text,) = world.ask("uuid._hnsd.home.arpa TXT").answer[0].rdata().strings
    return uuid.UUID(text.decode())


def test_uuid_is_random_and_stable(play):
    world = play("STEP 1 LOG LACKS error")
    first = uuid_of(world)
    assert first.version == 4

    world.play("STEP 1 RELOAD\nSTEP 2 SERVER KILL\nSTEP 3 SERVER START")
    assert uuid_of(world) == first
    assert world.server.command("status")["result"]["modules"]["mod-homenet"]["uuid"] == str(first)

    world.play("STEP 1 SERVER RESTART\nmod-homenet.storage: another/home")
    assert uuid_of(world) != first


@pytest.mark.parametrize("option", [
    "-s other.sock", "--socket=other.sock", "--socket other.sock", "-vsother.sock",
    "-vs other.sock",
])
def test_control_socket_from_the_command_line(play, option):
    world = play(OPERATOR_ZONE + "start: no\nCONFIG_END")
    world.server.start(option.split())
    world.play("STEP 1 AWAIT ASK 5.1.168.192.in-addr.arpa PTR => nas.home.arpa")


def test_as_a_zone_module_it_shuts_the_zone(play):
    play("""
mod-homenet.link: [lan]
start: no
file: home.zone
| @ 60 SOA ns hostmaster 1 3600 600 86400 60
| @ NS ns
| nas A 192.168.1.5
conf:
| zone:
|   - domain: home.arpa
|     file: ${DIR}/home.zone
|     module: mod-homenet/home
CONFIG_END
STEP 1 SERVER START
STEP 2 LOG CONTAINS belongs in global-module
STEP 3 ASK nas.home.arpa A FROM outsider => REFUSED
""")


@pytest.mark.parametrize("request_line, error", [
    (b'{"version":2,"command":"status"}\n', "unsupported protocol version"),
    (b'{"version":1,"command":"reboot"}\n', "unknown command"),
    (b'["status"]\n', "not a JSON object"),
    (b"\xff\x00\n", "not a JSON object"),
    (b" " * 4096, "too long"),
])
def test_command_socket_names_what_is_wrong(play, request_line, error):
    world = play("STEP 1 LOG LACKS error")
    path = world.server.config_path.with_name("homenet.sock")
    assert path.stat().st_mode & 0o777 == 0o660

    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(5)
        connection.connect(str(path))
        connection.sendall(request_line)
        assert error in json.loads(connection.makefile("rb").readline())["error"]
    assert "result" in world.server.command("status")


def test_idle_command_clients_are_dropped(play):
    world = play("STEP 1 LOG LACKS error")
    with socket.socket(socket.AF_UNIX) as idle:
        idle.settimeout(5)
        idle.connect(str(world.server.config_path.with_name("homenet.sock")))
        world.server.command("status")
        world.play("STEP 1 TIME_PASSES ELAPSE 11")
        assert idle.recv(1) == b""


def test_further_command_clients_queue(play):
    world = play("STEP 1 LOG LACKS error")
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(socket.socket(socket.AF_UNIX)) for _ in range(17)]
        for client in clients:
            client.settimeout(5)
            client.connect(str(world.server.config_path.with_name("homenet.sock")))
        for client in clients[16], clients[0]:
            assert not select.select([clients[16]], [], [], 0.1)[0]
            client.sendall(b'{"version":1,"command":"status"}\n')
        for client in clients[0], clients[16]:
            assert "result" in json.loads(client.makefile("rb").readline())


def test_busy_control_socket_delays_one_question_and_denies_none(play):
    world = play(OPERATOR_ZONE + """
conf:
| control:
|   timeout: 0
CONFIG_END
STEP 1 AWAIT ASK 5.1.168.192.in-addr.arpa PTR => nas.home.arpa
STEP 2 FOR 1..10 TIME_PASSES ELAPSE 10
""")
    with world.server.occupy_control():
        world.play("""
STEP 1 UPDATE home.arpa TSIG => NOERROR
ADD tv.home.arpa 60 A 192.168.1.6
STEP 2 ASK tv.home.arpa A => SERVFAIL
STEP 3 ASK tv.home.arpa A => 192.168.1.6
STEP 4 ASK router.home.arpa A => 192.168.1.1, 192.168.2.1
""")
    world.play("STEP 1 AWAIT ASK 6.1.168.192.in-addr.arpa PTR => tv.home.arpa")


def test_self_query_needs_no_reply(play):
    """Were each to wait for its lost reply, at most every other would be dropped."""
    burst = "mod-rrl.instant-limit: 2" if knot.version() >= (3, 4) else ""
    world = play(f"""
modules: [mod-homenet, mod-rrl]
{burst}
mod-rrl.rate-limit: 2
mod-rrl.slip: 0
mod-rrl.whitelist: 192.168.1.10
""" + OPERATOR_ZONE + """
CONFIG_END
STEP 1 AWAIT ASK 5.1.168.192.in-addr.arpa PTR => nas.home.arpa
""")
    for _ in range(100):
        world.server.command("status")
    world.play("STEP 1 COUNTER mod-rrl.dropped >=60")


def test_modules_can_be_removed_from_a_configuration_database(play, build):
    world = play("module: mod-homenet-broker\nstart: no\nCONFIG_END")
    world.server.write_config()
    world.play("STEP 1 RUN knotc -C confdb -f conf-import ${CONF}")
    preload = " ".join(build.preload)
    world.play(f"""
STEP 1 START knotd env LD_PRELOAD='{preload}' knotd -C confdb
STEP 2 AWAIT 20 RUN knotc -C confdb status
STEP 3 ASK router.home.arpa A => 192.168.1.1, 192.168.2.1
STEP 4 RUN
| knotc -C confdb conf-begin &&
| knotc -C confdb conf-unset 'template[default].global-module' &&
| knotc -C confdb conf-commit
STEP 5 ASK router.home.arpa A => REFUSED
STEP 6 RUN test ! -e homenet.sock && knotc -C confdb stop
STEP 7 AWAIT OUTPUT knotd
CONTAINS shutting down
LACKS Sanitizer
""")


def test_documented_configurations_are_valid(play, build):
    world = play("start: no\nCONFIG_END")
    pages = [SOURCE / "README.md", *sorted(SOURCE.glob("doc/**/*.md"))]
    examples = [text for page in pages
                for text in re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL)
                if not text.startswith(("module:", "scrape_configs:"))]
    assert len(examples) >= 5

    path = world.server.config_path.with_name("example.conf")
    for text in examples:
        modules = sorted({"mod-homenet", *re.findall(r"mod-homenet[-a-z]*", text)})
        start = "module:\n" + "".join(
            f"  - id: {module}\n    file: {build.find(module.removeprefix('mod-') + '.so')}\n"
            for module in modules)
        if "mod-homenet:" not in text:
            start += "mod-homenet:\n  - id: home\n    link: lan\n"
        # The account need not exist here.
        text = re.sub(r"(?m)^ +user: .*\n", "", text)
        path.write_text(start + text.replace("BASE64", SECRET))
        world.play(f"STEP 1 RUN knotc -c {path} conf-check")
