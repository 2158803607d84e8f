"""deploy/sizing, on round figures whose sums can be done in the head."""

import subprocess

from harness import ROOT

FIGURES = """
| Warm batches, IPv4 | 10.0 million (99%) | Unbound | 100,000 (98%) | **100** (90.0 to 110) |
| Warm batches, IPv6 | 5.00 million (99%) | Unbound | 100,000 (98%) | **50.0** (40.0 to 60.0) |
| Warm single GET, IPv4 | 50,000 (99%) |
| Warm single GET, IPv6 | 40,000 (99%) |
| Cold batch, IPv4 | 200,000 (99%) |
| Cold batch, IPv6 | 100,000 (99%) |
| 1,000,000 IPv4 addresses, in full ranges | **10.7 B** | 30.0 MB |
| 400,000 IPv6 addresses, one in each /64 | **107 B** | 60.0 MB |
"""


def sizing(folder, figures, *flags):
    (folder / "figures.md").write_text(figures)
    return subprocess.run([ROOT / "deploy/sizing", "--figures", folder / "figures.md", *flags],
                          capture_output=True, text=True)


def test_sums(tmp_path):
    rows = sizing(tmp_path, FIGURES, "--ttl", "1000").stdout.splitlines()[2:]
    assert [row.strip("| ").split(" | ")[2:] for row in rows] == [
        ["1 GiB", "10 GiB"], ["10 s", "20 s"], ["33 min", "42 min"], ["8.3 min", "17 min"],
        ["100 million", "200 million"], ["17 min", "33 min"], ["100,000", "200,000"], ["0.5", "1"]]


def test_a_missing_figure_is_named_and_never_guessed(tmp_path):
    done = sizing(tmp_path, FIGURES.replace("Cold batch, IPv6", "Other"))
    assert (done.returncode, done.stdout) == (1, "") and "Cold batch, IPv6" in done.stderr
