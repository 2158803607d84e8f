"""Holds the tree against each release that has a description here."""

import re
from pathlib import Path

import pytest

import abi
import names
from harness import PROGRAM, ROOT, run

HERE = Path(__file__).parent
HEADERS = ROOT / "lib/include"


@pytest.fixture(params=sorted(HERE.glob("[0-9]*")), ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def libraries():
    return abi.build_libraries(ROOT, ROOT / "build-abi")


def header_text(folder):
    return "".join(header.read_text() for header in sorted(folder.glob("*.h")))


def facts_of(description, release):
    structures = re.findall(r"struct (lis_\w+) {", header_text(release / "include"))
    return abi.facts(description, structures)


@pytest.mark.parametrize("name", abi.LIBRARIES)
def test_a_library_keeps_its_symbols_and_layouts(release, libraries, name):
    released = facts_of((release / f"{name}.abi").read_text(), release)
    assert released["size of lis_result"] == "512"
    today = facts_of(abi.describe(libraries / f"lib{name}.so", HEADERS), release)
    assert abi.breaks(released, today) == {}


@pytest.mark.parametrize("old, new, broken", [
    ("name='lis_core_flush'", "name='lis_core_forget'", "symbol lis_core_flush"),
    ("name='lis_result' size-in-bits='512'", "name='lis_result' size-in-bits='576'",
     "size of lis_result"),
    ("name='plain_text'", "name='bare'", "lis_result.plain_text"),
    ("name='LIS_FAILED' value='2'", "name='LIS_FAILED' value='3'", "LIS_FAILED")])
def test_a_break_is_noticed(release, old, new, broken):
    description = (release / "lisfind.abi").read_text()
    changed = description.replace(old, new)
    assert broken in abi.breaks(facts_of(description, release), facts_of(changed, release))


def test_the_constants_keep_their_values(release, tmp_path):
    """Also those of unnamed enums, which leave no trace in a library."""
    constants = sorted(set(re.findall(r"\bLIS_[A-Z0-9_]*[A-Z0-9]\b",
                                      header_text(release / "include"))) - {"LIS_API"})
    lines = "".join(f'printf("%d\\n", {name});' for name in constants)
    source = tmp_path / "constants.c"
    source.write_text(f"#include <lisfind_device.h>\n#include <stdio.h>\nint main() {{{lines}}}")

    def values(headers):
        abi.run("cc", "-I", headers, source, "-o", tmp_path / "constants")
        return dict(zip(constants, map(int, abi.run(tmp_path / "constants").split())))

    released, today = values(release / "include"), values(HEADERS)
    assert [name for name, value in released.items()
            if today[name] != value and not (name.endswith("_COUNT") and today[name] > value)] == []


@pytest.mark.parametrize("rebuilt", [False, True], ids=["as-built", "built-again"])
def test_an_old_program_runs_on_the_libraries(release, libraries, conformance_nsd, tmp_path,
                                              rebuilt):
    abi.run("cc", "-fsanitize=address", "-I", HEADERS if rebuilt else release / "include",
            HERE / "caller.c", "-o", tmp_path / "caller", f"-L{libraries}",
            f"-Wl,-rpath,{libraries}", *(f"-l{name}" for name in abi.LIBRARIES), "-luv")
    printed_on_1_0_0 = (HERE / "caller.txt").read_text()
    assert abi.run(tmp_path / "caller", conformance_nsd.address) == printed_on_1_0_0


def test_the_program_keeps_its_flags_routes_keys_and_metrics(release, launch, conformance_nsd):
    server = launch.serve(conformance_nsd, "--allow-verify")
    today = set(names.all_names(PROGRAM, server, conformance_nsd.address))
    assert [name for name in (release / "names.txt").read_text().splitlines()
            if name not in today] == []


def test_a_settings_file_with_every_default_still_opens(release, tmp_path):
    text, count = re.subn(r"^# ?([a-z0-9-]+ = (?:\d\w*|true|false))$", r"\1",
                          (release / "lisfind.conf").read_text(), flags=re.M)
    assert count > 40
    (tmp_path / "lisfind.conf").write_text(text)
    done = run("check", "--config", tmp_path / "lisfind.conf", resolver="127.0.0.1:9")
    assert done.returncode == 0, done.stderr
