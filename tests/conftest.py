# SPDX-License-Identifier: GPL-3.0-or-later
"""Options and fixtures of the tests; see doc/testing.md."""

import os
import resource
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Callable, Iterator

import pytest

from harness import knot
from harness.build import SOURCE, Build
from harness.clock import Clock
from harness.home import Home
from harness.mesh import Mesh
from harness.player import Player

_PLAYER = pytest.StashKey[Player]()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--build", type=Path, help="the meson build folder",
                     default=os.environ.get("HOMENET_BUILD", SOURCE / "build/plain"))
    parser.addoption("--plain", type=Path, help="another one, for the tests marked plain")
    parser.addoption("--scenarios", type=Path, action="append",
                     help="run only this scenario, or those in this folder")
    parser.addoption("--recordings", type=Path, help="a folder of recorded messages to replay",
                     default=os.environ.get("HOMENET_RECORDINGS") or None)
    parser.addoption("--keep", action="store_true", help="keep the work folders")
    parser.addoption("--from-scratch", action="store_true",
                     help="compile what test_install.py installs, instead of reusing objects")
    parser.addoption("--stalls", type=float, default=0, metavar="SECONDS",
                     help="hold up knotd's threads at random, for so long at most")
    parser.addoption("--reloads", type=int, default=500, help="of the long storm")
    parser.addoption("--minutes", type=float, default=30, help="of the soak")
    parser.addoption("--seed", type=int, help="for the order of their faults")


def pytest_configure(config: pytest.Config) -> None:
    if os.geteuid() != 0:
        raise pytest.UsageError("these tests make network namespaces: use tests/run, or sudo")
    for path in [config.option.recordings, *(config.option.scenarios or [])]:
        if path and not path.exists():
            raise pytest.UsageError(f"{path} does not exist")
    if not (config.option.build / "meson-info").is_dir():
        raise pytest.UsageError(f"{config.option.build} is not a build folder of meson's")
    knot.use_that_of(config.option.build)
    Clock.longest_stall = config.option.stalls
    # Thousands of queries may wait at once, each on its own socket.
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 16384), most))


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "scenario" in metafunc.fixturenames:
        places = metafunc.config.option.scenarios or [SOURCE / "tests/scenarios"]
        files = [file for place in places
                 for file in ([place] if place.is_file() else sorted(place.rglob("*.rpl")))]
        metafunc.parametrize("scenario", files, ids=[file.stem for file in files])


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    def wanted(item: pytest.Item) -> bool:
        fixtures = getattr(item, "fixturenames", [])
        if config.option.scenarios:
            return "scenario" in fixtures
        if item.get_closest_marker("debian") and not knot.is_the_systems():
            return False
        return "recordings" not in fixtures or config.option.recordings is not None

    items[:] = filter(wanted, items)

    # xdist first deals each worker a quarter of its share. Each long test begins one of those
    # hands, so that none is left running alone at the end.
    hand = len(items) // (4 * int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)))
    for place, item in enumerate([each for each in items if each.get_closest_marker("long")]):
        items.remove(item)
        items.insert(place * hand, item)


def pytest_terminal_summary(terminalreporter: Any, config: pytest.Config) -> None:
    terminalreporter.write_line(
        f"Ran with {knot.program('knotd')}, version {'.'.join(map(str, knot.version()))}.")
    if not knot.is_the_systems():
        terminalreporter.write_line("Not Debian's Knot: the test of the package was left out.")
    if not config.option.recordings and not config.option.scenarios:
        terminalreporter.write_line("No --recordings folder: tests that replay one were left out.")


@pytest.hookimpl(trylast=True)
def pytest_runtest_call(item: pytest.Item) -> None:
    """After a test's body has passed, stop its knotd, so that a bad end fails the test itself."""
    if _PLAYER in item.stash:
        item.stash[_PLAYER].finish()


@pytest.fixture(scope="session")
def build(pytestconfig: pytest.Config) -> Build:
    return Build(pytestconfig.option.build)


@pytest.fixture(scope="session")
def recordings(pytestconfig: pytest.Config) -> Path:
    return Path(pytestconfig.option.recordings).resolve()


@pytest.fixture
def world(build: Build, request: pytest.FixtureRequest) -> Iterator[Player]:
    """A home in which knotd has not started yet."""
    if request.config.option.plain and request.node.get_closest_marker("plain"):
        build = Build(request.config.option.plain)
    with Player(build, request.config.option.keep) as player:
        request.node.stash[_PLAYER] = player
        if request.config.option.keep:
            print(f"work folder: {player.folder}")
        yield player


@pytest.fixture
def home(world: Player) -> Home:
    return world.home


@pytest.fixture
def make_mesh(world: Player) -> Iterator[Callable[..., Mesh]]:
    """Takes the arguments of Mesh, without the world."""
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(
            closing(Mesh(world, *arguments, **options)))


@pytest.fixture
def play(world: Player) -> Callable[[str], Player]:
    return world.play
