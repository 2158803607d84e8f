"""A batch, and calls beside it, through each of Debian's resolvers, with no flag set.

These are the cases of bench/model, made small. Calls get a long deadline and no time is asserted,
so that they hold on a busy machine. The module that runs them checks each answer against the zones.
"""

import sys
from dataclasses import replace

import pytest

from harness import BUILD, PROGRAM, ROOT, assert_no_sanitizer_report

sys.path.append(str(ROOT / "bench"))

from driver.model import cases, traffic, zones  # noqa: E402

TOOLS = BUILD / "bench"

SMALL = {
    # More silent addresses than Unbound or BIND lets wait at once.
    "unbound": {"rows": 4000, "silent_share": 0.4},
    "bind": {"rows": 4000, "silent_share": 0.4},
    "small-bind": {"rows": 4000},
    "dnsmasq": {"rows": 2000},
    "knot": {"rows": 2000},
    "powerdns": {"rows": 2000},
    "ours": {"rows": 2000, "in_order": True},
    "rate-limited": {"rows": 800},
    "refusing": {"rows": 3000},
    "scattered": {"rows": 1000, "scattered": 100},
    # More queries for silent ranges than dnsmasq has places.
    "scattered-dnsmasq": {"rows": 700, "scattered": 70},
    "restart": {"rows": 4000},
}


@pytest.mark.namespaces
@pytest.mark.skipif(not (TOOLS / "bench_wire").exists(), reason="needs -DLISFIND_BENCH=ON")
@pytest.mark.parametrize("name", SMALL)
def test_no_live_address_and_no_call_is_lost(name, tmp_path):
    case = replace(cases.CASES[name], seconds_after=0.5, call_deadline_ms=10_000, **SMALL[name])
    result = cases.run(case, PROGRAM, TOOLS, tmp_path)

    assert_no_sanitizer_report((tmp_path / "lisfind.log").read_text())
    silent = round(case.rows * case.silent_share)
    assert result.live_rows.verdicts == {traffic.SURE: case.rows - silent}
    assert result.silent_rows.total == silent
    assert set(result.silent_rows.verdicts) <= {"timeout", "dns_error", "degraded"}
    # These limits show only once they are passed, and a call may fail just then. BIND's takes
    # about two seconds to prove, in which twenty calls are made.
    may_lose = {"rate-limited": len(result.calls) // 20, "small-bind": 20}.get(name, 0)
    lost = [call.verdict for call in result.calls if call.verdict != traffic.SURE]
    assert result.calls and len(lost) <= may_lose and "wrong" not in lost


@pytest.mark.parametrize("status, lis, flags, silent, expected", [
    ("found", (16, 1), "", False, "sure"),
    ("found", (16, 2), "", False, "wrong"),
    ("found", (16,), "", False, "wrong"),
    ("found", (16,), '"degraded"', False, "degraded"),
    ("found", (17,), '"degraded"', False, "wrong"),
    ("found", (16, 1), "", True, "wrong"),
    ("not_found", (), "", True, "wrong"),
    ("failed", (), "", False, "timeout"),
])
def test_the_model_notices_a_bad_answer(status, lis, flags, silent, expected):
    uri = f'"{zones.uri_of(*lis)}"' if lis else "null"
    line = (f'{{"address":"240.16.1.9","status":"{status}","lis":{uri},"flags":[{flags}],'
            '"reason":"timeout"}')
    assert traffic.verdict((16, 1, 9), line.encode(), silent) == expected
