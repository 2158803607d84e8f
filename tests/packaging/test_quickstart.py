"""deploy/quickstart, and the commands that it prints."""

import csv
import itertools
import json
import os
import re
import signal
from pathlib import Path

import pytest

from harness import ROOT, Daemon, Nsd, conformance_zones, environment, free_port, wait_until
from installation import shell

# The exceptions to "a LIS for each /16" in the sample zones.
SPECIFIC = {"240.0.1": "campus.example.net", "240.7.100": "lis.provider.example.com",
            "240.0.1.7": "office.example.net", "240.15.249.249": "branch.example.net"}


class Quickstart(Daemon):
    def __init__(self, checkout, directory, *flags, prefix=()):
        self.scratch = directory / "scratch"
        self.scratch.mkdir()
        super().__init__([*prefix, checkout / "deploy/quickstart", *flags], directory / "log",
                         cwd=directory, env=environment({"TMPDIR": self.scratch}))

    def ready(self):
        return "Ctrl-C stops it" in self.log

    def commands(self):
        return re.findall(r"^  (.*(?:curl|lookup) .*)", self.log, re.MULTILINE)

    def descendants(self):
        """The names of the live processes that inherited its environment."""
        names = []
        for process in Path("/proc").glob("[0-9]*"):
            try:
                if f"TMPDIR={self.scratch}\0".encode() in (process / "environ").read_bytes():
                    names.append((process / "comm").read_text().strip())
            except OSError:
                pass
        return names

    def assert_left_nothing(self):
        wait_until(lambda: not self.descendants(), "its processes to end")
        assert list(self.scratch.iterdir()) == []


@pytest.fixture
def quickstart(built, launch, tmp_path):
    return lambda *flags: launch.start(
        Quickstart(built, tmp_path, "--listen", f"127.0.0.1:{free_port()}", *flags))


def sample_lis(address):
    host = (SPECIFIC.get(address) or SPECIFIC.get(address.rpartition(".")[0])
            or f"region{address.split('.')[1]}.example.net")
    return f"https://{host}/held"


def test_the_printed_commands_work_and_ctrl_c_leaves_nothing(quickstart, tmp_path):
    running = quickstart()
    single, explained, batch, _, lookup = (shell(command, cwd=tmp_path)
                                           for command in running.commands())

    assert json.loads(single)["lis"] == "https://lis.example.org/held"
    assert "access.example.net." in [step["name"] for step in json.loads(explained)["steps"]]
    assert [row["status"] for row in csv.DictReader(batch.splitlines())] == [
        "found", "found", "not_found", "not_found"]
    assert lookup.startswith("198.51.100.7\thttps://lis.provider.example.com/held\n")
    addresses = ("240.%d.%d.%d" % octets
                 for octets in itertools.product(range(16), range(250), range(250)))
    with (tmp_path / "results.csv").open() as results:
        rows = csv.reader(results)
        assert next(rows)[:3] == ["address", "status", "lis"]
        for address, row in zip(addresses, rows, strict=True):
            assert row[:3] == [address, "found", sample_lis(address)]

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
