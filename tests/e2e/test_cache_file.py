"""--cache-file across restarts, damage, kill -9 and a full disk."""

import errno
import itertools
import os
import signal
import stat
import time
from pathlib import Path

import pytest

from discovery import LIS_16, LIS_24, LIS_32, PATIENT, addresses, gist, network
from harness import Server, run, wait_until, zone

ASKED = ["198.18.1.75", "198.18.1.1", "198.18.2.1", "198.19.0.1", "2001:db8::1"]
ANSWERS = [(LIS_32,), (LIS_24,), (LIS_16,), ("not_found:no_record",), ("not_found:no_record",)]


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd({**network(), "ip6.arpa": zone()})


@pytest.fixture
def refuser(launch):
    """A resolver that refuses every query, so that only the cache can answer."""
    return launch.dns_proxy()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cache"


def answers(server):
    return [gist(each) for each in server.batch(ASKED)]


def save_at_exit(launch, nsd, path, *flags):
    server = launch.serve(nsd, *PATIENT, "--cache-file", path, *flags)
    assert answers(server) == ANSWERS
    assert server.stop() == 0
    assert "level=warning message=\"cache" not in server.log
    return path.read_bytes()


def wait_for_new_saves(server, outcome):
    """Two, as the first may have begun before the call."""
    name = f'lisfind_cache_saves_total{{outcome="{outcome}"}}'
    before = server.metrics()[name]
    wait_until(lambda: server.metrics()[name] >= before + 2, "two saves")


def test_the_cache_outlasts_a_restart_and_ages_meanwhile(launch, nsd, refuser, path):
    save_at_exit(launch, nsd, path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    time.sleep(2.1)
    server = launch.serve(refuser, *PATIENT, "--cache-file", path)
    assert answers(server) == ANSWERS
    assert 3500 < server.lookup("198.18.1.75")["ttl"] <= 3598
    assert refuser.count("*.arpa.") == 0
    assert gist(server.lookup("198.18.1.2")) == (LIS_24, "degraded")


def test_what_expired_in_the_downtime_is_stale(launch, nsd, refuser, path):
    save_at_exit(launch, nsd, path, "--max-ttl", 1)
    time.sleep(1.3)
    server = launch.serve(refuser, *PATIENT, "--cache-file", path)
    assert gist(server.lookup("198.18.1.75")) == (LIS_32, "stale")


@pytest.mark.threaded
def test_periodic_saves_outlast_kill_9(launch, nsd, refuser, path):
    server = launch.serve(nsd, *PATIENT, "--workers", 2, "--cache-file", path,
                          "--cache-save-interval", 1)
    assert answers(server) == ANSWERS
    blocks = itertools.cycle(range(2, 256))

    def saved_under_load():
        batch = addresses(f"198.18.{next(blocks)}.0/24")
        assert {gist(each) for each in server.batch(batch)} == {(LIS_16,)}
        return path.exists()
    wait_until(saved_under_load, "a save")
    wait_for_new_saves(server, "done")
    server.kill()
    assert answers(launch.serve(refuser, *PATIENT, "--cache-file", path)) == ANSWERS


def flip_a_bit(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1:]


@pytest.mark.parametrize("damage", [flip_a_bit, lambda data: data[:-1], lambda data: b"",
                                    lambda data: data + b"\0", lambda data: b"Dear diary,\n" * 99],
                         ids=["flipped", "cut", "empty", "longer", "foreign"])
def test_a_damaged_file_is_set_aside_and_the_server_starts(launch, nsd, path, damage):
    damaged = damage(save_at_exit(launch, nsd, path))
    path.write_bytes(damaged)
    server = launch.serve(nsd, *PATIENT, "--cache-file", path)
    server.wait_for_log('level=warning message="cache file is damaged and was set aside"')
    assert Path(f"{path}.damaged").read_bytes() == damaged
    assert server.metrics()["lisfind_cache_names"] == 0
    assert answers(server) == ANSWERS


def test_kill_9_during_a_save_leaves_the_previous_file(
        launch, nsd, refuser, path, tmp_path_factory):
    previous = save_at_exit(launch, nsd, path)
    kill_on_sync = ["strace", "--follow-forks", "--output=/dev/null", "--trace=fsync,fdatasync",
                    "--inject=fsync,fdatasync:signal=KILL"]
    for _ in range(2):
        server = Server(tmp_path_factory.mktemp("killed"), nsd, "--cache-file", path,
                        "--cache-save-interval", 1, prefix=kill_on_sync)
        server.spawn()
        try:
            assert server.process.wait(60) == -signal.SIGKILL
        finally:
            server.kill()
    assert path.read_bytes() == previous

    server = launch.serve(refuser, *PATIENT, "--cache-file", path)
    assert answers(server) == ANSWERS
    server.stop()
    assert os.listdir(path.parent) == ["cache"]


@pytest.mark.namespaces
def test_a_full_disk_leaves_the_previous_file(launch, nsd, refuser, path, tmp_path_factory):
    on_small_disk = ["unshare", "--mount", "sh", "-c",
                     'mount -t tmpfs -o size=256k tmpfs "$0" && exec "$@"', path.parent]
    server = launch.serve(nsd, *PATIENT, "--cache-file", path, "--cache-save-interval", 1,
                          prefix=on_small_disk)
    disk = Path(f"/proc/{server.pid}/root{path.parent}")
    assert answers(server) == ANSWERS
    wait_for_new_saves(server, "done")

    def fill_disk_until_a_save_fails():
        with open(disk / "filler", "ab", buffering=0) as filler, pytest.raises(OSError) as fault:
            while True:
                filler.write(bytes(4096))
        assert fault.value.errno == errno.ENOSPC
        return "No space left on device" in server.log
    wait_until(fill_disk_until_a_save_fails, "a save to fail")
    assert server.metrics()['lisfind_cache_saves_total{outcome="failed"}'] > 0
    assert gist(server.lookup("198.18.3.1")) == (LIS_16,)
    wait_until(lambda: sorted(os.listdir(disk)) == ["cache", "filler"], "no file left behind")

    copy = tmp_path_factory.mktemp("copy") / "cache"
    copy.write_bytes((disk / "cache").read_bytes())
    assert server.stop() == 0
    assert answers(launch.serve(refuser, *PATIENT, "--cache-file", copy)) == ANSWERS


def test_a_file_that_cannot_be_read_is_only_a_warning(launch, nsd, path):
    path.symlink_to(path)  # a loop, which stops root too
    server = launch.serve(nsd, *PATIENT, "--cache-file", path)
    server.wait_for_log("cannot read the cache file")
    assert answers(server) == ANSWERS


def test_a_missing_folder_is_only_a_warning(launch, nsd, path):
    server = launch.serve(nsd, *PATIENT, "--cache-file", path / "cache")
    server.wait_for_log("the cache will not be saved")
    assert answers(server) == ANSWERS


def test_a_path_that_is_no_file_is_refused(nsd, path):
    os.mkfifo(path)
    done = run("serve", "--listen", "127.0.0.1:0", "--cache-file", path, resolver=nsd)
    assert done.returncode == 2
    assert "not a regular file" in done.stderr


def look_up(resolver, path, *words):
    done = run("lookup", "--cache-file", path, *words, resolver=resolver)
    return done.stdout.split()[-1]


def test_lookup_keeps_a_cache_between_runs(nsd, refuser, path):
    assert look_up(nsd, path, "198.18.1.75") == look_up(refuser, path, "198.18.1.75") == LIS_32


@pytest.mark.parametrize("flags, expected", [
    (["--allow-host", "lis24.example.net"], LIS_24), (["--service", "LoST:https"], "not_found"),
    (["--require-dnssec"], "failed")], ids=str)
def test_a_saved_cache_never_overrules_new_settings(launch, nsd, path, flags, expected):
    save_at_exit(launch, nsd, path)
    assert look_up(nsd, path, *flags, "198.18.1.75") == expected
    assert look_up(nsd, path, "198.18.1.75") == LIS_32
