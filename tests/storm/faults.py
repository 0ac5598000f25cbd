# SPDX-License-Identifier: GPL-3.0-or-later
"""What strikes knotd. Each fault is over when its function returns."""

import resource
import signal
import socket
from contextlib import ExitStack, contextmanager
from pathlib import Path

import link_rig
import rest
from harness import knot, push
from harness.errors import Failure, eventually
from sleeper import Sleeper, register

from .control import Control
from .queries import ROUTER, connect
from .setting import MODULES, SLEEP_PORT, fill_disk, free_disk, start_helper

_DAY = 86400
_TRANSFER_PORT = 8232


def reload(storm):
    with Control(storm.world.folder) as control:
        control.run("reload")
    storm.reloads += 1


def _commit_modules(control, before, after):
    control.run("conf-begin")
    control.replace("template", "default", "global-module", before, after)
    control.run("conf-commit")


@contextmanager
def _without(storm, absent):
    """Yields the modules that stay, in any order."""
    kept = [each for each in storm.random.sample(MODULES, len(MODULES)) if each not in absent]
    with storm.excused():
        with Control(storm.world.folder) as control:
            _commit_modules(control, MODULES, kept)
        storm.await_attempts("loiterer", 3)
        yield kept


def _remove_and_add(storm, absent):
    with _without(storm, absent) as kept, Control(storm.world.folder) as control:
        _commit_modules(control, kept, storm.random.sample(MODULES, len(MODULES)))


def remove_some_modules(storm):
    _remove_and_add(storm, storm.random.sample(MODULES, storm.random.randint(1, 4)))


def remove_all_modules(storm):
    _remove_and_add(storm, MODULES)


def isolate_a_link(storm):
    with storm.excused():
        for before, after in ([], ["iot"]), (["iot"], []):
            with Control(storm.world.folder) as control:
                control.run("conf-begin")
                control.replace("mod-homenet", "home", "isolated", before, after)
                control.run("conf-commit")
            storm.await_attempts("loiterer", 3)


def _replug(storm, links):
    for link in links:
        storm.world.home.unplug("router", link)
    storm.await_attempts("loiterer", 3)
    for link in links:
        storm.world.home.plug("router", link)


def delete_a_link(storm):
    """The clients are on another."""
    _replug(storm, ["iot"])


def delete_all_links(storm):
    with storm.excused():
        _replug(storm, ["lan", "iot", "wan"])


def step_the_clock(storm):
    clock = storm.world.clock
    for step in 400 * _DAY, 60 - clock.now(), -2 * _DAY:
        clock.step(step)
        storm.await_attempts("loiterer", 3)
        clock.step(-step)


def let_time_pass(storm):
    storm.world.clock.elapse(storm.random.choice([40, 700, 4000]))


def fill_the_disk(storm):
    # Again and again, as a file that is being replaced gives its room back.
    storm.await_miss("owner", lambda: fill_disk(storm.world))
    reload(storm)
    storm.await_attempts("registrant", 2)
    free_disk(storm.world)


@contextmanager
def _no_descriptors(pid):
    """Those that are open stay usable."""
    limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    yield
    resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)


def _check_asleep(task):
    """One that spins on a connection that it cannot accept never is."""
    if (task / "stat").read_text().rpartition(") ")[2][0] != "S":
        raise Failure(f"{(task / 'comm').read_text().strip()} spins")


def _check_loop_asleep(pid):
    for task in Path(f"/proc/{pid}/task").iterdir():
        if (task / "comm").read_text() == "homenet\n":
            return _check_asleep(task)
    raise Failure("knotd has no thread named homenet")


def use_up_descriptors(storm):
    world = storm.world
    with _no_descriptors(world.server.pid), ExitStack() as stack:
        for port in push.PORT, rest.PORT, _TRANSFER_PORT:
            stack.enter_context(storm.await_state(
                lambda: connect(world.home["laptop"], socket.SOCK_STREAM, port)))
        stack.enter_context(socket.socket(socket.AF_UNIX)).connect(f"{world.folder}/homenet.sock")
        _replug(storm, ["iot"])
        storm.await_miss("owner")
        storm.await_state(lambda: _check_loop_asleep(world.server.pid))


def reload_without_descriptors(storm):
    with Control(storm.world.folder) as control:
        control.run("status")
        with _no_descriptors(storm.world.server.pid):
            control.run("reload")
            storm.await_attempts("loiterer", 3)
    storm.reloads += 1


def add_modules_without_descriptors(storm):
    """They say what they lack, and have it after the next reload."""
    with _without(storm, MODULES) as kept:
        with Control(storm.world.folder) as control:
            control.run("status")
            with _no_descriptors(storm.world.server.pid):
                try:
                    _commit_modules(control, kept, MODULES)
                except Failure as refusal:
                    # 3.5 stores the change, but loads no module if one fails.
                    if knot.version() < (3, 5) or "invalid module" not in str(refusal):
                        raise
                storm.await_attempts("loiterer", 3)
        reload(storm)


def _check_guarded(storm, guarded):
    sleepers = storm.status()["mod-homenet-update"]["sleep"]["sleepers"]
    if [each["guarded"] for each in sleepers] != [guarded]:
        raise Failure(f"the sleepers are {sleepers}")


def _go_to_sleep(storm, host):
    """Fails, with the host awake, if it was too slow to fall asleep."""
    sleeper = Sleeper("desk", link_rig.DESK_MAC, link_rig.DESK, {"Desk._ssh._tcp": 22})
    with host.socket(socket.AF_INET) as sock:
        if not register(sock, (ROUTER, SLEEP_PORT), [sleeper.registration()]):
            raise Failure("the sleep proxy takes no registration")
    link_rig.fall_asleep(host)
    try:
        eventually(lambda: _check_guarded(storm, True))
    except Failure:
        link_rig.wake_up(host)
        raise


def kill_the_helper(storm):
    desk = storm.world.home["desk"]
    storm.await_state(lambda: _go_to_sleep(storm, desk))
    storm.world.home.router.job("link").stop(signal.SIGKILL)
    storm.await_state(lambda: _check_guarded(storm, False))
    start_helper(storm.world)
    storm.skip_retry_delays()
    storm.await_state(lambda: _check_guarded(storm, True))
    link_rig.wake_up(desk)


ALL = [reload, remove_some_modules, delete_a_link, step_the_clock, fill_the_disk, kill_the_helper,
       use_up_descriptors, reload_without_descriptors, remove_all_modules, isolate_a_link,
       delete_all_links, add_modules_without_descriptors, let_time_pass]
