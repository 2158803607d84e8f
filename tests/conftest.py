"""Fixtures that start servers and stop them again.

`launch` keeps them for one test, and `module_launch` for all the tests of a file.
"""

import contextlib
import functools
import os
import signal
import subprocess

import pytest

pytest.register_assert_rewrite("harness")

import harness  # noqa: E402
from harness.home_network import HomeNetwork  # noqa: E402

# Run in the background or under nohup, we would hand these on to every program as ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)


class Launcher:
    """Starts servers, each in a directory of its own, and closes them in reverse order."""

    def __init__(self, tmp_path_factory, stack):
        self.directory = tmp_path_factory.mktemp
        self.stack = stack

    def start(self, server):
        """Any Daemon, or other object with start() and close()."""
        server.start()
        self.stack.callback(server.close)
        return server

    def serve(self, *arguments, **options):
        return self.start(harness.Server(self.directory("lisfind"), *arguments, **options))

    def nsd(self, zones):
        return self.start(harness.Nsd(self.directory("nsd"), zones))

    def unbound(self, upstream, **options):
        return self.start(harness.Unbound(self.directory("unbound"), upstream, **options))

    def dns_proxy(self, upstream=None):
        return self.start(harness.DnsProxy(upstream))

    def mock_lis(self, tls=None, **options):
        return self.start(harness.MockLis(tls, **options))


def launcher_fixture(name, scope):
    @pytest.fixture(name=name, scope=scope)
    def fixture(tmp_path_factory):
        with contextlib.ExitStack() as stack:
            yield Launcher(tmp_path_factory, stack)
        harness.processes.release_ports()
    return fixture


launch = launcher_fixture("launch", "function")
module_launch = launcher_fixture("module_launch", "module")
session_launch = launcher_fixture("session_launch", "session")


@pytest.fixture(scope="session")
def conformance_nsd(session_launch):
    """NSD on the conformance zones. Shared, so never stop it."""
    return session_launch.nsd(harness.conformance_zones())


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return harness.Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture
def home(launch):
    """For tests marked `namespaces`."""
    return HomeNetwork(launch)


@functools.cache
def can_make_namespaces():
    probe = "unshare --net --mount ip link add name one type veth peer name two".split()
    try:
        return subprocess.run(probe, capture_output=True).returncode == 0
    except FileNotFoundError:
        return False


def pytest_runtest_setup(item):
    if item.get_closest_marker("namespaces") and not can_make_namespaces():
        if os.environ.get("CI") == "true":
            pytest.fail("CI must be able to make network namespaces")
        pytest.skip("network namespaces cannot be made here; run as root")
