# SPDX-License-Identifier: GPL-3.0-or-later
"""The REST API, by Python's HTTP client. Every reply is checked against doc/openapi.yaml."""

import http.client
import json
import re
import shlex
import socket
import time
from contextlib import suppress

import jsonschema
import pytest

from harness.errors import PATIENCE, Failure, eventually
from rest import MODULE, PORT, Client, await_listening, new_token, operations, specification

HOME = f"""
module: {MODULE}
leases: dnsmasq.leases
| ${{NOW+3600}} 02:00:00:00:01:11 192.168.1.11 desk *
"""
SELF = {"Origin": f"https://192.168.1.1:{PORT}", "Content-Type": "application/json"}


def start(play, header=""):
    """Returns the world, and the laptop's client with a token."""
    world = play(HOME + header + "\nCONFIG_END\n"
                 "STEP 1 AWAIT ASK desk.home.arpa A => 192.168.1.11")
    await_listening(world.server)
    return world, Client(world.home["laptop"], new_token(world.server))


def log_in(host, token):
    browser = Client(host)
    cookie = browser.request("POST", "session", {"token": token}, SELF).headers["Set-Cookie"]
    assert {"Secure", "HttpOnly", "SameSite=Strict"} <= set(cookie.split("; "))
    browser.headers = {"Cookie": cookie.partition(";")[0]}
    return browser


def listen(client):
    stream = client.send("GET", "events")
    assert (stream.status, stream.headers.get_content_type()) == (200, "text/event-stream")
    return stream


def await_line(stream, line):
    deadline = time.monotonic() + 3 * PATIENCE
    while (read := stream.readline()) != line:
        assert read and time.monotonic() < deadline


def await_end(stream):
    with suppress(ConnectionError, http.client.IncompleteRead):
        await_line(stream, b"")


def is_closed(connection):
    try:
        return connection.recv(1) == b""
    except ConnectionError:
        return True


def plain_connection(host, address="192.168.1.1"):
    connection = host.socket(socket.AF_INET, socket.SOCK_STREAM)
    connection.settimeout(3 * PATIENCE)
    connection.connect((address, PORT))
    return connection


def test_routes(play):
    world, api = start(play, """
module: mod-homenet-update
module: mod-homenet-broker
mod-homenet.global-name: example.org
mod-homenet.away: on
zone: example.org
forward-addr: 192.0.2.53
""")
    for schema in specification()["components"]["schemas"].values():
        jsonschema.Draft202012Validator.check_schema(schema)
    offered = {(each["method"], each["path"]) for each in api.ok("GET", "/api/v1")["routes"]}
    assert offered == set(operations())

    world.play('STEP 2 SRP lamp FROM cam => NOERROR\nSERVICE "Hall/Lamp"._hap._tcp 80 "id=1"')
    assert api.ok("GET", "status")["modules"][MODULE]["tokens"] == 1
    assert [link["name"] for link in api.ok("GET", "links")] == ["lan", "iot"]
    assert api.ok("GET", "upstreams")[0]["address"].startswith("192.0.2.53")
    assert ("desk.home.arpa.", "lease", "lan") in [
        (each["name"], each["source"], each["link"]) for each in api.ok("GET", "names")]
    assert api.ok("GET", "services?type=_hap._tcp")["services"][0]["instance"] == "Hall/Lamp"
    api.fails(501, "needs mod-homenet-peer", "GET", "routers")

    assert api.ok("POST", "names/desk/wake")["sent"][0]["mac"] == "02:00:00:00:01:11"
    api.fails(404, "no host or service is named", "POST", "names/nobody/wake")

    api.fails(409, "is taken", "POST", "names/desk/rename", {"to": "lamp"})
    api.fails(400, "not valid", "POST", "names/desk/rename", {"to": "<b>"})
    api.ok("POST", "names/desk/rename", {"to": "study"})
    world.play("STEP 3 ASK study.home.arpa A => 192.168.1.11")
    assert api.ok("GET", "renames")["renames"][0]["own"] == "desk.home.arpa."
    api.ok("DELETE", "names/study.home.arpa./rename")
    api.fails(404, "no device has been renamed", "DELETE", "names/study/rename")

    assert api.ok("POST", "names/Hall%2FLamp._hap._tcp/public")["approved"]
    assert api.ok("GET", "public")["decisions"][0]["name"] == "hall/lamp._hap._tcp.home.arpa."
    assert api.ok("DELETE", "names/Hall%2FLamp._hap._tcp/public")["revoked"]

    api.ok("POST", "names/lamp/away")
    assert api.ok("GET", "away")["keys"][0]["name"] == "lamp.home.arpa."
    assert api.ok("DELETE", "names/lamp/away")["action"] == "revoked"

    api.fails(409, "comes from the option", "DELETE", "global-name")
    api.fails(409, "sets another name", "POST", "global-name", {"name": "example.net"})
    check_owners_routes(world, api)
    check_metrics(world, api)


def check_owners_routes(world, api):
    api.ok("POST", "names", {"name": "nas", "records": ["A 192.168.1.5"]})
    api.fails(400, "the record", "POST", "names", {"name": "nas", "records": ["A 1.2.3"]})
    api.ok("POST", "names/desk/pin")
    api.ok("POST", "names/nas/critical")
    world.play("STEP 4 ASK nas.home.arpa A => 192.168.1.5")
    devices = {each["name"]: each for each in api.ok("GET", "devices")["devices"]}
    assert devices["desk.home.arpa."]["pinned"] and devices["nas.home.arpa."]["critical"]
    assert devices["lamp.home.arpa."]["services"][0]["txt"] == ["id=1"]
    assert api.ok("GET", "names/nas/why?from=fd00%3A1%3A%3A10")["visible"]
    assert not api.ok("GET", "names/nas/why?from=203.0.113.99")["visible"]
    assert "warning" in [item["kind"] for item in api.ok("GET", "attention")["items"]]

    api.ok("DELETE", "names/nas/critical")
    api.ok("DELETE", "names/desk/pin")
    api.ok("DELETE", "names/nas")
    api.fails(404, "nothing in the home", "DELETE", "names/nas")


def test_global_name(play):
    world, api = start(play)
    assert api.ok("GET", "global-name")["name"] is None
    api.fails(409, "nothing is public", "GET", "public")
    api.fails(400, "not a valid global name", "POST", "global-name", {"name": "a b"})
    api.fails(502, "did not register", "POST", "global-name",
              {"provider": "https://127.0.0.1:4443", "token": "unheard"})

    # This reloads the modules while the request waits.
    assert api.ok("POST", "global-name", {"name": "example.org"})["name"] == "example.org."
    world.play("STEP 2 AWAIT ASK desk.example.org A => 192.168.1.11")
    api.ok("GET", "links", headers={"Host": "router.example.org"})
    assert api.ok("DELETE", "global-name")["name"] is None
    api.fails(421, "Host", "GET", "links", headers={"Host": "router.example.org"})


def check_metrics(world, api):
    text = api.ok("GET", "/metrics")
    kinds = dict(re.findall(r"^# TYPE (\w+) (\w+)$", text, re.M))
    values = dict(re.findall(r'^(\w+)(?:{\w+="[^"]*"})? (\d+)$', text, re.M))
    assert kinds.keys() == values.keys() and len(text.splitlines()) == 3 * len(values)
    assert (kinds["homenet_import_leases"], values["homenet_import_leases"]) == ("gauge", "1")
    assert kinds["homenet_update_srp_updates_total"] == "counter"
    assert values["homenet_update_srp_updates_total"] == "1"
    assert int(values["homenet_local_answers_total"]) >= 2
    world.play("STEP 9 COUNTER mod-homenet-manage.requests "
               + values["homenet_manage_requests_total"])


def test_guards(play):
    world, api = start(play, f"{MODULE}.host: [admin.example]")
    stranger = Client(world.home["desk"])
    for method, path in operations().keys() - {("POST", "/api/v1/session")}:
        reply = stranger.fails(401, "khomenet token", method, path.format(name="desk"))
        assert reply.headers["WWW-Authenticate"].startswith("Bearer")

    for host in "router.home.arpa:8443", "admin.example":
        api.ok("GET", "links", headers={"Host": host})
    for host in "rebound.example:8443", "desk.home.arpa", "192.168.1.11":
        api.fails(421, "Host", "GET", "links", headers={"Host": host})
    headers = api.request("GET", "links").headers
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert headers["Cache-Control"] == "no-store" and "Access-Control" not in str(headers)
    api.fails(404, "no such path", "GET", "nothing")
    check_http(api)
    api.fails(400, "not JSON", "POST", "names/desk/rename", b'{"to":')
    api.fails(413, "16384 bytes", "POST", "names/desk/rename", b" " * 100_000)
    Client(world.home["laptop"], address="fd00:1::1").fails(401, "token", "GET", "links")

    token = api.ok("POST", "tokens", {"name": "phone"})["token"]
    stranger.fails(403, "another site", "POST", "session", {"token": token},
                   {**SELF, "Origin": "https://desk.home.arpa"})
    browser = log_in(world.home["laptop"], token)
    assert browser.ok("GET", "session")["name"] == "phone"
    rename = "POST", "names/desk/rename", {"to": "study"}
    browser.fails(403, "Origin", *rename, {"Content-Type": "application/json"})
    browser.fails(403, "another site", *rename, {**SELF, "Origin": "https://192.168.1.1:8080"})
    browser.fails(415, "Content-Type", *rename, {**SELF, "Content-Type": "text/plain"})
    browser.fails(403, "another site", "GET", "names", headers={"Sec-Fetch-Site": "same-site"})
    reader = Client(world.home["laptop"], new_token(world.server, "new prometheus read-only"))
    reader.fails(403, "read-only", *rename)
    reader.fails(403, "read-only", "POST", "tokens")
    assert reader.ok("GET", "renames") == {"renames": []}
    browser.ok(*rename, SELF)
    browser.ok("DELETE", "session", headers=SELF)
    browser.fails(401, "session has ended", "GET", "names")

    browser = log_in(world.home["laptop"], token)
    check_slowing(world, stranger, token)
    browser.connect().ok("GET", "session")
    world.play("STEP 3 TIME_PASSES ELAPSE 604801")
    browser.connect().fails(401, "session has ended", "GET", "names")


def check_http(api):
    assert api.fails(405, "only", "PUT", "names").headers["Allow"] == "GET, HEAD, POST"
    assert api.fails(405, "only", "POST", "/").headers["Allow"] == "GET, HEAD"
    for host in "", "router home":
        api.fails(400, "Host", "GET", "links", headers={"Host": host})
    for method, path in ("POST", "names/desk/pin"), ("GET", "/"):
        api.fails(412, "If-Match", method, path, headers={"If-Match": '"1"'})
    api.ok("GET", "links", headers={"If-Match": "*"})

    for target, host, status in (("/api/v%31/%6cinks", "router", 200),
                                 ("https://router:8443/api/v1/links", "other.example", 200),
                                 ("https://other.example/api/v1/links", "router", 421),
                                 ("https://me@router/api/v1/links", "router", 400)):
        api.connection.request("GET", target, headers={**api.headers, "Host": host})
        response = api.connection.getresponse()
        assert response.status == status, response.read()
        response.read()


def check_slowing(world, stranger, token):
    """On a slow machine the first waits are over before the next request."""
    wrong, right = ({"Authorization": f"Bearer {each}"} for each in ("hn_wrong", token))
    for _ in range(5):
        stranger.fails(401, "wrong", "GET", "links", headers=wrong)
    for seconds in 1, 2, 4, 8:
        world.play(f"STEP 2 TIME_PASSES ELAPSE {seconds}")
        stranger.fails(401, "wrong", "POST", "session", {"token": "hn_wrong"}, SELF)
    reply = stranger.fails(429, "too many wrong tokens", "GET", "links", headers=right)
    assert 0 < int(reply.headers["Retry-After"]) <= 16
    Client(world.home["laptop"], token).ok("GET", "links")
    world.play("STEP 2 TIME_PASSES ELAPSE 16")
    stranger.ok("GET", "links", headers=right)


def test_connections_are_bounded(play):
    world, api = start(play)
    idle = [plain_connection(world.home["desk"]) for _ in range(25)]
    assert is_closed(idle[0])
    api.ok("GET", "links")

    kept = Client(world.home["laptop"]).connect(strict=True)
    kept.fails(401, "token", "GET", "links")
    assert api.send("GET", "links", headers={"X-Filler": "x" * 40_000}).status == 431
    world.play("STEP 2 TIME_PASSES ELAPSE 31")
    assert all(is_closed(each) for each in idle)
    assert kept.connection.sock.recv(1) == b""


def test_streams_and_sessions_are_bounded(play):
    world, api = start(play)
    desk, token = world.home["desk"], new_token(world.server)
    browsers = [log_in(desk, token) for _ in range(17)]
    browsers[0].fails(401, "session has ended", "GET", "links")
    streams = [listen(browser) for browser in browsers[1:]]
    api.fails(503, "16 event streams", "GET", "events")
    await_line(streams[0], b"event: attention\n")


def test_events(play):
    world, api = start(play)
    laptop, server = world.home["laptop"], world.server
    token = new_token(server, "new phone")
    browser = log_in(laptop, token)
    stream = listen(log_in(laptop, token))
    await_line(stream, b"event: attention\n")  # The first comes in any case.
    assert stream.readline() == b"data: {}\n"

    world.play("STEP 2 APPEND dnsmasq.leases\n| ${NOW+3600} 02:00:00:00:01:12 192.168.1.12 tv *")
    await_line(stream, b"event: names\n")

    # A reload keeps sessions and streams. It also takes away a warning.
    world.play("STEP 3 RELOAD\nmod-homenet.forgery-warning: off")
    await_line(stream, b"event: attention\n")
    assert browser.ok("GET", "attention") == {"items": []}

    head = api.send("HEAD", "events")
    assert (head.status, head.read(), head.headers["Content-Length"]) == (200, b"", None)
    api.ok("DELETE", "tokens/phone")
    await_end(stream)
    browser.fails(401, "session has ended", "GET", "session")

    stream = listen(api)
    world.play("STEP 4 RELOAD\nmod-homenet.isolated: [lan]")
    await_end(stream)


def test_conf_commit(play, build):
    world = play(f"module: mod-homenet-broker\n{MODULE}.port: 9443\nstart: no\nCONFIG_END")
    laptop, server = world.home["laptop"], world.server
    server.write_config()
    world.play(f"""
STEP 1 RUN knotc -C confdb -f conf-import ${{CONF}}
STEP 2 START knotd env LD_PRELOAD='{" ".join(build.preload)}' knotd -C confdb
STEP 3 AWAIT 20 RUN knotc -C confdb status
""")
    await_listening(server, 9443)
    token = new_token(server)
    commit(server, f"conf-set {MODULE}[home].port {PORT}")
    await_listening(server)

    # Neither a stream nor a command that waits for the links holds the module back.
    clients = [Client(laptop, token).connect(strict=True) for _ in range(3)]
    stream = listen(clients[0])
    for client in clients[1:]:
        client.connection.request("GET", "/api/v1/services", headers=client.headers)
    clients[2].connection.close()
    commit(server, f"conf-unset template[default].global-module {MODULE}/home")
    await_end(stream)
    with pytest.raises(ConnectionRefusedError):
        plain_connection(laptop)
    world.play("STEP 4 ASK home.arpa SOA => NOERROR")

    commit(server, f"conf-set template[default].global-module {MODULE}/home")
    await_listening(server)
    stream = listen(Client(laptop, token))
    world.play("STEP 5 RUN knotc -C confdb stop")
    await_end(stream)
    knotd = world.home.router.job("knotd")
    knotd.process.wait(4 * PATIENCE)
    assert "shutting down" in knotd.output() and "Sanitizer" not in knotd.output()


def commit(server, command):
    for each in "conf-begin", command, "conf-commit":
        result = server.tool("knotc", shlex.join(each.split()))
        assert result.status == 0, result.output


def test_two_routers(make_mesh):
    mesh = make_mesh(2, [MODULE]).start()
    for router in mesh.routers:
        await_listening(router.server)
    token = new_token(mesh[1].server)
    there = Client(mesh[2].client, token, mesh[2].address)

    def await_tokens(router, *names):
        def check():
            listed = router.server.command("token")["result"]["tokens"]
            if sorted(each["name"] for each in listed) != list(names):
                raise Failure(f"{router.host.name} has {listed}")

        eventually(check, 20)

    await_tokens(mesh[2], "token-1")
    assert len(there.ok("GET", "routers")["routers"]) == 2
    second = there.ok("POST", "tokens", {"name": "phone"})["token"]
    await_tokens(mesh[1], "phone", "token-1")

    # A router that was off comes back with the token that has been revoked meanwhile.
    mesh[1].server.stop()
    there.ok("DELETE", "tokens/token-1")
    mesh[1].server.start()
    await_listening(mesh[1].server)
    await_tokens(mesh[1], "phone")
    Client(mesh[1].client, token).fails(401, "revoked", "GET", "tokens")
    assert len(Client(mesh[1].client, second).ok("GET", "tokens")["tokens"]) == 1
    there.connect().fails(401, "revoked", "GET", "tokens")

    head, _, stored = (mesh[2].folder / "homenet/tokens").read_text().partition("\n")
    assert head == "knot-homenet-tokens 1" and len(json.loads(stored)) == 2
    assert second.removeprefix("hn_") not in stored
