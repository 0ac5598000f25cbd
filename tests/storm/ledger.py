# SPDX-License-Identifier: GPL-3.0-or-later
"""The names that knotd has acknowledged, and so must serve."""

from collections import defaultdict
from contextlib import contextmanager

from harness.errors import Failure

from .queries import data_in, exchange, query


class Ledger:
    def __init__(self):
        self.acknowledged = {}
        """Each name's address, or None after its deletion."""
        self._doubtful = defaultdict(set)

    @contextmanager
    def changing(self, name, address):
        """A change that fails may have been stored, and one without a reply may still come."""
        try:
            yield
        except Exception:
            self._doubtful[name].add(address)
            raise
        self.acknowledged[name] = address

    def check(self, home):
        for name, address in self.acknowledged.items():
            if address is None:
                continue
            kind = "AAAA" if ":" in address else "A"
            try:
                reply = exchange(home, query(name, kind))
            except OSError as error:
                raise Failure(f"{name}: {error!r}") from None
            if not (data_in(reply, kind) or {None}) <= {address, *self._doubtful[name]}:
                raise Failure(f"{name} was acknowledged with {address}, but:\n{reply}")
