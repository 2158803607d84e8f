"""deploy/sizing, on round figures whose sums can be done in the head."""

import json
import subprocess

from harness import ROOT

FIGURES = json.dumps({
    "speed": {"figures": {"throughput": {
        "warm-ipv4": {"rate": 10e6}, "warm-ipv6": {"rate": 5e6},
        "single-ipv4": {"rate": 50_000}, "single-ipv6": {"rate": 40_000},
        "cold-ipv4": {"rate": 200_000}, "cold-ipv6": {"rate": 100_000}}}},
    "size": {"figures": {
        "memory": {"ipv4": {"bytes_each": 10.7}, "ipv6": {"bytes_each": 107}},
        "prefixes": {"ipv4": {"rows": 500_000, "reload_peak_bytes": 50 * 2**20},
                     "ipv6": {"rows": 500_000, "reload_peak_bytes": 60 * 2**20}},
        "as-data": {"start": {"rows": 250_000, "reload_peak_bytes": 20 * 2**20}}}}})


def sizing(folder, figures, *flags):
    (folder / "figures.json").write_text(figures)
    return subprocess.run([ROOT / "deploy/sizing", "--figures", folder / "figures.json", *flags],
                          capture_output=True, text=True)


def test_sums(tmp_path):
    rows = sizing(tmp_path, FIGURES, "--ttl", "1000").stdout.splitlines()[2:]
    assert [row.strip("| ").split(" | ")[2:] for row in rows] == [
        ["1 GiB", "10 GiB"], ["100 MiB", "120 MiB"], ["40 MiB", "40 MiB"],
        ["10 s", "20 s"], ["33 min", "42 min"], ["8.3 min", "17 min"],
        ["100 million", "200 million"], ["17 min", "33 min"], ["100,000", "200,000"], ["0.5", "1"]]


def test_a_missing_figure_is_named_and_never_guessed(tmp_path):
    done = sizing(tmp_path, FIGURES.replace("cold-ipv6", "Other"))
    assert (done.returncode, done.stdout) == (1, "") and "cold-ipv6" in done.stderr
