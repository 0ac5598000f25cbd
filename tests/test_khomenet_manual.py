# SPDX-License-Identifier: GPL-3.0-or-later
"""The man pages, and khomenet's bash completion."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

from harness.build import SOURCE

PAGE = SOURCE / "contrib/khomenet/khomenet.1"
CONF_PAGE = SOURCE / "contrib/knot-homenet.conf.5"
LINK_PAGE = SOURCE / "contrib/khomenet-link/khomenet-link.8"
COMPLETION = SOURCE / "contrib/khomenet/completion.sh"


def output_of(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def completing(line):
    """A command that prints what the tab key offers at the end of the line."""
    words = line.split(" ")
    return ["bash", "-c", f"source {COMPLETION}; COMP_WORDS=({shlex.join(words)});"
            f' COMP_CWORD={len(words) - 1}; _khomenet {words[0]}; echo "${{COMPREPLY[@]}}"']


def test_every_command_is_in_the_man_page_and_the_completion(build):
    listed = output_of(build.find("khomenet"), "--help").partition("Options:")[0]
    commands = sorted(re.findall(r"^ ([a-z][a-z-]*)", listed, re.M))
    assert "doctor" in commands
    assert sorted(set(re.findall(r"^\.It Ic ([a-z-]+)", PAGE.read_text(), re.M))) == commands
    assert sorted(output_of(*completing("khomenet ")).split()) == commands


def test_every_option_of_a_module_is_in_the_man_page():
    sections = dict(re.findall(r"^\.Ss (\S+)(.*?)(?=^\.S[sh])", CONF_PAGE.read_text(), re.M | re.S))
    for folder in filter(Path.is_dir, (SOURCE / "modules").iterdir()):
        code = "".join(file.read_text() for file in folder.rglob("*.[ch]"))
        names = dict(re.findall(r'#define (MOD_\w+)[\s\\]+"\\(?:x..|\d{3})[\s\\"]*([a-z0-9-]+)"',
                                code))
        options = {names[macro] for macro in re.findall(r"\{\s*(MOD_\w+),\s+YP_T", code)}
        module = "mod-homenet" if folder.name == "homenet" else f"mod-homenet-{folder.name}"
        assert set(re.findall(r"^\.It Cm (\S+)", sections[module], re.M)) == options, module


@pytest.mark.parametrize("page", [PAGE, CONF_PAGE, LINK_PAGE], ids=lambda page: page.name)
def test_the_man_page_is_clean(page):
    # Which other pages are installed, and today's date, are up to the machine.
    lines = subprocess.run(["mandoc", "-Tlint", page], stdout=subprocess.PIPE, text=True).stdout
    assert [line for line in lines.splitlines()
            if not re.search("referenced manual not found|date in the future", line)] == []


def test_completion_offers_options_words_and_names(play):
    world = play("""
        zone: home.arpa
        | nas A 192.168.1.5
        | n\\036\\040date\\041 A 192.168.1.6
        CONFIG_END
        STEP 1 AWAIT KHOMENET names
        CONTAINS nas.home.arpa
        CONTAINS date
    """)
    for line, offered in {
        "khomenet -t 5 --json do": "doctor",
        "khomenet doctor clock d": "dhcp delegation",
        "khomenet register --re": "--remove --release",
        "khomenet status --j": "--json",
        "khomenet init --link i": "iot",
        "khomenet -c knot.co": "knot.conf",
        "khomenet -c knot.conf wake n": "nas.home.arpa",
    }.items():
        assert world.home.router.run(completing(line)).output.strip() == offered, line
