# SPDX-License-Identifier: GPL-3.0-or-later
"""knotd's control socket. Unlike knotc, this can connect before descriptors run out."""

import socket
import struct

from harness.errors import Failure, eventually

from .stream import RECOVERY_TIME

_END, _DATA, _EXTRA, _BLOCK = range(4)
_ITEMS = {"command": 0x10, "error": 0x12, "section": 0x13, "item": 0x14, "id": 0x15, "data": 0x1A}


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

    def _read(self, size):
        if len(data := self._replies.read(size)) != size:
            raise Failure("knotd has closed the control connection")
        return data

    def run(self, command, **items):
        request = bytes([_DATA])
        for name, text in {"command": command, **items}.items():
            request += struct.pack("!BH", _ITEMS[name], len(text)) + text.encode()
        self._socket.sendall(request + bytes([_BLOCK]))

        errors = []
        while (code := self._read(1)[0]) != _BLOCK:
            if code not in (_END, _DATA, _EXTRA):
                text = self._read(int.from_bytes(self._read(2), "big")).decode()
                errors += [text] if code == _ITEMS["error"] else []
        if errors:
            raise Failure(f"{command} {items}: {', '.join(errors)}")

    def begin(self):
        """Later versions refuse while a module is writing to a zone."""
        eventually(lambda: self.run("conf-begin"), RECOVERY_TIME)

    def replace(self, section, identifier, item, before, after):
        """Within a transaction, gives a list other values."""
        place = {"section": section, "id": identifier, "item": item}
        if before:
            self.run("conf-unset", **place)
        for value in after:
            self.run("conf-set", **place, data=value)
