# SPDX-License-Identifier: GPL-3.0-or-later
"""knotd's control socket. Unlike knotc, this can connect before descriptors run out."""

import socket
import struct

from harness.errors import Failure, eventually

from .stream import RECOVERY_TIME

_END, _DATA, _EXTRA, BLOCK = range(4)
ITEMS = {"command": 0x10, "error": 0x12, "section": 0x13, "item": 0x14, "id": 0x15, "data": 0x1A}


def read_block(stream):
    """A request or a reply: its bytes, and the code and the text of each item."""
    block, items = bytearray(), []

    def read(size):
        if len(data := stream.read(size)) != size:
            raise EOFError
        block.extend(data)
        return data

    while (code := read(1)[0]) != BLOCK:
        if code not in (_END, _DATA, _EXTRA):
            items.append((code, read(int.from_bytes(read(2), "big")).decode()))
    return block, items


class Control:
    def __init__(self, folder):
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.settimeout(RECOVERY_TIME)
        # knotd's backlog is short, and the modules connect too.
        eventually(lambda: self._connect(str(folder / "knot.sock")), RECOVERY_TIME)
        self._replies = self._socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._replies.close()
        self._socket.close()

    def _connect(self, path):
        try:
            self._socket.connect(path)
        except OSError as error:
            raise Failure(f"knotd's control socket: {error}") from None

    def _errors_of(self, request):
        self._socket.sendall(request)
        try:
            return [text for code, text in read_block(self._replies)[1] if code == ITEMS["error"]]
        except EOFError:
            raise Failure("knotd has closed the control connection") from None

    def run(self, command, **items):
        request = bytes([_DATA])
        for name, text in {"command": command, **items}.items():
            request += struct.pack("!BH", ITEMS[name], len(text)) + text.encode()

        def attempt():
            errors = self._errors_of(request + bytes([BLOCK]))
            # From 3.4 on, to conf-begin and reload while a module is writing to a zone.
            if "too many transactions" in errors:
                raise Failure(f"{command}: a transaction stays open")
            return errors

        if errors := eventually(attempt, RECOVERY_TIME):
            raise Failure(f"{command} {items}: {', '.join(errors)}")

    def replace(self, section, identifier, item, before, after):
        """Within a transaction, gives a list other values."""
        place = {"section": section, "id": identifier, "item": item}
        if before:
            self.run("conf-unset", **place)
        for value in after:
            self.run("conf-set", **place, data=value)
