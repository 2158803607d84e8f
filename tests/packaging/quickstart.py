"""A running deploy/quickstart, and the checks of the commands that it prints."""

import csv
import itertools
import json
import re
from pathlib import Path

from harness import Daemon, environment, wait_until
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


def sample_lis(address):
    host = (SPECIFIC.get(address) or SPECIFIC.get(address.rpartition(".")[0])
            or f"region{address.split('.')[1]}.example.net")
    return f"https://{host}/held"


def assert_printed_commands_work(running, directory, prefix=()):
    *commands, coverage = running.commands()
    single, explained, batch, _, lookup = (shell(command, cwd=directory, prefix=prefix)
                                           for command in commands)
    summary = json.loads(shell(f"{coverage} || test $? = 1", cwd=directory, prefix=prefix))
    assert [gap["asn"] for gap in summary["uncovered"]] == [64500, 64501, 64502]

    assert json.loads(single)["lis"] == "https://lis.example.org/held"
    assert "access.example.net." in [step["name"] for step in json.loads(explained)["steps"]]
    assert [row["status"] for row in csv.DictReader(batch.splitlines())] == [
        "found", "found", "not_found", "not_found"]
    assert lookup.startswith("198.51.100.7\thttps://lis.provider.example.com/held\n")
    addresses = ("240.%d.%d.%d" % octets
                 for octets in itertools.product(range(16), range(250), range(250)))
    with (directory / "results.csv").open() as results:
        rows = csv.reader(results)
        assert next(rows)[:3] == ["address", "status", "lis"]
        for address, row in zip(addresses, rows, strict=True):
            assert row[:3] == [address, "found", sample_lis(address)]
