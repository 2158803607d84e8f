"""Tokens, client ranges and TLS."""

import shutil
import signal
import socket
import ssl
import subprocess
import time

import pytest

from harness import PROGRAM, Certificates, Daemon, environment, free_port, run
from raw_http import (ADDRESSES, LARGE_BODY, LIS, assert_problem, connect, curl, exchange, get,
                      head, read_reply, read_to_end, serve_static, serve_tls, stalled_batch,
                      tls_flags, wait_for_metric)

ONE = "/v1/lis/198.18.0.1"


@pytest.fixture(scope="module")
def secure(module_launch, certificates):
    return serve_tls(module_launch, certificates)


@pytest.fixture(scope="module")
def strangers(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("strangers"))


def test_tokens_guard_all_but_the_probes_and_the_page(launch, tmp_path):
    (tmp_path / "tokens").write_bytes(b"\xef\xbb\xbf# proxies\r\nfirst\r\n\r\n  second  ")
    port = free_port()
    server = serve_static(launch, "--token-file", tmp_path / "tokens", "--max-client-batches", 1,
                          "--admin-listen", f"127.0.0.1:{port}")
    for given in ("Bearer first", "bearer  second"):
        assert server.get(ONE, headers={"Authorization": given}).status == 200
    for given in ("", "Bearer", "Bearer firs", "Bearer firsts", "Basic first", "Bearer # proxies"):
        assert_problem(server.get(ONE, headers={"Authorization": given}), 401, "token")
    for reply in (server.get("/metrics"), server.get("/v1/domain/example.net"),
                  server.post("/v1/held", "<a/>"), server.post("/v1/lis", LARGE_BODY * 8)):
        assert_problem(reply, 401, "token")
        assert reply.headers["WWW-Authenticate"].startswith("Bearer ")
    assert server.get(ONE + "?format=text").body == b""
    assert {server.get(path).status for path in ("/healthz", "/readyz", "/")} == {200}
    with connect(server) as client:
        assert exchange(client, head(1000000)).status == 401, "before any of the body"
    with socket.create_connection(("127.0.0.1", port)) as admin:
        assert exchange(admin, head(0, "/v1/cache/flush?prefix=all")).status == 401
    with stalled_batch(server, "Authorization: Bearer first"):
        assert [server.post("/v1/lis", "", headers={"Authorization": f"Bearer {token}"}).status
                for token in ("first", "second")] == [429, 200]
    assert "first" not in server.log


@pytest.mark.parametrize("encoding, line_end", [
    ("utf-8", "\r"), ("utf-16", "\r\n"), ("utf-16-be", "\r"), ("utf-16-le", "\n")])
def test_a_token_file_is_read_as_editors_save_it(launch, tmp_path, encoding, line_end):
    (tmp_path / "tokens").write_bytes(
        line_end.join(["# Zürich", "first", "", "second", ""]).encode(encoding))
    server = serve_static(launch, "--token-file", tmp_path / "tokens")
    assert [server.get(ONE, headers={"Authorization": f"Bearer {token}"}).status
            for token in ("first", "second", "third")] == [200, 200, 401]


def test_client_ranges_apply_and_reload_on_open_connections(launch, tmp_path):
    config = tmp_path / "lisfind.conf"
    config.write_text("allow-client = 127.0.0.0/31\n")
    server = serve_static(launch, "--config", config, "--max-connections", 3)
    outsiders = [connect(server, "127.0.0.2") for _ in range(6)]
    with connect(server) as insider:
        assert exchange(insider, get(ONE)).status == 200
        for each in outsiders:
            each.close()
        for path, status in ((ONE, 403), ("/", 403), ("/metrics", 403), ("/healthz", 200)):
            with connect(server, "127.0.0.2") as client:
                assert exchange(client, get(path)).status == status
        config.write_text("allow-client = 127.0.0.2\n")
        server.signal(signal.SIGHUP)
        server.wait_for_log("reloaded")
        assert_problem(exchange(insider, get(ONE)), 403, "ranges")
    with connect(server, "127.0.0.2") as client:
        assert exchange(client, get(ONE)).status == 200


def test_bad_access_settings_are_refused(certificates, tmp_path):
    def check(*flags):
        return run("check", *flags, resolver="127.0.0.1:9")

    empty, tokens = tmp_path / "empty", tmp_path / "tokens"
    empty.write_text("# nobody\n")
    tokens.write_text("secret\n")
    (tmp_path / "binary").write_bytes(b"secret\0\n")
    tls = tls_flags(certificates.server)
    mutual = (*tls, "--tls-client-ca", certificates.ca)
    for flags, cause in [
            (("--listen", "0.0.0.0:1"), "--allow-anyone"),
            (("--listen", "[::]:1", *tls), "--allow-anyone"),
            (("--admin-listen", "192.0.2.1:1", *mutual), "--allow-anyone"),
            (("--listen", "7216"), "127.0.0.1:7216"),
            (("--listen", "127.0.0.1:65536"), "65536"),
            (("--allow-client", "nonsense"), "nonsense"),
            (("--token-file", empty), "no token"),
            (("--token-file", tmp_path / "binary"), "--token-file"),
            (("--token-file", tmp_path / "missing"), "No such file"),
            (tls[:2], "--tls-key"), (mutual[4:], "--tls-cert"),
            ((*tls[:3], certificates.client.key), "mismatch"),
            ((*tls, "--tls-client-ca", empty), "--tls-client-ca")]:
        done = check(*flags)
        assert done.returncode == 2 and cause in done.stderr, flags
    for guard in (("--allow-anyone",), ("--token-file", tokens), mutual,
                  ("--allow-client", "192.0.2.0/24")):
        assert check("--listen", "0.0.0.0:1", *guard).returncode == 0


def test_a_port_is_never_shared_with_another_server(launch):
    first = serve_static(launch, "--workers", 2)
    second = run("serve", "--listen", first.address, "--workers", 2, resolver="127.0.0.1:9")
    assert second.returncode == 2 and f"{first.address}: Address already in use" in second.stderr


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_tls_is_1_2_or_later(secure, certificates):
    def ask(version):
        context = certificates.client_context()
        context.set_ciphers("ALL:@SECLEVEL=0")
        context.minimum_version = context.maximum_version = version
        with context.wrap_socket(secure.socket(), server_hostname="localhost") as client:
            return exchange(client, get(ONE)).json()["lis"]

    assert ask(ssl.TLSVersion.TLSv1_2) == ask(ssl.TLSVersion.TLSv1_3) == LIS
    denied = 'http_denied_total{cause="tls"}'
    before = secure.metrics()[f"lisfind_{denied}"]
    with pytest.raises(OSError):
        ask(ssl.TLSVersion.TLSv1_1)
    wait_for_metric(secure, denied, before + 1)


def test_mutual_tls_needs_a_certificate_but_not_for_probes(launch, certificates, strangers):
    server = serve_tls(launch, certificates, "--tls-client-ca", certificates.ca,
                       identity=certificates.client)
    with connect(server) as client:
        assert exchange(client, get(ONE)).status == 200
        session = client.session
    with server.tls.wrap_socket(server.socket(), server_hostname="localhost",
                                session=session) as client:
        assert exchange(client, get(ONE)).status == 200 and client.session_reused
    server.tls = certificates.client_context()
    for path in (ONE, "/metrics", "/"):
        assert_problem(server.get(path), 403, "certificate")
    assert server.get("/readyz").status == 200
    server.tls = certificates.client_context(strangers.client)
    with pytest.raises(OSError):
        server.get(ONE)


@pytest.mark.threaded
def test_certificates_reload_without_losing_a_connection(launch, certificates, strangers, tmp_path):
    live = certificates.server._make([tmp_path / "cert", tmp_path / "key"])
    for source, target in zip(certificates.server, live):
        shutil.copy(source, target)
    server = serve_static(launch, *tls_flags(live), "--workers", 2,
                          tls=certificates.client_context())
    with connect(server) as established, server.socket() as not_yet_spoken:
        wait_for_metric(server, "http_connections", 3)
        shutil.copy(strangers.server.cert, live.cert)
        server.signal(signal.SIGHUP)
        server.wait_for_log("reload failed")
        assert server.get(ONE).status == 200
        shutil.copy(strangers.server.key, live.key)
        server.signal(signal.SIGHUP)
        server.wait_for_log("reloaded")
        old, server.tls = server.tls, strangers.client_context()
        assert {server.get(ONE).status for _ in range(8)} == {200}
        assert exchange(established, get(ONE)).status == 200
        with old.wrap_socket(not_yet_spoken, server_hostname="localhost") as late:
            assert exchange(late, get(ONE)).status == 200


def test_a_withdrawn_client_authority_ends_connections_and_sessions(
        launch, certificates, strangers, tmp_path):
    authority = shutil.copy(certificates.ca, tmp_path / "ca")
    server = serve_tls(launch, certificates, "--tls-client-ca", authority,
                       identity=certificates.client)
    with connect(server) as established:
        assert exchange(established, get(ONE)).status == 200
        session = established.session
        shutil.copy(strangers.ca, authority)
        server.signal(signal.SIGHUP)
        server.wait_for_log("reloaded")
        assert exchange(established, get(ONE)).headers["Connection"] == "close"
    with pytest.raises(OSError):
        with server.tls.wrap_socket(server.socket(), server_hostname="localhost",
                                    session=session) as resumed:
            exchange(resumed, get(ONE))
    server.tls = certificates.client_context(strangers.client)
    assert server.get(ONE).status == 200


@pytest.mark.parametrize("dates", [
    ["-crldays", "1"],
    ["-crl_lastupdate", "20200101000000Z", "-crl_nextupdate", "20200102000000Z"]])
def test_a_revoked_certificate_is_refused_and_others_are_not(
        launch, certificates, strangers, tmp_path, dates):
    revoked = certificates.issue("revoked", "revoked.example.net")
    (tmp_path / "index").touch()
    (tmp_path / "conf").write_text("[own]\ndatabase = index\ndefault_md = sha256\n"
                                   "crl_extensions = list\n[list]\nauthorityKeyIdentifier = keyid")
    for action in (["-revoke", revoked.cert], ["-gencrl", *dates, "-out", "list"]):
        subprocess.run(["openssl", "ca", "-config", "conf", "-name", "own", *action,
                        "-cert", certificates.ca, "-keyfile", certificates.ca.with_suffix(".key")],
                       cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "ca").write_text("".join(
        path.read_text() for path in (certificates.ca, strangers.ca, tmp_path / "list")))
    server = serve_tls(launch, certificates, "--tls-client-ca", tmp_path / "ca")
    for identity in (certificates.client, strangers.client):
        server.tls = certificates.client_context(identity)
        assert server.get(ONE).status == 200
    server.tls = certificates.client_context(revoked)
    with pytest.raises(OSError):
        server.get(ONE)


@pytest.mark.namespaces
def test_one_ipv6_listener_takes_both_families_under_their_own_ranges(launch, tmp_path):
    (tmp_path / "table").write_text(f"198.18.0.0/16,{LIS}\n")
    server = launch.start(Daemon(
        ["unshare", "--net", "sh", "-ec", 'ip link set lo up; exec "$@"', "sh", PROGRAM, "serve",
         "--listen", "[::]:7216", "--resolver", "[::1]:9", "--override", tmp_path / "table",
         "--allow-client", "::1/128", "--allow-client", "127.0.0.2/32"],
        tmp_path / "log", env=environment()))
    server.wait_for_log("message=ready")
    inside = ("nsenter", "--net", "--target", server.pid)
    assert [curl("--interface", source, f"http://{host}:7216{ONE}", prefix=inside)[0]
            for source, host in [("::1", "[::1]"), ("127.0.0.2", "127.0.0.1"),
                                 ("127.0.0.3", "127.0.0.1")]] == ["1.1 200", "1.1 200", "1.1 403"]


class HandDrivenTls:
    """A TLS client that leaves to the test how its ciphertext goes out. The last flight of its
    handshake is still in `outgoing`."""

    def __init__(self, server, context=None):
        self.socket = server.socket()
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.incoming, self.outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self.tls = (context or server.tls).wrap_bio(self.incoming, self.outgoing,
                                                    server_hostname="localhost")
        self.pump(self.tls.do_handshake)

    def pump(self, step):
        while True:
            try:
                return step()
            except ssl.SSLWantReadError:
                self.socket.sendall(self.outgoing.read())
                received = self.socket.recv(1 << 16)
                assert received, "the server closed the connection"
                self.incoming.write(received)


@pytest.mark.parametrize("piece", [8192, 16384])
def test_tls_uploads_survive_reads_that_exactly_fill_the_buffer(secure, piece):
    body = "\n".join(ADDRESSES[:8000]).encode()
    client = HandDrivenTls(secure)
    client.socket.sendall(client.outgoing.read())
    client.tls.write(head(len(body)) + body)
    while client.outgoing.pending:
        time.sleep(0.02)
        client.socket.sendall(client.outgoing.read(piece))
    assert client.pump(client.tls.read).startswith(b"HTTP/1.1 200 ")
    client.socket.close()


def test_a_reply_that_cannot_be_encrypted_ends_only_its_connection(secure):
    """h2o ignores a bad record that comes with the handshake, and its next SSL_write fails."""
    for request in (get(ONE), head(10) + b"198.18.0.1"):
        client = HandDrivenTls(secure)
        client.tls.write(request)
        client.socket.sendall(client.outgoing.read() + b"\x17\x03\x03\x00\x20" + bytes(32))
        read_to_end(client.socket)
        client.socket.close()
        assert secure.get(ONE).status == 200


def test_an_unchunked_tls_stream_may_end_in_an_empty_piece(secure):
    """UTF-16 is read a second time, so the comments outlast the results."""
    body = ("\n".join(ADDRESSES[:1000]) + "\n# more" * 1500000).encode("utf-16")
    with connect(secure) as client:
        client.sendall(head(len(body), version="1.0") + body)
        assert len(read_reply(client).ndjson()) == 1000


def test_a_large_batch_streams_over_tls(secure):
    assert [result["address"] for result in secure.batch(ADDRESSES)] == ADDRESSES
    stalled_batch(secure).close()
    wait_for_metric(secure, "batches", 0)
