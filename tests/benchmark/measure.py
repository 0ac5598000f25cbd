# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets the network up and runs the chosen benchmarks. launch.py runs this."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import discovery
import forwarding
import limits
import queries
import routers
import servers
import things
import updates
from launch import parse_options
from process import CORE, hide
from servers import BenchError

BENCHMARKS = {"queries": queries.run, "forwarding": forwarding.run, "updates": updates.run,
              "discovery": discovery.run, "routers": routers.run, "things": things.run,
              "limits": limits.run}


def prepare_namespace() -> None:
    if os.getpid() != 1:
        raise BenchError("this needs the namespaces that tests/bench makes")
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    # Most forwarders need a socket for each question that waits.
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    # Installed modules would clash with those of the build.
    installed = Path(subprocess.getoutput("pkg-config --variable=module_instdir knotd"))
    if installed.is_absolute() and installed.is_dir():
        hide(installed)
    length = servers.PREFIX.partition("/")[2]
    script = f"""
        link set lo up
        link add name {servers.LINK} type veth peer name other-end
        address add {servers.ROUTER}/{length} dev {servers.LINK}
        address add {servers.CLIENT}/32 dev lo
        address add {servers.OUTSIDER}/32 dev lo
        route add local {servers.CROWD} dev lo
        link set other-end up
        link set {servers.LINK} up"""
    subprocess.run(["ip", "-batch", "-"], input=script, text=True, check=True)


def main() -> None:
    options = parse_options(sys.argv[1:])
    prepare_namespace()
    cores = os.sched_getaffinity(0)
    for name in options.only:
        print(f"\n== {name}")
        # These keep one core for the servers.
        pinned = name in ("queries", "forwarding", "updates", "limits")
        os.sched_setaffinity(0, cores - {CORE} or {CORE} if pinned else cores)
        BENCHMARKS[name](options)


if __name__ == "__main__":
    try:
        main()
    except (BenchError, subprocess.SubprocessError) as failure:
        sys.exit(f"\nerror: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)
