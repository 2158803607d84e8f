"""The client certificate that verification and the relay show to a LIS."""

import shutil
import signal

import pytest

from harness import PROGRAM, Daemon, environment, naptr, run, zone
from harness.held_schema import held_request

NAMED, UNNAMED, REDIRECTED, BELOW = "192.0.2.1", "192.0.2.2", "192.0.2.3", "192.0.2.4"
MOCKS_ONLY = ("--verify-allow-range", "127.0.0.1/32", "--verify-timeout-ms", "20000")
HOSTS = ("--lis-cert-host", "LIS.example.net", "--lis-cert-host", "*.isp.example.net")


@pytest.fixture(scope="module")
def lis(module_launch, certificates):
    """One server with several names, so that a connection could wrongly be shared among them."""
    names = "lis.example.net", "other.example.net", "a.isp.example.net"
    mock = module_launch.mock_lis(tls=certificates.issue("shared", *names),
                                  client_ca=certificates.ca)
    named, unnamed, below = (f"https://{name}:{mock.port}/" for name in names)
    mock.reply(status=307, headers={"Location": unnamed}, path="/away")
    mock.nsd = module_launch.nsd({".": zone(
        naptr(NAMED, named), naptr(UNNAMED, unnamed), naptr(REDIRECTED, named + "away"),
        naptr(BELOW, below), *(f"{name}. A 127.0.0.1" for name in names))})
    return mock


def shown_by_relay(server, lis, address):
    lis.requests.clear()
    reply = server.post("/v1/held?relay=true&deadline_ms=20000",
                        held_request(f'<ip v="4">{address}</ip>'))
    assert reply.status == 200
    return [request.client for request in lis.requests]


def reload(server, outcome, count=1):
    server.signal(signal.SIGHUP)
    server.wait_for_log(outcome, count)


@pytest.mark.threaded
def test_it_is_shown_only_to_named_hosts_and_reloads(launch, lis, certificates, tmp_path):
    cert, key, config = tmp_path / "cert", tmp_path / "key", tmp_path / "config"
    shutil.copy(certificates.client.cert, cert)
    shutil.copy(certificates.client.key, key)
    config.write_text(f"lis-cert = {cert}\nlis-key = {key}\n"
                      "lis-cert-host = LIS.example.net\nlis-cert-host = *.isp.example.net\n")
    server = launch.serve(lis.nsd, "--allow-relay", *MOCKS_ONLY, "--workers", 1,
                          "--verify-ca", certificates.ca, "--config", config)
    assert [shown_by_relay(server, lis, each) for each in (NAMED, UNNAMED, REDIRECTED, BELOW)] == [
        ["client"], [None], ["client", None], ["client"]]

    renewed = certificates.issue("renewed", "client.example.net")
    shutil.copy(renewed.cert, cert)
    reload(server, "does not belong to the certificate")
    assert shown_by_relay(server, lis, NAMED) == ["client"]
    kept_port = lis.requests[0].source_port
    assert shown_by_relay(server, lis, NAMED) and lis.requests[0].source_port == kept_port

    shutil.copy(renewed.key, key)
    reload(server, "message=reloaded")
    assert shown_by_relay(server, lis, NAMED) == ["renewed"]

    config.write_text("")
    reload(server, "message=reloaded", 2)
    assert shown_by_relay(server, lis, NAMED) == [None]


def test_verification_shows_it_too_from_one_file(lis, certificates, tmp_path):
    both = tmp_path / "both.pem"
    both.write_text(certificates.client.key.read_text() + certificates.client.cert.read_text())
    lis.requests.clear()
    done = run("lookup", "--verify", *MOCKS_ONLY, "--deadline-ms", 20000, "--lis-cert", both,
               *HOSTS, "--verify-ca", certificates.ca, NAMED, UNNAMED, resolver=lis.nsd)
    assert done.returncode == 0
    assert {request.headers["Host"].split(".")[0]: request.client for request in lis.requests} == {
        "lis": "client", "other": None}


def test_bad_credentials_are_refused_at_the_start(lis, certificates):
    cert, key = certificates.client
    for flags, cause in [
            (("--lis-cert", cert, "--lis-key", key), "needs --lis-cert-host"),
            (HOSTS, "need --lis-cert"),
            (("--lis-cert", cert, *HOSTS), "no unencrypted PEM key"),
            (("--lis-cert", key, *HOSTS), "no PEM certificate"),
            (("--lis-cert", f"{cert}.none", *HOSTS), "No such file"),
            (("--lis-cert", cert, "--lis-key", key, "--lis-cert-host", "*"), "is not like")]:
        done = run("check", "--allow-relay", *flags, resolver=lis.nsd)
        assert done.returncode == 2 and cause in done.stderr


def test_a_relay_that_holds_one_is_never_open_to_anyone(lis, certificates):
    """`check` judges the settings as `serve` does, and binds nothing."""
    def check(*flags):
        return run("check", "--listen", "192.0.2.1:7216", "--allow-anyone", *flags,
                   resolver=lis.nsd)
    holding = ("--lis-cert", certificates.client.cert, "--lis-key", certificates.client.key, *HOSTS)
    done = check("--allow-relay", *holding)
    assert done.returncode == 2 and "even with --allow-anyone" in done.stderr
    assert check("--allow-relay", *holding, "--allow-client", "192.0.2.0/24").returncode == 0
    assert check("--allow-verify", *holding).returncode == check("--allow-relay").returncode == 0


class Isolated(Daemon):
    def ready(self):
        return "message=ready" in self.log


@pytest.mark.namespaces
def test_nor_does_a_start_or_a_reload_open_it(launch, certificates, tmp_path):
    """In an empty network namespace, where listening on every address reaches nobody."""
    config = tmp_path / "config"
    holding = (f"lis-cert = {certificates.client.cert}\nlis-key = {certificates.client.key}\n"
               "lis-cert-host = lis.example.net\n")
    isolated = ("unshare", "--net")
    serve = ("serve", "--resolver", "127.0.0.1", "--listen", "0.0.0.0:7216", "--allow-anyone",
             "--config", config)
    config.write_text("allow-relay = true\n" + holding)
    done = run(*serve, prefix=isolated)
    assert done.returncode != 0 and "even with --allow-anyone" in done.stderr

    config.write_text("allow-relay = true\n")
    server = launch.start(Isolated([*isolated, PROGRAM, *serve], tmp_path / "log",
                                   env=environment()))
    config.write_text(holding)  # the running relay stays on, as that setting needs a restart
    reload(server, "even with --allow-anyone")
    config.write_text(holding + "allow-client = 192.0.2.0/24\n")
    reload(server, "message=reloaded")
    config.write_text(holding)
    reload(server, "even with --allow-anyone", 2)
