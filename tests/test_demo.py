# SPDX-License-Identifier: GPL-3.0-or-later
"""contrib/demo, against the build folder under test."""

import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from harness import knot
from harness.build import SOURCE
from harness.errors import Failure, eventually

# Other tests run beside these, so only what they leave alone is compared.
MACHINE = "hostname; ip -brief link; ip route; cat /etc/resolv.conf /etc/hosts; ls /run/demo"


@pytest.fixture
def demo(build, tmp_path):
    """Starts the demo. Afterwards the machine must be as it was, with no process left."""

    def machine():
        return subprocess.run(MACHINE, shell=True, capture_output=True).stdout

    def check_no_process():
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if f"PATH={tmp_path}:".encode() in (process / "environ").read_bytes():
                    raise Failure(f"left running: {(process / 'cmdline').read_text()}")

    def start(*arguments):
        return subprocess.Popen(
            [SOURCE / "contrib/demo", "--build", build.folder, *arguments],
            cwd=tmp_path, start_new_session=True,
            env={"PATH": f"{tmp_path}:{knot.search_path()}",
                 "PKG_CONFIG_PATH": os.environ["PKG_CONFIG_PATH"]},
            # A test run in the background inherits SIGINT as ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)

    wrap(tmp_path, "knotd", knot.usual_folders_script()
         + f'LD_PRELOAD={":".join(build.preload)} exec {knot.program("knotd")} "$@"')
    before = machine()
    yield start
    eventually(check_no_process)
    assert machine() == before


def wrap(folder, program, script):
    (folder / program).write_text(f"#!/bin/sh\n{script}\n")
    (folder / program).chmod(0o755)


def test_tour_and_shell(demo):
    process = demo("--shell")
    commands = """
        echo "I am $(hostname)"
        echo "found $(getent hosts router)"
        on outsider hostname
    """
    output = process.communicate(commands, timeout=180)[0]
    assert process.returncode == 0, output
    tour, shell = output.split("== Every answer was right")
    assert "SRV\t0 0 631 printer.home.arpa." in tour and "status: REFUSED" in tour
    assert "I am laptop\nfound 192.168." in shell and shell.endswith("\noutsider\n")


def test_a_wrong_answer_fails_it(demo, tmp_path):
    wrap(tmp_path, "getent", "echo 192.168.2.99 printer.home.arpa")
    process = demo()
    output = process.communicate(timeout=180)[0]
    assert process.returncode == 1 and "Wrong answers: 1." in output, output


@pytest.mark.parametrize("send, how", [(os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)])
def test_an_interrupted_demo_leaves_nothing(demo, send, how):
    process = demo("--shell")
    assert any(line.startswith("laptop$") for line in process.stdout)
    send(process.pid, how)
    assert process.wait(20) != 0
