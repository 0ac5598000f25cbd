# SPDX-License-Identifier: GPL-3.0-or-later
"""The installation of Knot DNS under test: the system's, or one in a prefix of its own."""

import json
import os
import re
import shlex
import subprocess
from functools import cache
from pathlib import Path

SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"

# In the order in which `knotd --help` names a file in each.
_USUAL_FOLDERS = ["/etc/knot", "/var/lib/knot", "/run/knot"]


def use_that_of(build_folder: Path) -> None:
    """Have this process and its children find the Knot that a build was made against."""
    options = json.loads((build_folder / "meson-info/intro-buildoptions.json").read_text())
    (folders,) = (each["value"] for each in options if each["name"] == "pkg_config_path")
    os.environ["PKG_CONFIG_PATH"] = ":".join(folders)
    os.environ["PATH"] = f"{search_path()}:{os.environ['PATH']}"


def _output_of(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


@cache
def folder(variable: str) -> Path:
    """One that pkg-config knows, such as `libdir`."""
    return Path(_output_of("pkg-config", f"--variable={variable}", "knotd"))


def is_the_systems() -> bool:
    return folder("exec_prefix") == Path("/usr")


def program(name: str) -> str:
    """knotd, knotc or keymgr."""
    return str(folder("exec_prefix") / "sbin" / name)


def search_path() -> str:
    """A PATH in which its programs come first."""
    prefix = folder("exec_prefix")
    return SYSTEM_PATH if is_the_systems() else f"{prefix}/sbin:{prefix}/bin:{SYSTEM_PATH}"


@cache
def version() -> tuple[int, ...]:
    """As knotd itself gives it."""
    return tuple(map(int, re.findall(r"\d+", _output_of(program("knotd"), "--version"))[:3]))


@cache
def confinement() -> list[str]:
    """What to start knotd with. Without libcap-ng it would go on to read any file as root."""
    if b"libcap-ng" in Path(program("knotd")).read_bytes():
        return []
    return ["setpriv", "--bounding-set=-dac_override,-dac_read_search"]


@cache
def usual_folders_script() -> str:
    """For a private mount namespace: makes its default folders show those of Debian's Knot."""
    files = re.findall(r"\(default (/.*)\)", _output_of(program("knotd"), "--help"))
    own_folders = (Path(file).parent.resolve() for file in files)
    return "".join(f"mkdir -p {usual}\nmount -n --bind {usual} {shlex.quote(str(own))}\n"
                   for usual, own in zip(_USUAL_FOLDERS, own_folders)
                   if own != Path(usual) and own.is_dir())
