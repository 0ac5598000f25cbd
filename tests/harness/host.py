# SPDX-License-Identifier: GPL-3.0-or-later
"""One machine of the home: its interfaces, files, sockets and processes."""

import os
import signal
import socket
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Mapping, Optional, Sequence, Union

from . import knot
from .checks import tail
from .errors import Failure, ScriptError
from .knot import SYSTEM_PATH
from .namespaces import Network, Processes
from .text import from_bytes, to_bytes

COMMAND_TIMEOUT = 30
WAN = 0xFF
SO_RCVBUFFORCE = 33

# Daemons and DHCP clients write to these places; the machine's own must stay as they are.
_PRIVATE_SYSTEM = """
echo "$0" >/proc/sys/kernel/hostname
mount -n -t sysfs sysfs /sys || true
for folder in /run /var/lib/dhcp /var/lib/kea /var/lib/knot /var/lib/misc; do
    if [ -d $folder ]; then mount -n -t tmpfs -o mode=755 tmpfs $folder; fi
done
mkdir /run/.etc /run/.etc-work /run/lock
mount -n -t overlay -o lowerdir=/etc,upperdir=/run/.etc,workdir=/run/.etc-work overlay /etc
rm -f /etc/resolv.conf /etc/hostname /etc/hosts
: >/etc/resolv.conf
echo "$0" >/etc/hostname
printf '127.0.0.1 localhost\\n::1 localhost\\n127.0.1.1 %s\\n' "$0" >/etc/hosts
eval "$1"
echo ready
exec sleep infinity >/dev/null 2>&1
"""

Command = Union[str, Sequence[str]]
"""A string is for the shell."""


def family_of(address: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address else socket.AF_INET


@dataclass(frozen=True)
class Interface:
    name: str
    link: str
    link_number: int
    number: int

    @property
    def ipv4(self) -> str:
        prefix = "203.0.113" if self.link_number == WAN else f"192.168.{self.link_number}"
        return f"{prefix}.{self.number}"

    @property
    def ipv6(self) -> str:
        prefix = "2001:db8:ffff" if self.link_number == WAN else f"fd00:{self.link_number}"
        return f"{prefix}::{self.number}"

    @property
    def link_local(self) -> str:
        return f"fe80::{self.number}"

    @property
    def mac(self) -> str:
        return f"02:00:00:00:{self.link_number:02x}:{self.number:02}"


@dataclass
class Result:
    status: int
    output: str
    """Standard output and standard error."""


class Job:
    """A process in the background, with its output in a file."""

    def __init__(self, process: subprocess.Popen[bytes], log: Path) -> None:
        self.process = process
        self.log = log

    def output(self) -> str:
        return from_bytes(self.log.read_bytes())

    def stop(self, how: signal.Signals = signal.SIGTERM) -> None:
        if self.process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, how)
        try:
            self.process.wait(COMMAND_TIMEOUT)
        except subprocess.TimeoutExpired:
            raise Failure(f"still running after {how.name}:\n{tail(self.output())}") from None


class Host:
    def __init__(self, name: str, folder: Path, processes: Processes) -> None:
        self.name = name
        self.network = Network()
        self.interfaces: list[Interface] = []
        self.jobs: dict[str, Job] = {}
        self._folder = folder
        self._processes = processes
        self._system: Optional[int] = None
        self._extra_addresses: set[str] = set()

    def interface(self, link: str = "") -> Interface:
        """The one on a link, or the first."""
        for interface in self.interfaces:
            if link in ("", interface.link):
                return interface
        raise ScriptError(f"{self.name} is not on the link {link}")

    def index(self, link: str = "") -> int:
        with self.network.entered():
            return socket.if_nametoindex(self.interface(link).name)

    def addresses(self) -> list[str]:
        """Those that the home gave it, link-local ones aside."""
        return [address for each in self.interfaces for address in (each.ipv4, each.ipv6)]

    def ensure_address(self, address: str, link: str = "") -> None:
        """Make an address usable, without its becoming the host's usual source."""
        if address in self._extra_addresses or address in self.addresses():
            return
        if not address.startswith("127.") and address != "::1" and not self._has(address):
            suffix = " nodad preferred_lft 0" if ":" in address else ""
            self.network.ip(f"address replace {address} dev {self.interface(link).name}{suffix}")
        self._extra_addresses.add(address)

    def _has(self, address: str) -> bool:
        return bool(self.network.ip(f"address show to {address}").strip())

    def socket(self, family: int, kind: int = socket.SOCK_DGRAM) -> socket.socket:
        with self.network.entered():
            return socket.socket(family, kind)

    def endpoint(self, address: str, port: int, link: str = "") -> tuple[object, ...]:
        """A socket address, with a scope where it needs one."""
        if address.startswith(("fe80:", "ff02:")):
            return address, port, 0, self.index(link)
        return address, port

    def path(self, name: str) -> Path:
        """Where we reach a file of the work folder, or of this host's /etc or /run."""
        path = Path(os.path.normpath(self._folder / name))
        if path.is_relative_to(self._folder):
            return path
        if path.is_relative_to("/etc") or path.is_relative_to("/run"):
            return Path(f"/proc/{self._system_pid()}/root{path}")
        raise ScriptError(f"{name} is not in the work folder, /etc or /run")

    def run(self, command: Command, stdin: str = "") -> Result:
        # A file rather than a pipe, which a daemon left behind would keep open.
        with tempfile.TemporaryFile() as output:
            process = self._spawn(command, {}, subprocess.PIPE, output.fileno())
            try:
                process.communicate(to_bytes(stdin), COMMAND_TIMEOUT)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                raise Failure(f"no end after {COMMAND_TIMEOUT} s: {command}") from None
            output.seek(0)
            return Result(process.returncode, from_bytes(output.read()))

    def start(self, name: str, command: Command,
              environment: Optional[Mapping[str, str]] = None) -> Job:
        if name in self.jobs and self.jobs[name].process.poll() is None:
            raise ScriptError(f"{name} is already running on {self.name}")
        log = self._folder / f"{self.name}-{name}.log"
        with log.open("wb") as output:
            process = self._spawn(command, environment or {}, subprocess.DEVNULL, output.fileno())
        self.jobs[name] = Job(process, log)
        return self.jobs[name]

    def job(self, name: str) -> Job:
        if name not in self.jobs:
            raise ScriptError(f"nothing named {name} was started on {self.name}")
        return self.jobs[name]

    def _spawn(self, command: Command, environment: Mapping[str, str], stdin: int,
               output: int) -> subprocess.Popen[bytes]:
        argv = ["sh", "-ec", command] if isinstance(command, str) else list(command)
        return self._processes.spawn(
            ["nsenter", f"--target={self._system_pid()}", "--net", "--uts", "--mount",
             "env", f"--chdir={self._folder}",
             *(f"{name}={value}" for name, value in environment.items()), *argv],
            env={"PATH": f"{self._folder}/bin:{knot.search_path()}", "HOME": str(self._folder),
                 "LANG": "C.UTF-8", "TZ": "UTC"},
            stdin=stdin, stdout=output, stderr=output)

    def _system_pid(self) -> int:
        """The process that holds the host's name and mounts; made when first needed."""
        if self._system is None:
            with self.network.entered():
                holder = self._processes.spawn(
                    ["unshare", "--uts", "--mount", "--propagation=private", "--mount-proc",
                     "sh", "-ec", _PRIVATE_SYSTEM, self.name, knot.usual_folders_script()],
                    env={"PATH": SYSTEM_PATH}, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT)
            assert holder.stdout
            with holder.stdout:
                said = from_bytes(holder.stdout.read())
            if not said.endswith("ready\n"):
                raise ScriptError(f"cannot give {self.name} its own /etc and /run: {said}")
            self._system = holder.pid
        return self._system
