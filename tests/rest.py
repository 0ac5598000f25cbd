# SPDX-License-Identifier: GPL-3.0-or-later
"""A client of the REST API that holds every reply to doc/openapi.yaml."""

import http.client
import json
import re
import socket
import ssl
from dataclasses import dataclass
from functools import cache
from typing import Any

import jsonschema
import yaml

from harness.build import SOURCE
from harness.errors import PATIENCE, Failure, eventually
from harness.host import family_of

API = "/api/v1/"
MODULE = "mod-homenet-manage"
PORT = 8443


@cache
def specification():
    return yaml.load((SOURCE / "doc/openapi.yaml").read_text(), yaml.CSafeLoader)


def operations():
    """By method and path."""
    return {(method.upper(), path): operation
            for path, item in specification()["paths"].items()
            for method, operation in item.items() if method != "parameters"}


def operation_of(method, target):
    """Its key in operations(), or None."""
    for key in operations():
        if key[0] == method and re.fullmatch(key[1].replace("{name}", "[^/]+"),
                                             target.partition("?")[0]):
            return key
    return None


def resolve(item):
    if "$ref" not in item:
        return item
    _, _, kind, name = item["$ref"].split("/")
    return specification()["components"][kind][name]


def validate(value, schema):
    whole = {**schema, "components": specification()["components"]}
    jsonschema.Draft202012Validator(whole).validate(value)


def await_listening(server, port=PORT):
    def check():
        status = server.command("status")["result"]["modules"][MODULE]
        if (status["https"], status["port"]) != ("listening", port):
            raise Failure(f"not listening on port {port}: {status}")

    eventually(check, 20)


def new_token(server, arguments=""):
    result = server.tool("khomenet", f"token {arguments}")
    assert result.status == 0, result.output
    return result.output.strip()


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: Any


class Client:
    """Python's HTTP client on a host of the home, with one connection that it keeps."""

    def __init__(self, host, token=None, address="192.168.1.1", port=PORT):
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.connection = http.client.HTTPConnection(address, port)
        self._host = host

    def connect(self, strict=False):
        """If `strict`, an end without close_notify is an error."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
        if strict:
            context.options &= ~ssl.OP_IGNORE_UNEXPECTED_EOF
        with self._host.socket(family_of(self.connection.host), socket.SOCK_STREAM) as plain:
            plain.settimeout(3 * PATIENCE)
            plain.connect((self.connection.host, self.connection.port))
            self.connection.sock = context.wrap_socket(plain, suppress_ragged_eofs=not strict)
        return self

    def send(self, method, path, body=None, headers=None):
        """Returns the response with its body unread. A path may be relative to the API."""
        if self.connection.sock is None:
            self.connect()
        data = json.dumps(body).encode() if isinstance(body, dict) else body
        self.connection.request(method, _target(path), data, {**self.headers, **(headers or {})})
        return self.connection.getresponse()

    def request(self, method, path, body=None, headers=None):
        response = self.send(method, path, body, headers)
        kind, text = response.headers.get_content_type(), response.read().decode()
        reply = Reply(response.status, response.headers,
                      json.loads(text) if kind == "application/json" else text)

        key = operation_of(method, _target(path))
        if key is None:
            validate(reply.body, {"$ref": "#/components/schemas/Error"})
            return reply
        operation = operations()[key]
        described = operation["responses"]["200" if reply.status == 200 else "default"]
        validate(reply.body, resolve(described)["content"][kind]["schema"])
        if reply.status == 200 and body and "requestBody" in operation:
            validate(body, resolve(operation["requestBody"])["content"][kind]["schema"])
        return reply

    def ok(self, method, path, body=None, headers=None):
        reply = self.request(method, path, body, headers)
        if reply.status != 200:
            raise Failure(f"{method} {path}: {reply.status} {reply.body}")
        return reply.body

    def fails(self, status, text, method, path, body=None, headers=None):
        reply = self.request(method, path, body, headers)
        if reply.status != status or text not in reply.body["error"]:
            raise Failure(f"{method} {path}: {reply.status} {reply.body}, not {status} {text}")
        return reply


def _target(path):
    return path if path.startswith("/") else API + path
