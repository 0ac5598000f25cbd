# SPDX-License-Identifier: GPL-3.0-or-later
"""Installing from a clone and from the Debian package, into overlays that only the router sees."""

import json
import os
import pwd
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import knot
from harness.build import SOURCE
from installed import check_main_job, overlay_system
from link_rig import AS_SERVICE, await_output, run, stop_helper

MODULES = ["homenet", "homenet-broker", "homenet-forward", "homenet-import", "homenet-manage",
           "homenet-peer", "homenet-sign", "homenet-update"]

BEYOND_THE_EXAMPLE = """    global-module: [mod-homenet-peer/home, mod-homenet-manage]
"""
PEER = """mod-homenet-peer:
  - id: home
    secret: YSBzZWNyZXQgZm9yIHRoaXMgdGVzdA==
"""
CAPABILITY_BITS = {"CAP_SETPCAP": 8, "CAP_NET_BIND_SERVICE": 10}


def output_of(*command, **options):
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                            **options)
    assert result.returncode == 0, result.stdout
    return result.stdout.strip()


@pytest.fixture(scope="module")
def tree(build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    output_of("meson", "install", "-C", build.folder, "--no-rebuild", "--destdir", folder)
    return folder


@pytest.fixture
def objects(build, pytestconfig):
    """The build folder whose objects stand in for compiling, if any."""
    if pytestconfig.option.from_scratch:
        return None
    beside = build.folder.parent / "plain" if build.preload else build.folder
    folder = (pytestconfig.option.plain or beside).resolve()
    assert (folder / "build.ninja").exists(), f"beside a sanitized build, this needs {folder}"
    return folder


@pytest.fixture
def environment(objects):
    if objects is None:
        return {**os.environ, "CC": "cc"}
    return {**os.environ, "CC": str(SOURCE / "tests/reuse-objects"),
            "HOMENET_OBJECTS": str(objects), "DEB_BUILD_OPTIONS": "nostrip",
            "DPKG_DEB_COMPRESSOR_TYPE": "none"}


def installed(tree, name):
    (file,) = tree.rglob(name)
    return "/" / file.relative_to(tree)


def test_the_module_folder_holds_only_modules(tree):
    folder = knot.folder("module_instdir")
    files = sorted(file.name for file in (tree / folder.relative_to("/")).iterdir())
    # knotd loads them in this order, and takes mod-homenet for a duplicate unless it is first.
    assert len(files) == len(MODULES)
    assert all(file.endswith(f"{name}.so") for file, name in zip(files, MODULES)), files
    assert installed(tree, "libhomenet-common.so").parent != folder


def test_the_unit_and_the_hook_name_the_installed_program(tree):
    program = installed(tree, "bin/khomenet")
    hook = installed(tree, "system-sleep/khomenet")
    assert hook.parent.resolve() == Path("/lib/systemd/system-sleep").resolve()
    copy = tree / hook.relative_to("/")
    assert copy.stat().st_mode & 0o777 == 0o755 and f"'{program}'" in copy.read_text()
    output_of("shellcheck", copy)

    unit = installed(tree, "khomenet-register.service")
    assert unit.parent == program.parents[1] / "lib/systemd/system"
    lines = (tree / unit.relative_to("/")).read_text().splitlines()
    assert f"ExecStart={program} register --defaults" in lines


def test_the_man_pages_and_the_completion_are_where_they_are_looked_for(tree):
    share = installed(tree, "bin/khomenet").parents[1] / "share"
    for page in ("khomenet.1", "knot-homenet.conf.5", "khomenet-link.8"):
        assert installed(tree, page) == share / f"man/man{page[-1]}" / page
    assert installed(tree, "completions/khomenet") == share / "bash-completion/completions/khomenet"


def test_a_private_prefix_holds_everything_and_features_can_be_left_out(tmp_path):
    prefix, folder = tmp_path / "prefix", tmp_path / "build"
    output_of("meson", "setup", folder, SOURCE, f"--prefix={prefix}", "-Dauto_features=disabled",
              "-Dunit_tests=enabled", f"-Dmodule_dir={prefix}/modules")
    places = json.loads(output_of("meson", "introspect", "--installed", folder)).values()
    assert any(Path(place).is_relative_to(prefix / "lib/systemd/system-sleep") for place in places)
    assert [place for place in places if not Path(place).is_relative_to(prefix)] == []

    modules = {Path(place).stem for place in places} & set(MODULES)
    assert modules == set(MODULES) - {"homenet-manage", "homenet-update"}
    libraries = re.findall(r"lib(coap|lmdb|microhttpd|unbound)\S*\.so|-lunbound",
                           (folder / "build.ninja").read_text())
    assert libraries == []


def start_as_the_stock_unit(world):
    """Start knotd with the user and the capabilities of Debian's knot.service."""
    router = world.home.router
    unit = dict(re.findall(r"^(\w+)=(.*)", Path("/lib/systemd/system/knot.service").read_text(),
                           re.M))
    wanted = unit["AmbientCapabilities"].split()
    assert (unit["User"], unit["CapabilityBoundingSet"].split()) == ("knot", wanted)
    held = ",".join(["-all", *(f"+{name[4:].lower()}" for name in wanted)])
    setpriv = ["setpriv", "--reuid=knot", f"--regid={unit['Group']}", "--init-groups",
               "--no-new-privs", f"--bounding-set={held}", f"--inh-caps={held}",
               f"--ambient-caps={held}", "env", "--chdir=/"]

    run(router, "install -d -o knot -g knot /run/knot /var/lib/knot")
    run(router, [*setpriv, knot.program("knotc"), "conf-check"])
    knotd = router.start("knotd", [*setpriv, knot.program("knotd")])
    world.play("STEP 1 AWAIT 20 OUTPUT knotd\nCONTAINS server started\nLACKS error")

    text = Path(f"/proc/{knotd.process.pid}/status").read_text()
    status = dict(re.findall(r"^(\w+):\s*(.*)", text, re.M))
    assert status["Name"] == "knotd"
    assert set(status["Uid"].split()) == {str(pwd.getpwnam("knot").pw_uid)}
    assert int(status["CapBnd"], 16) & ~sum(1 << CAPABILITY_BITS[name] for name in wanted) == 0


def stop_knotd(world):
    world.play("STEP 1 RUN knotc stop")
    knotd = world.home.router.job("knotd")
    assert knotd.process.wait(20) == 0 and "error" not in knotd.output(), knotd.output()


def module_section(router):
    """Nothing if knotd loads installed modules by itself, or else what doc/install.md gives."""
    router.path("/etc/knot/knot.conf").write_text(PEER)
    check = router.run([knot.program("knotc"), "conf-check"])
    if knot.is_the_systems() or "unknown module" not in check.output:
        return ""
    (section,) = re.findall(r"^```yaml\n(module:.*?)^```", (SOURCE / "doc/install.md").read_text(),
                            re.M | re.S)
    return section.replace("/usr/local/lib/knot/modules-3.5", str(knot.folder("module_instdir")))


def run_the_example(world, prefix):
    """With the source and the build out of sight."""
    router = world.home.router
    shutil.rmtree(world.folder / "bin")
    for folder in (world.build.folder, SOURCE):
        run(router, ["mount", "-t", "tmpfs", "hidden", str(folder)])

    example = run(router, f"cat {prefix}/share/doc/knot-homenet/examples/knot.sample.conf")
    router.path("/etc/knot/knot.conf").write_text(
        module_section(router) + PEER + example.replace("target: syslog", "target: stderr")
        + BEYOND_THE_EXAMPLE)
    router.path("/etc/resolv.conf").write_text("nameserver 192.0.2.53\n")
    run(router, f"nft -f {prefix}/share/knot-homenet/reverse-path.nft")
    helper = router.start("link", [*AS_SERVICE, f"{prefix}/sbin/khomenet-link", "lan", "iot"])
    start_as_the_stock_unit(world)

    khomenet = f"runuser -u knot -- {prefix}/bin/khomenet"
    check_main_job(world, khomenet, "/var/lib/misc/dnsmasq.leases")
    status = json.loads(run(router, f"{khomenet} status --json"))
    assert sorted(status["modules"]) == [f"mod-{name}" for name in MODULES]
    await_output(helper, "knotd has connected")
    stop_helper(helper)


def check_the_units(router, folder):
    units = [f"{folder}/khomenet-{name}.service" for name in ("link", "register")]
    assert "khomenet" not in run(router, ["systemd-analyze", "verify", "--man=no", *units])
    # An exposure of at most 2.5 out of 10.
    run(router, ["systemd-analyze", "security", "--offline=true", "--threshold=25", units[0]])
    said = run(router, "/lib/systemd/system-sleep/khomenet post suspend")
    assert said == "this host has not registered with a sleep proxy\n"


def clone_by_url(folder):
    """Of a repository that holds what `git add --all` would commit."""
    git = ["git", f"--git-dir={folder}/origin.git", f"--work-tree={SOURCE}", "-c", "user.name=Test",
           "-c", "user.email=test@example.org", "-c", "core.compression=0"]
    output_of("git", "init", "--bare", folder / "origin.git")
    output_of(*git, "add", "--all", cwd=SOURCE)
    output_of(*git, "commit", "--message=All", "--no-gpg-sign")
    output_of("git", "clone", f"file://{folder}/origin.git", folder / "clone")
    return folder / "clone"


def files_read_for(objects):
    """The files of the source from which the compiler made them."""
    lines = output_of("ninja", "-n", "-C", objects, "-t", "deps").splitlines()
    read = {line.strip() for line in set(lines) if line.startswith(" ")}
    files = {Path(os.path.normpath(objects / name)) for name in read}
    return [file.relative_to(SOURCE) for file in files
            if file.is_relative_to(SOURCE) and not file.is_relative_to(objects) and file.exists()]


@pytest.mark.long
def test_installed_from_a_clone_it_does_the_main_job(world, objects, environment, tmp_path):
    clone = clone_by_url(tmp_path)
    if objects:
        needed = files_read_for(objects)
        assert Path("common/names/claim.h") in needed
        assert [file for file in needed if not (clone / file).exists()] == []
    output_of("meson", "setup", "build", "-Dunit_tests=disabled", cwd=clone, env=environment)
    output_of("ninja", "-C", "build", "-j2", cwd=clone, env=environment)

    router = overlay_system(world)
    run(router, ["meson", "install", "--no-rebuild", "-C", str(clone / "build")])
    shutil.rmtree(clone)
    run_the_example(world, "/usr/local")
    check_the_units(router, "/usr/local/lib/systemd/system")
    stop_knotd(world)


def check_upgrade_and_removal(world, install):
    router = world.home.router
    anchors = run(router, "khomenet anchor bind")
    assert "restart knotd to run the new modules" in run(router, install)
    stop_knotd(world)
    start_as_the_stock_unit(world)
    world.play("""
        STEP 1 AWAIT ASK lamp.home.arpa A => 192.168.2.21
        STEP 2 AWAIT RUN khomenet anchor bind
        CONTAINS home.arpa
    """)
    assert run(router, "khomenet anchor bind") == anchors
    stop_knotd(world)

    list_stored = "cd /var/lib/knot/homenet && find . -type f -exec sha256sum {} + | sort"
    stored = run(router, list_stored)
    said = run(router, "dpkg --no-triggers --purge knot-homenet")
    assert "WILL NOT START AGAIN" in said and "mod-homenet" in said
    assert run(router, list_stored) == stored != ""

    run(router, "cp /run/stock.conf /etc/knot/knot.conf")
    run(router, install)
    assert "WILL NOT" not in run(router, "dpkg --no-triggers --remove knot-homenet")


@pytest.mark.long
@pytest.mark.debian
def test_installed_from_the_package_it_does_the_main_job(world, environment, tmp_path):
    output_of(SOURCE / "contrib/debian/build", tmp_path, env=environment)
    (package,) = tmp_path.glob("knot-homenet_*.deb")
    major, minor, patch = knot.version()
    depends = output_of("dpkg-deb", "--field", package, "Depends").split(", ")
    assert f"knot (>= {major}.{minor}.{patch})" in depends
    assert f"knot (<< {major}.{minor + 1}~)" in depends

    router = overlay_system(world)
    # An image may be set to leave out manuals and examples.
    install = ["dpkg", "--no-triggers", "--path-include=*", "--install", str(package)]
    run(router, "cp /etc/knot/knot.conf /run/stock.conf")
    run(router, install)
    version = run(router, "khomenet --version").split()[-1]
    assert package.name.split("_")[1] == version
    assert run(router, "find /etc/systemd -name 'khomenet*'") == ""
    run(router, "man --where khomenet knot-homenet.conf khomenet-link")

    run_the_example(world, "/usr")
    check_the_units(router, "/lib/systemd/system")
    check_upgrade_and_removal(world, install)
