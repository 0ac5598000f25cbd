# SPDX-License-Identifier: GPL-3.0-or-later
"""knotd on the router, and the tools that talk to it."""

import json
import shlex
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Optional, Sequence

from . import knot
from .build import SANITIZER_OPTIONS, Build, sanitizer_report
from .clock import Clock
from .config import Config
from .errors import PATIENCE, Failure, ScriptError, eventually
from .host import Host, Job, Result
from .text import to_bytes

_START_TIMEOUT = 20
_STOP_TIMEOUT = 20
_TRANSACTION_PATIENCE = 2
_CONTROL_THREADS = 9


class Died(Exception):
    """knotd ended by itself. Not a Failure, as waiting will not help."""


class Server:
    def __init__(self, router: Host, folder: Path, build: Build, clock: Clock) -> None:
        self.config = Config(folder)
        self.config_path = folder / "knot.conf"
        self.true_time = False
        """Run without the test clock."""
        self.environment = dict(SANITIZER_OPTIONS)
        self.launcher = knot.confinement()
        self._router = router
        self._folder = folder
        self._build = build
        self._clock = clock
        self._job: Optional[Job] = None
        self._earlier_log = ""
        self._install_tools()

    @property
    def running(self) -> bool:
        return self._job is not None

    @property
    def pid(self) -> int:
        assert self._job
        return self._job.process.pid

    def log(self) -> str:
        """Of every run so far."""
        return self._earlier_log + (self._job.output() if self._job else "")

    def write_config(self) -> None:
        text = self.config.render(self._build, self._router.addresses())
        self.config_path.write_bytes(to_bytes(text))

    def start(self, arguments: Sequence[str] = (), source: Sequence[str] = ()) -> None:
        """`source` names another configuration than knot.conf."""
        if self.running:
            raise ScriptError("knotd is already running")
        self.write_config()
        preload = [*self._build.preload]
        if not self.true_time:
            preload.append(str(self._build.find("test-clock.so")))
        for stale in ("knot.sock", "knot.pid"):
            (self._folder / stale).unlink(missing_ok=True)
        self._job = self._router.start(
            "knotd",
            [*self.launcher, "knotd", *(source or ["-c", str(self.config_path)]), *arguments],
            {"LD_PRELOAD": " ".join(preload), "HOMENET_TEST_CLOCK": str(self._clock.path),
             **self.environment})
        eventually(self._check_started, _START_TIMEOUT)
        self.await_certificate()

    def _check_started(self) -> None:
        self.check_alive()
        if not any(path.name != "homenet.sock" for path in self._folder.glob("*.sock")):
            raise Failure("knotd does not finish starting")
        # From 3.5 on, the control socket opens before the zones are loaded.
        assert self._job
        if knot.version() >= (3, 5) and "server started answering" not in self._job.output():
            raise Failure("knotd does not finish loading its zones")

    def await_certificate(self) -> None:
        """It is loaded in the background, and the TLS listener opens only then."""
        def check() -> None:
            try:
                state = self.command("status")["result"]["modules"]["mod-homenet"].get("tls")
            except (Failure, KeyError):  # The command socket may itself be under test.
                return
            if state == "starting":
                raise Failure("the TLS listener does not finish starting")

        eventually(check, _START_TIMEOUT)

    def check_alive(self) -> None:
        if self._job and self._job.process.poll() is not None:
            raise Died(f"knotd died: {self._forget_job() or 'exit status 0'}")

    def stop(self) -> None:
        """Send one SIGTERM and expect a clean end."""
        self.check_alive()
        if self._job is None:
            return
        process = self._job.process
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.5)
        if process.poll() is None:
            # knotd misses a signal that comes just before it waits for the next command.
            with socket.socket(socket.AF_UNIX) as control, suppress(OSError):
                control.settimeout(1)
                control.connect(str(self._folder / "knot.sock"))
        try:
            process.wait(_STOP_TIMEOUT)
        except subprocess.TimeoutExpired:
            raise Failure(f"knotd still runs {_STOP_TIMEOUT} s after SIGTERM") from None
        if trouble := self._forget_job():
            raise Failure(f"knotd did not stop cleanly: {trouble}")

    def kill(self) -> None:
        self.check_alive()
        if self._job:
            self._job.stop(signal.SIGKILL)
            self._forget_job()

    def _forget_job(self) -> Optional[str]:
        """Return what was wrong with the run that has ended."""
        assert self._job
        output, status = self._job.output(), self._job.process.returncode
        self._earlier_log += output
        self._job.log.rename(self._folder / "knotd.log")
        self._job = None
        (self._folder / "knotd.log").write_bytes(to_bytes(self._earlier_log))
        if report := sanitizer_report(output):
            return f"sanitizer report\n{report}"
        if status < 0:
            return f"killed by {signal.Signals(-status).name}"
        return f"exit status {status}" if status else None

    def tool(self, name: str, arguments: str, stdin: str = "") -> Result:
        """Run knotc or khomenet; the arguments are for the shell."""
        deadline = time.monotonic() + _TRANSACTION_PATIENCE
        while True:
            result = self._router.run(f"{name} -c {self.config_path} {arguments}", stdin)
            # From 3.4 on, knotd refuses these for the moment in which a module writes a zone.
            busy = (arguments in ("reload", "conf-begin")
                    and "too many transactions" in result.output)
            # And a command right after conf-begin can reach the wrong thread.
            if not (busy or "thread mismatch" in result.output) or time.monotonic() > deadline:
                return result

    def occupy_control(self) -> ExitStack:
        """Keep other clients of the control socket waiting, until the result is closed."""
        connections = ExitStack()
        for _ in range(_CONTROL_THREADS if knot.version() >= (3, 4) else 1):
            connection = connections.enter_context(socket.socket(socket.AF_UNIX))
            connection.connect(str(self._folder / "knot.sock"))
        return connections

    def command(self, name: str) -> Any:
        """One round trip on the modules' command socket."""
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(PATIENCE * 2)
            try:
                connection.connect(str(self._folder / "homenet.sock"))
                connection.sendall(json.dumps({"version": 1, "command": name}).encode() + b"\n")
                with connection.makefile("rb") as replies:
                    return json.loads(replies.readline())
            except (OSError, ValueError) as error:
                raise Failure(f"no reply to {name} on the command socket: {error}") from None

    def run_due_timers(self) -> None:
        """The modules' loop runs its due timers before it answers a command."""
        if self.running and "mod-homenet" in self.config.modules:
            self.command("status")

    def finish_turn(self) -> None:
        """Workers may show a change while the loop is still at its other effects."""
        with suppress(Failure):  # The command socket may itself be under test.
            self.run_due_timers()

    def _install_tools(self) -> None:
        """Put knotc and our programs first in every host's PATH."""
        tools = self._folder / "bin"
        tools.mkdir()
        settings = {**SANITIZER_OPTIONS, "PATH": knot.search_path()}
        programs = {"knotc": [f"LD_PRELOAD={' '.join(self._build.preload)}", "knotc"]}
        if self._build.has("khomenet"):
            programs["khomenet"] = [str(self._build.find("khomenet"))]
        for name, words in programs.items():
            command = shlex.join([*(f"{key}={value}" for key, value in settings.items()), *words])
            (tools / name).write_text(f'#!/bin/sh\nexec env {command} "$@"\n')
            (tools / name).chmod(0o755)
