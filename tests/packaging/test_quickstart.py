"""deploy/quickstart, and the commands that it prints."""

import json
import os
import re
import signal

import pytest

from harness import ROOT, Daemon, Nsd, conformance_zones, free_port, wait_until
from installation import shell
from quickstart import Quickstart, assert_printed_commands_work


@pytest.fixture
def quickstart(built, launch, tmp_path):
    return lambda *flags: launch.start(
        Quickstart(built, tmp_path, "--listen", f"127.0.0.1:{free_port()}", *flags))


def test_the_printed_commands_work_and_ctrl_c_leaves_nothing(quickstart, tmp_path):
    running = quickstart()
    assert_printed_commands_work(running, tmp_path)
    assert any(name.startswith("nsd") for name in running.descendants())
    os.killpg(running.pid, signal.SIGINT)
    assert running.process.wait(30) == 0
    running.assert_left_nothing()


def test_the_readme_shows_commands_that_it_prints(quickstart):
    printed = [re.sub(r"127.0.0.1:\d+", "127.0.0.1:7216", command)
               for command in quickstart().commands()]
    readme = (ROOT / "README.md").read_text().replace(" |\n    ", " | ")
    assert printed[0] in readme and printed[3] in readme


def test_killing_it_ends_its_servers(quickstart):
    running = quickstart()
    running.kill()
    assert wait_until(lambda: not running.descendants(), "its processes to end")


def test_sigint_ends_it_also_when_a_script_ran_it_in_the_background(built, launch, tmp_path):
    running = launch.start(Quickstart(built, tmp_path, "--listen", f"127.0.0.1:{free_port()}",
                                      prefix=["env", "--ignore-signal=INT"]))
    running.process.send_signal(signal.SIGINT)
    assert running.process.wait(30) == 0
    running.assert_left_nothing()


def test_a_resolver_replaces_the_samples(quickstart, conformance_nsd):
    running = quickstart("--resolver", conformance_nsd.address)
    assert json.loads(shell(running.commands()[0]))["lis"] == "https://lis32.example.net/held"
    assert not any(name.startswith("nsd") for name in running.descendants())
    assert running.stop() == 0
    running.assert_left_nothing()


def test_a_bad_flag_is_named_and_leaves_nothing(built, tmp_path):
    failing = Quickstart(built, tmp_path, "--no-such-flag")
    failing.spawn()
    assert failing.process.wait(60) != 0
    assert "--no-such-flag" in failing.log
    failing.assert_left_nothing()


@pytest.mark.namespaces
def test_the_system_resolver_of_a_namespace(built, launch, tmp_path):
    (tmp_path / "resolv.conf").write_text("nameserver 127.0.0.1\n")
    isolate = ["unshare", "--net", "--mount", "sh", "-ec",
               'ip link set lo up; mount --bind resolv.conf /etc/resolv.conf; exec "$@"', "sh"]
    running = launch.start(Quickstart(built, tmp_path, "--resolver", "system", prefix=isolate))
    enter = ["nsenter", "--net", "--target", str(running.pid)]

    nsd = Nsd(launch.directory("nsd"), {})
    nsd.port = 53
    nsd.write(conformance_zones())
    launch.start(Daemon([*enter, *nsd.command], nsd.log_path)).wait_for_log("nsd started")

    assert running.commands()[0] == "curl http://127.0.0.1:7216/v1/lis/192.0.2.75"
    result = json.loads(shell(running.commands()[0], prefix=enter))
    assert result["lis"] == "https://lis32.example.net/held"
