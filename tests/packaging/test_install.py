"""The plain build, and what `cmake --install` makes of it."""

import re

import pytest

from harness import ROOT, run
from installation import assert_does_the_main_job, shell

EXAMPLE = "share/doc/lisfind/example"
LIBRARIES = ["lisfind", "lisfind_held", "lisfind_device"]
HEADERS = {**{library: library for library in LIBRARIES}, "lisfind_asn": "lisfind"}


@pytest.fixture(scope="module")
def prefix(built, tmp_path_factory):
    """Installed in one place, then moved to another."""
    parent = tmp_path_factory.mktemp("prefix")
    shell('cmake --install build --prefix "$1"', parent / "first", cwd=built)
    return (parent / "first").rename(parent / "moved")


@pytest.fixture
def pkg_config(prefix):
    return {"PKG_CONFIG_PATH": prefix / "lib/pkgconfig"}


def assert_example_works(program, nsd):
    output = shell('"$1" "$2" 192.0.2.75 2001:db8:1::1 nonsense || echo "exit $?"',
                   program, nsd.address)
    assert sorted(output.splitlines()) == [
        "192.0.2.75 https://lis32.example.net/held", "2001:db8:1::1 https://v6-48.example.net/",
        "exit 1", "nonsense invalid (not_an_address)"]


def test_the_plain_build_is_a_release_without_warnings(built, build_output):
    assert "warning" not in build_output.lower(), build_output
    assert "CMAKE_BUILD_TYPE:STRING=Release" in (built / "build/CMakeCache.txt").read_text()
    assert "-flto" in (built / "build/compile_commands.json").read_text()
    assert shell("git status --porcelain", cwd=built) == ""


def test_the_program_is_hardened_and_uses_jemalloc(prefix):
    elf = shell('readelf -W --dynamic --dyn-syms --program-headers "$1"', prefix / "bin/lisfind")
    for mark in (" PIE", "BIND_NOW", "GNU_RELRO", "__stack_chk_fail", "printf_chk", "libjemalloc"):
        assert mark in elf
    assert not re.search(r"GNU_STACK.* RWE|RPATH", elf)
    carries_h2o = (prefix / "lib/lisfind").exists()
    assert re.findall(r"RUNPATH.*\[(.*)\]", elf) == ["$ORIGIN/../lib/lisfind"] * carries_h2o


def test_optimising_the_link_keeps_the_functions_that_mend_h2os_tls(prefix):
    exported = shell('nm -Dj --defined-only "$1"', prefix / "bin/lisfind").split()
    assert {"uv_read_start", "uv_read_stop", "uv_write"} <= set(exported)


def test_the_program_does_the_main_job(prefix, without_checkout, launch, conformance_nsd):
    assert_does_the_main_job(launch, conformance_nsd, prefix / "bin/lisfind")


def test_the_versions_agree(prefix, pkg_config):
    version = shell("pkg-config --modversion lisfind", env=pkg_config).strip()
    assert run("--version", program=prefix / "bin/lisfind").stdout.split()[:2] == [
        "lisfind", version]
    assert (prefix / "lib/liblisfind.so").resolve().name == f"liblisfind.so.{version}"


def functions_in(prefix, header):
    text = (prefix / f"include/{header}.h").read_text()
    return re.findall(r"^LIS_API[^;(]*\b(\w+)\(", text, re.MULTILINE)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_library_has_a_soname_and_exports_its_header_and_no_more(prefix, library):
    path = prefix / f"lib/lib{library}.so"
    assert f"soname: [lib{library}.so.1]" in shell('readelf --dynamic "$1"', path)
    exported = shell('nm -Dj --defined-only "$1"', path).split()
    assert sorted(exported) == sorted(function for header in HEADERS if HEADERS[header] == library
                                      for function in functions_in(prefix, header))


def test_the_core_needs_nothing_of_held_or_the_device(prefix):
    dynamic = shell('readelf --dynamic "$1"', prefix / "lib/liblisfind.so")
    needed = set(re.findall(r"Shared library: \[lib(\w+)", dynamic))
    assert {"uv"} <= needed <= {"c", "m", "resolv", "uv", "z"}


@pytest.mark.parametrize("header, library", HEADERS.items())
@pytest.mark.parametrize("compiler", ["cc -std=c11 -xc", "c++ -std=c++11 -xc++"])
def test_a_header_stands_alone_and_its_library_loads(prefix, compiler, header, library,
                                                     pkg_config, tmp_path):
    source = f"""
        #include <{header}.h>
        void (*volatile function)(void) = (void (*)(void)){functions_in(prefix, header)[0]};
        int main(void) {{ return function == NULL; }}"""
    shell(f'{compiler} -Wall -Wextra -pedantic -Werror - $(pkg-config --cflags --libs "$2") '
          '<<<"$1" && ./a.out', source, library, cwd=tmp_path, env=pkg_config)


def test_the_example_builds_with_pkg_config(prefix, pkg_config, without_checkout, tmp_path,
                                            conformance_nsd):
    shell('cc -fsanitize=leak "$1" -o find_lis $(pkg-config --cflags --libs lisfind)',
          prefix / EXAMPLE / "find_lis.c", cwd=tmp_path, env=pkg_config)
    assert_example_works(tmp_path / "find_lis", conformance_nsd)


def test_the_example_builds_with_cmake(prefix, without_checkout, tmp_path, conformance_nsd):
    shell('cmake -S "$1" -B . -DCMAKE_PREFIX_PATH="$2" && cmake --build .',
          prefix / EXAMPLE, prefix, cwd=tmp_path)
    assert_example_works(tmp_path / "find_lis", conformance_nsd)


def test_the_man_page_renders_with_every_flag(prefix):
    page = shell('man --warnings -l "$1" 2>&1', prefix / "share/man/man1/lisfind.1",
                 env={"MANWIDTH": 1000, "LC_ALL": "C.UTF-8"})
    assert "warning:" not in page
    for command in ("serve", "lookup", "zone", "self"):
        usage = run(command, "--help", program=prefix / "bin/lisfind").stdout
        flags = re.findall(r"^ +(--[a-z0-9-]+)", usage, re.MULTILINE)
        assert "--resolver" in flags
        assert [flag for flag in flags if flag not in page] == []


@pytest.mark.parametrize("typed, offered", [("ser", "serve"), ("serve --cache-si", "--cache-size"),
                                            ("lookup --format nd", "ndjson")])
def test_bash_completes(prefix, typed, offered):
    script = """
        set +e
        source /usr/share/bash-completion/bash_completion
        source "$1"
        COMP_LINE="lisfind $2" COMP_POINT=${#COMP_LINE} COMP_WORDS=($COMP_LINE)
        COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
        $(complete -p lisfind | grep -oP '(?<=-F )\\S+') lisfind "${COMP_WORDS[@]: -1}" \
            "${COMP_WORDS[-2]}"
        echo "${COMPREPLY[@]}"
    """
    completion = prefix / "share/bash-completion/completions/lisfind"
    assert shell(script, completion, typed).split() == [offered]


def test_the_documents_link_only_to_files_that_exist():
    links = [(page, target) for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
             for target in re.findall(r"\]\((?!\w+:|#)([^)#]+)", page.read_text())]
    assert links
    assert [f"{page.name}: {to}" for page, to in links if not (page.parent / to).exists()] == []
