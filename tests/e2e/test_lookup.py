"""`lisfind lookup`, as a person or a script runs it."""

import contextlib
import csv
import json
import os
import pty
import re
import subprocess
import threading
from pathlib import Path

import pytest

from discovery import LIS_16, LIS_24, LIS_32, PATIENT_LOOKUP, addresses, gist, network
from harness import PROGRAM, environment, held_error, naptr, run, zone

ELSEWHERE = "https://lis.example.org/"


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd({
        **network(naptr("198.18.1.2", "htps://typo.example.net/"), "1.0.19.198 NS gone.test."),
        "example.net": zone(naptr("access.example.net.", ELSEWHERE))})


@pytest.fixture
def lookup(nsd):
    def look_up(*words, resolver=nsd, **options):
        return run("lookup", *PATIENT_LOOKUP, *words, resolver=resolver, **options)
    return look_up


@pytest.fixture
def start_lookup(nsd):
    with contextlib.ExitStack() as stack:
        def start(*words, resolver=nsd, env=None, **streams):
            command = [PROGRAM, "lookup", "--resolver", resolver.address, *PATIENT_LOOKUP, *words]
            process = stack.enter_context(subprocess.Popen(
                [str(word) for word in command], env=environment(env),
                **{"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, **streams}))
            stack.callback(process.kill)
            return process
        yield start


def test_text_is_the_address_a_tab_and_the_uri_or_the_status(lookup):
    done = lookup("198.18.1.75", "198.19.1.1", "nonsense", "198.19.0.1", "198.18.1.75")
    assert done.stdout == (f"198.18.1.75\t{LIS_32}\n198.19.1.1\tnot_found\nnonsense\tinvalid\n"
                           f"198.19.0.1\tfailed\n198.18.1.75\t{LIS_32}\n")
    assert done.stderr == ""


@pytest.mark.parametrize("code, words", [
    (0, []), (0, ["198.18.1.1", "198.18.1.75"]), (1, ["198.19.1.1", "198.18.1.1"]),
    (2, ["nonsense", "198.19.1.1"]), (3, ["198.19.0.1", "nonsense", "198.19.1.1"])])
def test_the_highest_exit_code_applies(lookup, code, words):
    assert lookup(*words).returncode == lookup(input="\n".join(words)).returncode == code


@pytest.mark.parametrize("words", [["198.18.1.75"], ["198.18.1.75", "198.18.1.75"]], ids=len)
def test_each_format_has_one_shape_for_one_address_and_for_many(lookup, words):
    expected = [LIS_32] * len(words)
    as_json, as_ndjson, as_csv = (lookup("--format", name, *words).stdout
                                  for name in ("json", "ndjson", "csv"))
    assert [each["lis"] for each in json.loads(as_json)["results"]] == expected
    assert [json.loads(line)["lis"] for line in as_ndjson.splitlines()] == expected
    assert [row["lis"] for row in csv.DictReader(as_csv.splitlines())] == expected


def test_input_comes_from_a_file_or_from_standard_input(lookup, tmp_path):
    text = "# Monday\n198.18.1.1\n\n198.18.1.75"
    (tmp_path / "calls").write_text(text)
    for done in (lookup("--input", tmp_path / "calls"), lookup("--input", "-", input=text),
                 lookup("-", input=text), lookup(input=text)):
        assert done.stdout == f"198.18.1.1\t{LIS_24}\n198.18.1.75\t{LIS_32}\n"


def test_column_settles_an_ambiguous_table(lookup):
    table = "Source IP,Destination IP\n198.18.1.1,198.18.1.75\n"
    refused = lookup(input=table)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "Source IP" in refused.stderr and "Destination IP" in refused.stderr
    assert lookup("--column", "source ip", input=table).stdout == f"198.18.1.1\t{LIS_24}\n"
    assert lookup("--column", 2, input=table).stdout == f"198.18.1.75\t{LIS_32}\n"


@pytest.mark.parametrize("words, cause", [
    (["--input", "missing.csv"], "missing.csv: No such file"), (["--input", "."], "directory"),
    (["--input", "-", "198.18.1.1"], "not both"), (["--same-host", "198.18.1.1"], "--domain"),
    (["--explain", "--format", "csv", "198.18.1.1"], "CSV")], ids=str)
def test_a_mistake_is_named(lookup, tmp_path, words, cause):
    done = lookup(*words, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


def test_input_that_breaks_off_is_an_error_after_the_results_before_it(lookup):
    done = lookup(input='["198.18.1.1", "198.18.1.75", ')
    assert (done.returncode, len(done.stdout.splitlines())) == (2, 2)
    assert "standard input" in done.stderr and "JSON" in done.stderr


def test_domain_names(lookup):
    names = ["access.example.net", "none.example.net", "not a name"]
    assert [line.split("\t")[1] for line in lookup("--domain", *names).stdout.splitlines()] == [
        ELSEWHERE, "not_found", "invalid"]
    assert lookup("--domain", input=names[0]).stdout == f"{names[0]}\t{ELSEWHERE}\n"
    assert lookup("--domain", "--same-host", names[0]).stdout == f"{names[0]}\tnot_found\n"


def test_explain_shows_a_typo_in_a_record(lookup):
    text = lookup("--explain", "198.18.1.2").stdout
    assert text.startswith(f"198.18.1.2\t{LIS_24}\n")
    assert "2.1.18.198.in-addr.arpa." in text and "htps://typo.example.net/" in text
    for result in json.loads(lookup("--explain", "--format", "json",
                                    input="198.18.1.2\n198.18.1.2\n").stdout)["results"]:
        assert [[record["used"] for record in step["records"]] for step in result["steps"][:2]] == [
            [False], [True]]


def test_verify_passes_over_a_lis_that_cannot_locate(launch, lookup):
    near, far = launch.mock_lis(), launch.mock_lis()
    near.reply(held_error("notLocatable"))
    nsd = launch.nsd({"in-addr.arpa": zone(naptr("198.18.1.0/24", near.uri),
                                           naptr("198.18.0.0/16", far.uri))})
    flags = ["--verify", "--verify-timeout-ms", 30000, "--format", "ndjson"]
    assert lookup(*flags, "198.18.1.1", resolver=nsd).returncode == 3
    assert near.requests == far.requests == []
    for words in (["198.18.1.1"], ["198.18.1.1", "198.18.2.1"]):
        done = lookup(*flags, "--verify-allow-private", *words, resolver=nsd)
        assert [gist(json.loads(line)) for line in done.stdout.splitlines()] == [
            (far.uri, "verified")] * len(words)


def test_the_deadline_gives_every_address_a_result(launch, lookup):
    silent = launch.dns_proxy()
    silent.silence()
    for batch in (["198.18.0.1"], addresses("198.18.0.0/20")):
        done = lookup("--deadline-ms", 50, *batch, resolver=silent, timeout=30)
        assert done.stdout == "".join(f"{address}\tfailed\n" for address in batch)


def test_each_line_is_answered_while_the_input_stays_open(start_lookup):
    process = start_lookup(text=True)
    for address, lis in [("198.18.1.1", LIS_24), ("198.18.1.75", LIS_32)]:
        print(address, file=process.stdin, flush=True)
        assert process.stdout.readline() == f"{address}\t{lis}\n"
    process.stdin.close()
    assert process.wait(30) == 0


def peak_kilobytes(process):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])


def test_memory_does_not_grow_with_the_input(start_lookup):
    process = start_lookup(env={"ASAN_OPTIONS": "quarantine_size_mb=1"})
    block = addresses("198.18.2.0/24")
    lines = "".join(f"{address}\n" for address in block).encode()
    results = "".join(f"{address}\t{LIS_16}\n" for address in block).encode()

    def feed(blocks):
        process.stdin.write(lines * blocks)
        process.stdin.flush()

    def peak_after(blocks):
        threading.Thread(target=feed, args=[blocks], daemon=True).start()
        for _ in range(blocks):
            assert process.stdout.read(len(results)) == results
        return peak_kilobytes(process)

    small = peak_after(1000)
    assert peak_after(8000) - small < 8192  # of 26 MB in and 80 MB out


def test_a_reader_that_leaves_ends_it_quietly(start_lookup, tmp_path):
    (tmp_path / "calls").write_text("198.18.1.1\n" * 100000)
    process = start_lookup("--input", tmp_path / "calls", stderr=subprocess.PIPE)
    process.stdout.readline()
    process.stdout.close()
    assert (process.wait(30), process.stderr.read()) == (3, b"")


@pytest.mark.parametrize("count", [1, 2])
def test_output_that_cannot_be_written_is_a_failure(start_lookup, count):
    with open("/dev/full", "wb") as full:
        process = start_lookup(*["198.18.1.1"] * count, stdout=full, stderr=subprocess.PIPE)
    assert process.wait(30) == 3
    assert b"No space left on device" in process.stderr.read()


def read_terminal(terminal):
    shown = b""
    with contextlib.suppress(OSError):
        while piece := os.read(terminal, 4096):
            shown += piece
    os.close(terminal)
    return shown.decode()


@pytest.mark.parametrize("flags", [[], ["--no-progress"]], ids=str)
def test_a_terminal_shows_progress(launch, nsd, start_lookup, tmp_path, flags):
    slow = launch.dns_proxy(nsd)
    slow.rule("99.2.18.198.in-addr.arpa.", delay=0.8)
    (tmp_path / "calls").write_text("\n".join(addresses("198.18.2.0/24")))
    terminal, line = pty.openpty()
    process = start_lookup("--input", tmp_path / "calls", *flags, resolver=slow, stderr=line,
                           env={"TERM": "xterm"})
    os.close(line)
    shown = read_terminal(terminal)
    assert (len(process.stdout.readlines()), process.wait(30)) == (256, 0)
    if flags:
        assert shown == ""
    else:
        assert re.search(r"\[#* *\] +\d+%  \d+ done", shown)
        assert re.search(r"256 found, 0 not found, 0 failed, 0 invalid in [\d.]+ s\r\n$", shown)
