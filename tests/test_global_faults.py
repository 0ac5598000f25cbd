# SPDX-License-Identifier: GPL-3.0-or-later
"""The global name with a provider and an ACME client that fail, and the provider's own deadline."""

import json
import socket
import ssl
import threading
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

from harness.build import SOURCE
from harness.errors import Failure, eventually
from rest import Client, await_listening, new_token

OUTSIDE = "203.0.113.99"
NAME = "smith.example.net"
ACCOUNT = {"provider": f"https://{OUTSIDE}:4443", "token": "smith-token"}
GRANT = {"name": NAME, "nameservers": ["ns.example.net"], "secondaries": [OUTSIDE],
         "secret": "c2VjcmV0IG9mIG5vIHJlYWwgaG9tZS4u"}
CERTIFICATE = f"""
before: openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 9 \
-subj /CN=outside -addext subjectAltName=IP:{OUTSIDE} -keyout outside.key -out outside.pem
before: cp outside.pem /etc/ssl/certs/ca-certificates.crt
"""

# Its first order fails once the file `fail` is there, and the second succeeds.
UACME = """#!/bin/sh
for name; do :; done
[ "$name" = new ] && exit
cd {folder}
if mkdir ordered; then
    until [ -e fail ]; do sleep 0.05; done
    exit 1
fi
install -D outside.pem "$4/$name/cert.pem"
install -D outside.key "$4/private/$name/key.pem"
"""


class Provider(HTTPServer):
    """Replies to each step as `replies` says; with None, not before `resumed` is set."""

    def __init__(self, world):
        with world.home["outsider"].network.entered():
            super().__init__((OUTSIDE, 4443), Handler)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(world.folder / "outside.pem", world.folder / "outside.key")
        self.socket = context.wrap_socket(self.socket, server_side=True)
        self.replies = {"register": (200, GRANT), "delegate": (200, {}), "release": (200, {})}
        self.steps = []
        self.resumed = threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def server_bind(self):
        self.socket.bind(self.server_address)  # Without the base class's reverse lookup.

    def close(self):
        self.resumed.set()
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        reply = self.server.replies[self.path[1:]]
        self.server.steps.append(self.path[1:])
        if reply is None:
            self.server.resumed.wait()
            return
        body = json.dumps(reply[1]).encode()
        self.send_response(reply[0])
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def until(holds, meanwhile=lambda: None):
    def check():
        if not holds():
            meanwhile()
            raise Failure("it does not come about")

    eventually(check, 20)


def check_failed_registrations(world, api, provider):
    for reply, status, text in (
            ((401, {"error": "unknown token"}), 400, "unknown token"),
            ((409, {"error": "it is taken"}), 409, "it is taken"),
            ((503, {}), 502, "HTTP status 503"),
            ((200, {**GRANT, "secret": ""}), 502, "of no use"),
            ((200, {**GRANT, "name": "own.example"}), 409, "a zone own.example of yours")):
        provider.replies["register"] = reply
        api.fails(status, text, "POST", "global-name", ACCOUNT)

    provider.replies["register"] = None
    api.connection.request("POST", "/api/v1/global-name", json.dumps(ACCOUNT), api.headers)
    until(lambda: len(provider.steps) == 6)
    world.play("STEP 1 TIME_PASSES ELAPSE 6")
    response = api.connection.getresponse()
    assert (response.status, b"nothing has changed" in response.read()) == (504, True)
    provider.resumed.set()

    provider.replies["register"] = 200, GRANT
    assert api.ok("POST", "global-name", ACCOUNT)["name"] == f"{NAME}."
    world.play("STEP 2 AWAIT KHOMENET global-name\nCONTAINS (delegated)")
    assert set(provider.steps) == {"register", "delegate"}


def check_outages(world, provider):
    def elapse(seconds):
        return lambda: world.play(f"STEP 1 TIME_PASSES ELAPSE {seconds}")

    def reports():
        return world.server.log().count("did not delegate the name (down for repairs)")

    for outage in 1, 2:
        provider.replies["delegate"] = 503, {"error": "down for repairs"}
        provider.steps.clear()
        elapse(300)()
        until(lambda: reports() >= outage)
        elapse(10)()
        until(lambda: len(provider.steps) >= 2)
        provider.replies["delegate"] = 200, {}
        until(lambda: not world.server.command("global-name")["result"]["warnings"], elapse(1))
        assert reports() == outage

    # libcurl's own text would tell how long it took, and so differ each time.
    provider.close()
    elapse(300)()
    world.play("STEP 2 AWAIT LOG MATCHES did not delegate the name .Could.* connect to server.$")


def test_failures_of_the_provider(play):
    world = play(f"module: mod-homenet-manage\nzone: own.example\n{CERTIFICATE}CONFIG_END")
    await_listening(world.server)
    with closing(Provider(world)) as provider:
        check_failed_registrations(world, Client(world.home["laptop"], new_token(world.server)),
                                   provider)
        check_outages(world, provider)


def test_registering_retries_an_order_and_tlsa_follows_a_late_port(play):
    world = play(f"mod-homenet-manage.acme: https://{OUTSIDE}/dir\n{CERTIFICATE}CONFIG_END")
    uacme = world.folder / "bin/uacme"
    uacme.write_text(UACME.format(folder=world.folder))
    uacme.chmod(0o755)
    with closing(Provider(world)):
        world.play(f"""
STEP 1 KHOMENET global-name set {NAME}
STEP 2 AWAIT RUN test -d ordered
STEP 3 KHOMENET global-name register {ACCOUNT["provider"]} -
| smith-token
STEP 4 RUN touch fail
STEP 5 AWAIT 20 ASK _8443._tcp.router.{NAME} TLSA
COUNT ANSWER 2
STEP 6 LOG TIMES 1 failed to get a certificate
""")
        with world.home.router.network.entered():
            squatter = socket.create_server(("", 9443))
        with squatter:
            world.play(f"""
STEP 7 RELOAD
mod-homenet-manage.port: 9443
STEP 8 AWAIT KHOMENET global-name
CONTAINS managed
STEP 9 AWAIT ASK _8443._tcp.router.{NAME} TLSA => NXDOMAIN
STEP 10 ASK _9443._tcp.router.{NAME} TLSA => NXDOMAIN
""")
        world.play(f"""
STEP 11 TIME_PASSES ELAPSE 10
STEP 12 AWAIT ASK _9443._tcp.router.{NAME} TLSA
COUNT ANSWER 2
""")


def test_the_provider_drops_a_client_that_trickles(play):
    world = play(f"start: no\nfile: tokens\n| smith-token\n{CERTIFICATE}CONFIG_END")
    outsider = world.home["outsider"]
    source = (SOURCE / "contrib/provider/homenet-provider").read_text()
    hasty = source.replace("\nCLIENT_SECONDS = 10\n", "\nCLIENT_SECONDS = 1\n")
    assert hasty != source
    (world.folder / "provider.py").write_text(hasty)
    outsider.start("provider", "exec python3 provider.py --zone example.net --port 4443"
                   f" --nameserver ns.example.net --secondary {OUTSIDE} --tokens tokens"
                   " --state state --cert outside.pem --key outside.key")
    world.play("STEP 1 AWAIT 20 OUTPUT provider ON outsider\nCONTAINS listening")

    context = ssl.create_default_context(cafile=world.folder / "outside.pem")
    with world.home["laptop"].socket(socket.AF_INET, socket.SOCK_STREAM) as plain:
        plain.settimeout(20)
        plain.connect((OUTSIDE, 4443))
        with suppress(ConnectionError, ssl.SSLEOFError), \
                context.wrap_socket(plain, server_hostname=OUTSIDE) as client:
            client.settimeout(0.1)
            client.sendall(b"POST /register HTTP/1.0\r\nX-Slow: ")
            for _ in range(200):
                client.sendall(b"x")
                with suppress(TimeoutError):
                    client.recv(1)
                    return
            raise Failure("the provider still waits for the request")
