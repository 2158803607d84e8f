"""The Debian package. It is installed only into a throw-away overlay of this machine."""

import re
from pathlib import Path

import pytest

from harness import Daemon, run
from installation import assert_does_the_main_job, shell

UNIT = "usr/lib/systemd/system/lisfind.service"
SETTINGS = "etc/lisfind/lisfind.conf"

# Changes to these folders go to memory, and are seen only inside the mount namespace.
OVERLAY = """
    mount -t tmpfs tmpfs "$1"
    for folder in etc usr var; do
        mkdir "$1/$folder" "$1/$folder.work"
        mount -t overlay -o "lowerdir=/$folder,upperdir=$1/$folder,workdir=$1/$folder.work" \
            overlay /$folder
    done
    mount -t tmpfs tmpfs /run
    echo ready
    exec sleep infinity
"""


@pytest.fixture(scope="module")
def package(built, tmp_path_factory):
    made = Path(shell("deploy/build-deb", cwd=built).splitlines()[-1])
    return made.rename(tmp_path_factory.mktemp("package") / made.name)


@pytest.fixture(scope="module")
def unpacked(package):
    shell('dpkg-deb --raw-extract "$1" unpacked', package, cwd=package.parent)
    return package.parent / "unpacked"


@pytest.fixture
def in_overlay(launch, tmp_path):
    """The words that run a command inside the overlay."""
    holder = launch.start(Daemon(
        ["unshare", "--mount", "bash", "-ec", OVERLAY, "bash", launch.directory("layers")],
        tmp_path / "overlay.log"))
    holder.wait_for_log("ready\n")
    return ["nsenter", "--mount", "--target", str(holder.pid)]


def test_it_depends_on_every_library_that_it_links(package, unpacked):
    depends = re.findall(r"(?:^|, )([^ ,\n]+)", shell('dpkg-deb -f "$1" Depends', package))
    needed = re.findall(r"Shared library: \[(.*)\]",
                        shell("readelf -d usr/bin/* $(find usr/lib -name '*.so*')", cwd=unpacked))
    owned = shell('dpkg-query --listfiles "$@"; find usr/lib', *depends, cwd=unpacked)
    assert needed
    assert [library for library in needed if f"/{library}\n" not in owned] == []
    assert not [name for name in depends if name.endswith("-dev")]


def test_its_program_does_the_main_job(unpacked, without_checkout, launch, conformance_nsd):
    assert_does_the_main_job(launch, conformance_nsd, unpacked / "usr/bin/lisfind")


def test_programs_built_against_it_get_no_run_path(unpacked):
    assert "rpath" not in (unpacked / "usr/lib/pkgconfig/lisfind.pc").read_text()


def test_the_settings_file_is_a_commented_conffile(unpacked):
    assert (unpacked / "DEBIAN/conffiles").read_text() == f"/{SETTINGS}\n"
    lines = (unpacked / SETTINGS).read_text().splitlines()
    assert [line for line in lines if line and line[0] not in "#;"] == [
        "cache-file = /var/lib/lisfind/cache"]
    assert any("cache-size" in line for line in lines)


def test_systemd_rates_the_unit_as_well_confined(unpacked):
    report = shell('systemd-analyze security --offline=true --threshold=15 "$1"', unpacked / UNIT)
    assert "Overall exposure level" in report


@pytest.mark.namespaces
def test_install_upgrade_and_purge(package, without_checkout, in_overlay, launch, conformance_nsd):
    def inside(script):
        return shell(script, package, prefix=in_overlay)

    inside('dpkg --path-include="*" --install "$1"')
    assert inside(f"systemd-analyze verify /{UNIT} 2>&1") == ""
    assert inside("systemctl --root=/ is-enabled lisfind") == "enabled\n"
    assert "liblisfind.so.1" in inside("ldconfig -p")

    # What systemd would do before it starts the unit.
    inside("install -d -o lisfind -m 700 /var/lib/lisfind")
    as_service = [*in_overlay, "setpriv", "--reuid=lisfind", "--regid=lisfind", "--clear-groups"]
    installed = {"program": "/usr/bin/lisfind", "prefix": as_service}
    assert_does_the_main_job(launch, conformance_nsd, **installed)
    settings = ("--config", f"/{SETTINGS}")
    assert run("check", *settings, resolver=conformance_nsd, **installed).returncode == 0
    server = launch.serve(conformance_nsd, *settings, **installed)
    assert server.lookup("192.0.2.75")["status"] == "found"
    assert server.stop() == 0
    assert inside("stat -c '%U %a' /var/lib/lisfind/cache") == "lisfind 600\n"

    inside(f'echo "cache-size = 64M" >>/{SETTINGS}; systemctl --root=/ disable lisfind')
    inside('dpkg --install "$1"')
    assert inside(f"tail -n 1 /{SETTINGS}") == "cache-size = 64M\n"
    assert inside("systemctl --root=/ is-enabled lisfind || true") == "disabled\n"

    inside("dpkg --purge lisfind")
    assert inside("find /etc /usr/bin /usr/lib /var/lib -maxdepth 4 -name '*lisfind*'") == ""
