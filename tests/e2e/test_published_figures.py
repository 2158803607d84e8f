"""The documents that bench/run makes from docs/performance.json."""

import copy
import sys

import pytest

from harness import ROOT

sys.path.append(str(ROOT / "bench"))

from driver import report  # noqa: E402
from driver.figures import Figures, Record  # noqa: E402
from driver.machine import this_machine  # noqa: E402
from driver.parts import PARTS  # noqa: E402


@pytest.fixture
def record(tmp_path):
    report.copy_documents(ROOT, tmp_path)
    return Record.read(ROOT / report.RECORD)


def test_the_documents_say_what_was_measured(record, tmp_path):
    report.publish(record, ROOT, tmp_path)
    for name in (*report.MARKED_PAGES, report.SIZING_PAGE, "docs/performance.svg"):
        assert (ROOT / name).read_text() == (tmp_path / name).read_text(), "run bench/run --redraw"


def test_one_part_replaces_only_its_own_figures_and_names_its_machine(record, tmp_path):
    others = copy.deepcopy({name: part for name, part in record.parts.items() if name != "memory"})
    figures = Figures()
    for key in ("ipv4", "ipv6"):
        figures.add("memory", key, case=key, bytes_each=2**30 / 1e6)
    record.replace("memory", figures, {**this_machine(), "family": "98", "model": "76"}, PARTS)
    report.publish(record, ROOT, tmp_path)

    written = Record.read(tmp_path / report.RECORD).parts
    assert written.pop("memory")["figures"] == figures.kinds and written == others
    assert "1,070 bytes" in (tmp_path / "README.md").read_text()
    assert "| 100 GiB | 100 GiB |" in (tmp_path / report.SIZING_PAGE).read_text()
    page = " ".join((tmp_path / "docs/performance.md").read_text().split())
    assert "(family 98, model 76)" in page.split("But for memory:")[1]
