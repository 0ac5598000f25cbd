# SPDX-License-Identifier: GPL-3.0-or-later
"""Each command of the socket, with members of the wrong type and with odd text."""

import json
import random
import socket

from harness.errors import PATIENCE
from harness.mesh import SECRET

ACTIONS = {
    "acme-challenge": [], "away": ["approve", "revoke"], "browse": [], "critical": ["set", "clear"],
    "flush": [], "global-name": ["set", "register", "clear"],
    "name": ["add", "delete", "pin", "unpin"], "public-approve": [], "public-revoke": [],
    "rename": ["set", "undo"], "rollover": [], "expel": [],
    "token": ["new", "list", "revoke"], "wake": [], "why": [],
}
MEMBERS = ("action address from id name provider read_only records since step text to token"
           .split())
ODD: list[object] = [
    None, True, -1, 2 ** 63 - 1, 0.5, {}, [], [[]], [1], ["A"], ["TXT \\"], ["$INCLUDE x"],
    ["A 192.168.1.9"] * 33, "", ".", "..", "\\", "\\999", "*", "%n%s", "a\nb", "é" * 40,
    "a" * 64, "a." * 128, "home.arpa", "::", "fe80::1%lan", "192.168.1.256"]


def reply_to(world, request):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(3 * PATIENCE)
        connection.connect(str(world.folder / "homenet.sock"))
        connection.sendall(json.dumps(request).encode() + b"\n")
        with connection.makefile("rb") as replies:
            return json.loads(replies.readline())


def test_odd_requests_get_a_reply(play):
    world = play(f"""
module: mod-homenet-broker
module: mod-homenet-manage
module: mod-homenet-sign
module: mod-homenet-update
mod-homenet-peer.secret: {SECRET}
forward-addr: 192.0.2.53
leases: leases
| 0 02:00:00:00:01:11 192.168.1.11 desk *
CONFIG_END""")
    draw = random.Random(1)
    for command, actions in ACTIONS.items():
        for action in actions or [None]:
            for _ in range(12):
                request = {"version": 1, "command": command, "action": action, "name": "desk"}
                request |= {member: draw.choice(ODD) for member in draw.sample(MEMBERS, 6)}
                reply = reply_to(world, request)
                assert ("result" in reply) != ("error" in reply), request
                assert "unknown command" not in reply.get("error", ""), request
    world.play("STEP 1 ASK desk.home.arpa A => 192.168.1.11")
