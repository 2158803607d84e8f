"""The commands of docs/coverage.md print what that page shows."""

import re
import shlex

from harness import ROOT, run

SESSION = re.compile(r"^\$ lisfind (.*)\n((?:(?!\$|```).*\n)*)", re.MULTILINE)


def test_the_page_shows_real_output(launch):
    nsd = launch.nsd({file.name.removesuffix(".zone"): file.read_text()
                      for file in (ROOT / "deploy" / "sample-zones").glob("*.zone")})
    sessions = SESSION.findall((ROOT / "docs" / "coverage.md").read_text())
    assert len(sessions) == 3
    for command, shown in sessions:
        words = shlex.split(command) + ["--format", "text"]
        assert run(*words, resolver=nsd, cwd=ROOT / "deploy" / "sample-coverage").stdout == shown
