"""What a user does on a bare Debian 13. The tests run outside it, so that it stays bare.

tests/debian13/run makes the root that DEBIAN_ROOT names, and goes on to use what these installed.
"""

import os
import signal
from pathlib import Path

import pytest

from harness import ROOT, free_port, run, wait_until
from installation import assert_does_the_main_job, shell
from quickstart import Quickstart, assert_printed_commands_work

BARE = Path(os.environ["DEBIAN_ROOT"])
ENTER = ROOT / "tests/debian-root"
COPY = Path("/src", ROOT.name)


def in_copy(script):
    return shell(script, prefix=[ENTER, "try", BARE])


@pytest.fixture(scope="module", autouse=True)
def untouched():
    """A second bare system, which never gets a compiler."""
    root = BARE.with_name("untouched")
    shell('cp -a "$1" "$2"', BARE, root)
    return root


def test_the_quickstart_answers_a_million_addresses(launch, tmp_path):
    in_copy("! command -v gcc && ! apt-cache show libh2o-dev")
    running = Quickstart(COPY, tmp_path, "--listen", f"127.0.0.1:{free_port()}",
                         prefix=[ENTER, "try", BARE, "env", f"TMPDIR={tmp_path}/scratch"])
    running.spawn()
    launch.stack.callback(running.close)
    wait_until(lambda: running.ready() or not running.running, "it to be built", timeout=900)
    assert running.ready(), running.log[-8000:]
    assert "warning:" not in running.log.partition("Taking Debian 12's")[2]
    assert_printed_commands_work(running, tmp_path,
                                 [ENTER, "run", BARE, "env", f"--chdir={tmp_path}"])
    os.killpg(running.pid, signal.SIGINT)
    assert running.process.wait(30) == 0
    running.assert_left_nothing()


def test_taking_h2o_left_the_systems_apt_alone():
    assert in_copy("ls build/h2o/lib")
    assert "bookworm" not in in_copy("cat /etc/apt/sources.list; ls /etc/apt/sources.list.d "
                                     "/var/lib/apt/lists")
    assert "h2o" not in in_copy("dpkg --list")


def test_the_package_brings_all_that_it_needs(untouched, launch, conformance_nsd):
    package = in_copy("deploy/build-deb").splitlines()[-1]
    shell('cp "$1$2" "$3/lisfind.deb"', BARE, package, untouched)
    inside = [ENTER, "run", untouched]
    shell("apt-get install -qq --no-install-recommends /lisfind.deb", prefix=inside)
    assert_does_the_main_job(launch, conformance_nsd, "/usr/bin/lisfind", inside)
    assert "h2o" not in shell("ldconfig -p", prefix=inside)
    assert "/usr/share/doc/lisfind/copyright.h2o\n" in shell("dpkg -L lisfind", prefix=inside)


def test_without_the_server_no_h2o_is_needed(conformance_nsd):
    in_copy("cmake -S . -B build-plain -DLISFIND_SERVER=OFF -DCMAKE_BUILD_TYPE=None "
            "-DCMAKE_INTERPROCEDURAL_OPTIMIZATION=OFF -DCMAKE_C_FLAGS=-w && "
            'cmake --build build-plain -j "$(nproc)" && '
            "cmake --install build-plain --prefix /opt/lisfind")
    assert in_copy("find build-plain /opt/lisfind -name '*h2o*'") == ""
    assert (BARE / "opt/lisfind/lib/liblisfind.so").exists()
    installed = {"program": "/opt/lisfind/bin/lisfind", "prefix": [ENTER, "run", BARE],
                 "resolver": conformance_nsd}
    assert (run("lookup", "192.0.2.75", **installed).stdout
            == "192.0.2.75\thttps://lis32.example.net/held\n")
    assert run("check", **installed).returncode == 0
    refusal = run("serve", **installed)
    assert refusal.returncode == 2 and "-DLISFIND_SERVER=OFF" in refusal.stderr
