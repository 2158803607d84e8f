"""Flags, variables and the settings file, and the documents made from their one definition."""

import re
import subprocess

import pytest

from harness import ROOT, run

COMMANDS = ["serve", "lookup", "zone", "self", "check", "generate"]


@pytest.fixture
def check(conformance_nsd, tmp_path):
    def run_check(*words, config=None, **options):
        if config is not None:
            (tmp_path / "site.conf").write_bytes(config.encode() if isinstance(config, str)
                                                 else config)
            words = ["--config", "site.conf", *words]
        return run("check", *words, resolver=conformance_nsd, cwd=tmp_path, **options)
    return run_check


def flags_of(command):
    return set(re.findall(r"^  (--[a-z0-9-]+)", run(command, "--help").stdout, re.MULTILINE))


def assert_refused(done, *causes):
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("lisfind: ") and done.stderr.count("\n") == 1
    for cause in causes:
        assert cause in done.stderr


def test_version_and_help():
    assert re.fullmatch(r"lisfind \d+\.\d+\.\d+\n", run("--version").stdout)
    overview = run("--help").stdout
    assert run("help").stdout == run("-h").stdout == run().stderr == overview
    assert run().returncode == 2
    for command in COMMANDS:
        text = run(command, "--help").stdout
        assert f"\n  {command} " in overview and text.startswith(f"Usage: lisfind {command}")
        assert max(map(len, (text + overview).splitlines())) <= 80


@pytest.mark.parametrize("words, causes", [
    (["--frobnicate"], ["unknown flag --frobnicate", "--help"]),
    (["--resolvers", "127.0.0.1"], ["did you mean --resolver?"]),
    (["--cache_size=1M"], ["did you mean --cache-size?"]),
    (["-workers", "1"], ["did you mean --workers?"]),
    (["--explain"], ["--explain does not apply to check"]),
    (["--workers"], ["--workers needs a value"]),
    (["--table", "--workers", "1"], ["--table needs a value"]),
    (["--workers", "0"], ["--workers", "least allowed, 1"]),
    (["--workers", "-1"], ["--workers", "not a whole number"]),
    (["--workers", "18446744073709551617"], ["--workers", "most allowed"]),
    (["--cache-size", "lots"], ["--cache-size", "such as 64M"]),
    (["--cache-size", "99999999999T"], ["--cache-size", "most allowed"]),
    (["--log-format", "xml"], ["logfmt|json"]),
    (["--prefetch=maybe"], ["neither true nor false"]),
    (["--token-file", ""], ["--token-file", "empty"]),
    (["--token-file", "missing"], ["missing", "No such file"]),
    (["--table", "a", "--table", "b"], ["--table", "twice"]),
    (["--config", "missing"], ["missing", "No such file"]),
    (["--resolver", "127.0.0.1:99999"], ["127.0.0.1:99999"]),
    (["--listen", "127.0.0.1:port"], ["127.0.0.1:port"]),
    (["--service", "no tag"], ["service"]),
    (["stray"], ["unexpected argument 'stray'"]),
    (["--workers", "\x1b[2J\n"], ["\\x1b"]),
], ids=lambda value: " ".join(value).encode("unicode_escape").decode())
def test_a_bad_flag_is_named_with_its_cause(check, words, causes):
    assert_refused(check(*words), *causes)


def test_a_bad_subcommand_is_named():
    assert_refused(run("server"), "'server' is not a subcommand")
    assert_refused(run("generate", "poetry"), "poetry", "man|")


@pytest.mark.parametrize("config, cause", [
    ("workers = 1\nwrokers = 2\n", "site.conf:2: unknown setting 'wrokers'; did you mean workers?"),
    ("\n\nworkers = many\n", "site.conf:3: workers: 'many'"),
    ("# comment\nworkers\n", "site.conf:2: expected"),
    ("[lookup]\nformat = xml\n", "site.conf:2: format"),
    ("[lookup]\nworkers = 1\n", "site.conf:2: workers does not apply to lookup"),
    ("[sevre]\nworkers = 1\n", "[sevre]"),
    ("config = other.conf\n", "site.conf:1: "),
    ("token-file =\n", "site.conf:1: token-file: the value is empty"),
    ("table = " + "x" * 9000, "site.conf:1: the line is too long"),
    ("# comment\r\rworkers = many\r", "site.conf:3: workers: 'many'"),
    ("workers = 1\n# \0\n", "line 2 has a NUL byte"),
], ids=range(11))
def test_a_bad_line_is_named_with_its_file_and_number(check, config, cause):
    assert_refused(check(config=config), cause)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"], ids=["lf", "crlf", "cr"])
def test_a_file_applies_however_an_editor_saved_it(check, encoding, line_end):
    lines = ["# Zürich", "workers = 3", "[serve]", "max-ttl = 60"]
    done = check(config=line_end.join(lines).encode(encoding))
    assert done.returncode == 0, done.stderr
    assert {"workers = 3  # file", "max-ttl = 60  # file"} <= set(done.stdout.splitlines())


def test_a_flag_beats_a_variable_which_beats_the_file(check):
    done = check("--workers", 3, "--listen", "127.0.0.1:3",
                 env={"LISFIND_WORKERS": 2, "LISFIND_CACHE_SIZE": "2M", "LISFIND_MAX_TTL": "",
                      "LISFIND_LISTEN": "127.0.0.1:2"},
                 config="workers = 1\ncache-size = 1M\nmax-ttl = 1\nlisten = 127.0.0.1:1\n")
    assert done.returncode == 0
    assert {"workers = 3  # flag", "cache-size = 2M  # environment", "max-ttl = 1  # file",
            "listen = 127.0.0.1:3  # flag"} <= set(done.stdout.splitlines())


def test_the_file_is_read_as_people_write_it(check):
    done = check(config='\ufeff; comment\r\nworkers=1\r\n  cache_size = "1024k"  # quoted\r\n'
                        "allow-host = a.example, b.example\r\nallow-host = c.example\r\n"
                        "prefetch = off\r\n[serve]\r\nworkers = 2\r\n[lookup]\r\nmax-ttl = 5")
    assert {"workers = 2  # file", "cache-size = 1M  # file", "prefetch = false  # file",
            "allow-host = a.example, b.example, c.example  # file"} <= set(done.stdout.splitlines())
    assert "max-ttl" not in done.stdout


def test_variables_are_checked_too(check):
    assert_refused(check(env={"LISFIND_WORKERS": "many"}), "LISFIND_WORKERS")
    assert_refused(check(env={"LISFIND_CONFIG": "missing"}), "missing")
    done = check(env={"LISFIND_WROKERS": 1, "LISFIND_SERVICE_PORT": 7216})
    assert done.returncode == 0
    assert "LISFIND_WROKERS" in done.stderr and "LISFIND_SERVICE_PORT" not in done.stderr


def test_the_sample_file_names_every_setting_of_serve_and_its_defaults_are_valid(check):
    sample = run("generate", "config").stdout
    lines = re.findall(r"^#([a-z0-9-]+) = (.*)$", sample, re.MULTILINE)
    assert {f"--{name}" for name, _ in lines} == flags_of("serve") - {"--config"}
    assert check(config=sample).returncode == 0
    defaults = [f"{name} = {value}" for name, value in lines if not re.match("[A-Z]+($|\\W)", value)
                or ":HELD" in value]
    done = check(config="\n".join(defaults))
    assert {f"{line}  # file" for line in defaults} <= set(done.stdout.splitlines()), done.stderr


def test_the_man_page_renders_without_warnings_and_has_every_flag():
    done = subprocess.run(["groff", "-man", "-ww", "-Tascii", "-P-cbou"], text=True,
                          input=run("generate", "man").stdout, capture_output=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert set(re.findall("--[a-z0-9-]+", done.stdout)) >= set().union(*map(flags_of, COMMANDS))


@pytest.mark.parametrize("line, expected", [
    ("lisfind se", ["serve", "self"]), ("lisfind serve --cache-f", ["--cache-file"]),
    ("lisfind lookup --format n", ["ndjson"]), ("lisfind lookup --liste", []),
    ("lisfind lookup --no-pro", ["--no-progress"]), ("lisfind generate ba", ["bash-completion"])])
def test_bash_completes(line, expected):
    script = run("generate", "bash-completion").stdout + (
        f"COMP_WORDS=({line}); COMP_CWORD={line.count(' ')}; _lisfind; echo ${{COMPREPLY[*]}}")
    assert subprocess.check_output(["bash", "-c", script], text=True).split() == expected


def test_the_manual_holds_the_current_table():
    manual = (ROOT / "docs" / "settings.md").read_text()
    assert manual.endswith(run("generate", "markdown").stdout), (
        "replace the tables of docs/settings.md with the output of `lisfind generate markdown`")
