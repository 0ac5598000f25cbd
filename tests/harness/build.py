# SPDX-License-Identifier: GPL-3.0-or-later
"""A meson build folder."""

import re
from functools import cached_property
from pathlib import Path
from typing import Optional

from .errors import ScriptError

SOURCE = Path(__file__).resolve().parents[2]

SANITIZER_OPTIONS = {
    "ASAN_OPTIONS": "detect_leaks=1:detect_stack_use_after_return=1:handle_abort=1",
    "UBSAN_OPTIONS": "print_stacktrace=1:halt_on_error=1",
    # With io_sync, each packet and each ring of the loop's bell would order two threads.
    # knotd takes its scheduler's and a zone's locks in both orders; the modules nest no locks.
    "TSAN_OPTIONS": "io_sync=0:detect_deadlocks=0:history_size=4",
}
_SANITIZER_REPORT = re.compile(r"^.*(?:(?:ERROR|WARNING): \w+Sanitizer|: runtime error: )", re.M)


def sanitizer_report(output: str) -> Optional[str]:
    match = _SANITIZER_REPORT.search(output)
    return "\n".join(output[match.start():].splitlines()[:120]) if match else None


class Build:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self._files = {path.name: path for path in self.folder.rglob("*") if path.is_file()}

    def has(self, name: str) -> bool:
        return name in self._files

    def find(self, name: str) -> Path:
        if not self.has(name):
            raise ScriptError(f"no {name} under {self.folder}: build it, or name another folder")
        return self._files[name]

    @cached_property
    def preload(self) -> list[str]:
        """What a program must load first if it is to open our modules."""
        module = self.find("homenet.so").read_bytes() if self.has("homenet.so") else b""
        match = re.search(rb"lib([at]san)\.so\.\d+", module)
        return [match[0].decode(), str(self.find(f"test-{match[1].decode()}.so"))] if match else []
