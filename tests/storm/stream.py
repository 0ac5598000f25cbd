# SPDX-License-Identifier: GPL-3.0-or-later
"""One kind of traffic on a thread of its own, and the count of what came of it."""

import http.client
import itertools
import threading
import traceback

from harness.errors import PATIENCE, Failure

RECOVERY_TIME = 90
"""Seconds in which a service must be back: enough for a sanitizer on a busy machine."""
_LEAST_PATIENCE = 0.4


class Miss(Exception):
    """A service did not work, as it may during a fault."""


class Stream(threading.Thread):
    pause = 0.1
    """Seconds between attempts at full rate."""

    def __init__(self, storm, name):
        super().__init__(name=name, daemon=True)
        self.storm = storm
        self.home = storm.world.home
        self.begun = self.last_success = self.last_miss = self.successes = 0
        self.trouble = "no attempt has ended"
        self.connection = None
        self.patience = _LEAST_PATIENCE
        """Seconds to wait for a reply. It grows with each miss, so no machine is too slow."""

    def attempt(self, number):
        """Returns if the service has worked. Raises Failure for what no fault excuses."""
        raise NotImplementedError

    def hang_up(self):
        if self.connection is not None:
            self.connection.close()
            self.connection = None

    def run(self):
        for number in itertools.count(1):
            self.begun = number
            try:
                self.attempt(number)
                self.last_success = number
                self.successes += 1
                self.patience = max(self.patience / 1.5, _LEAST_PATIENCE)
            except (Miss, OSError, EOFError, http.client.HTTPException) as error:
                self.last_miss, self.trouble = number, repr(error)
                self.patience = min(self.patience * 1.5, PATIENCE)
                self.hang_up()
            except Failure as failure:
                self.storm.complaints.append(f"{self.name}: {failure}")
            except Exception:
                self.storm.complaints.append(f"{self.name}: {traceback.format_exc()}")
            if self.storm.ended.wait(self.pause / self.storm.rate):
                break
        self.hang_up()
