"""Tokens, client ranges, TLS and HTTP/2."""

import json
import shutil
import signal
import socket
import ssl
import subprocess
import time

import h2.connection
import h2.events
import pytest

from harness import PROGRAM, Certificates, Daemon, environment, free_port, run, wait_until
from raw_http import (ADDRESSES, LARGE_BODY, LIS, assert_problem, connect, exchange, get, head,
                      limit_hits, read_reply, read_to_end, serve_static, stalled_batch,
                      wait_for_metric)

ONE = "/v1/lis/198.18.0.1"


def tls_flags(identity):
    return "--tls-cert", identity.cert, "--tls-key", identity.key


def serve_tls(launch, certificates, *flags, identity=None):
    return serve_static(launch, *tls_flags(certificates.server), *flags,
                        tls=certificates.client_context(identity))


@pytest.fixture(scope="module")
def secure(module_launch, certificates):
    return serve_tls(module_launch, certificates)


@pytest.fixture(scope="module")
def strangers(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("strangers"))


def curl(*arguments, body=b"", prefix=()):
    command = [*prefix, "curl", "-q", "-sS", "-w", "%{stderr}%{http_version} %{http_code}"]
    done = subprocess.run([str(word) for word in (*command, *arguments)], input=body,
                          capture_output=True, env=environment(), timeout=120)
    return done.stderr.decode(), done.stdout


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


def test_http2_is_off_unless_asked_for(launch, secure, certificates):
    assert curl("--http2", "--cacert", certificates.ca, secure.url + ONE)[0] == "1.1 200"
    assert curl("--http2", serve_static(launch).url + ONE)[0] == "1.1 200"


def test_http2_serves_lookups_and_batches(launch, certificates):
    plain, secure = serve_static(launch, "--http2"), serve_tls(launch, certificates, "--http2")
    # curl 7.88 fails when more than 32 KiB follow the 101 of an upgrade in one read.
    for server, count, flags in ((plain, 100, ["--http2"]),
                                 (plain, 20000, ["--http2-prior-knowledge"]),
                                 (secure, 20000, ["--http2", "--cacert", certificates.ca])):
        assert curl(*flags, server.url + ONE + "?format=text") == ("2 200", LIS.encode())
        status, body = curl(*flags, "--data-binary", "@-", server.url + "/v1/lis",
                            body="\n".join(ADDRESSES[:count]).encode())
        assert status == "2 200"
        assert [result["address"] for result in json.loads(body)["results"]] == ADDRESSES[:count]
        wait_for_metric(server, "http_buffered_bytes", 0)


class Http2Client:
    def __init__(self, server):
        self.socket = server.socket()
        self.h2 = h2.connection.H2Connection()
        self.h2.initiate_connection()
        self.events = []
        self.wait_for(h2.events.RemoteSettingsChanged)
        self.wait_for(h2.events.SettingsAcknowledged)

    def wait_for(self, kind, stream=None):
        while True:
            for event in self.events:
                if isinstance(event, kind) and getattr(event, "stream_id", None) == stream:
                    return event
            self.socket.sendall(self.h2.data_to_send())
            received = self.socket.recv(1 << 16)
            assert received, "the server closed the connection"
            self.events += self.h2.receive_data(received)

    def send(self, path, body=None, end=True):
        stream = self.h2.get_next_available_stream_id()
        self.h2.send_headers(stream, [(":method", "POST" if body else "GET"), (":path", path),
                                      (":scheme", "http"), (":authority", "test")], not body)
        for start in range(0, len(body or b""), 16384):
            self.h2.send_data(stream, body[start:start + 16384], end and start + 16384 >= len(body))
        self.socket.sendall(self.h2.data_to_send())
        return stream

    def status(self, stream):
        return int(dict(self.wait_for(h2.events.ResponseReceived, stream).headers)[b":status"])


def test_http2_streams_are_bounded_and_freed(launch):
    server = serve_static(launch, "--http2", "--max-buffered", "100K")
    client = Http2Client(server)
    body = LARGE_BODY[:60000]
    with stalled_batch(server):
        client.send("/v1/lis", body, end=False)
        wait_until(lambda: limit_hits(server, "buffered") == 1)
    wait_for_metric(server, "http_buffered_bytes", 0)
    client.socket.close()

    client = Http2Client(server)
    unread = client.send("/v1/lis", body)
    assert client.status(unread) == 200
    assert client.status(client.send("/v1/lis", body)) == 503
    assert client.status(client.send(ONE)) == 200
    client.h2.reset_stream(unread)
    client.send("/v1/lis/192.0.2.1")
    wait_for_metric(server, "batches", 0)
    client.socket.close()
    wait_for_metric(server, "http_connections", 1)


def test_an_http2_client_that_grants_no_window_is_cut_off(launch):
    server = serve_static(launch, "--http2", "--send-timeout-ms", 300)
    client = Http2Client(server)
    client.send("/v1/lis", LARGE_BODY[:60000])
    wait_until(lambda: limit_hits(server, "send_timeout") == 1)
    wait_for_metric(server, "batches", 0)
    client.socket.close()


def test_a_drain_tells_http2_clients_and_finishes_their_requests(launch):
    server = serve_static(launch, "--http2")
    client = Http2Client(server)
    client.send("/v1/lis/192.0.2.1?deadline_ms=1500")
    assert client.status(client.send(ONE)) == 200
    server.process.terminate()
    rest = read_to_end(client.socket)
    assert b"graceful shutdown" in rest and b'"reason":"timeout"' in rest
    assert server.process.wait(30) == 0
    client.socket.close()
