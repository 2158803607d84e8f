"""The server's own HTTP/2."""

import contextlib
import json
import shutil
import signal

import h2.connection
import h2.errors
import h2.events
import pytest

from harness import wait_until
from raw_http import (ADDRESSES, LARGE_BODY, LIS, connect, curl, limit_hits, read_to_end,
                      serve_static, serve_tls, stalled_batch, wait_for_metric)

ONE = "/v1/lis/198.18.0.1"
BODY = LARGE_BODY[:60000]


def test_http2_is_off_unless_asked_for(launch, certificates):
    secure = serve_tls(launch, certificates)
    assert curl("--http2", "--cacert", certificates.ca, secure.url + ONE)[0] == "1.1 200"
    assert curl("--http2", serve_static(launch).url + ONE)[0] == "1.1 200"


def test_http2_serves_lookups_and_batches(launch, certificates):
    plain, secure = serve_static(launch, "--http2"), serve_tls(launch, certificates, "--http2")
    # A request with a body is not upgraded.
    for server, version, flags in ((plain, "1.1", ["--http2"]),
                                   (plain, "2", ["--http2-prior-knowledge"]),
                                   (secure, "2", ["--http2", "--cacert", certificates.ca])):
        assert curl(*flags, server.url + ONE + "?format=text") == ("2 200", LIS.encode())
        status, body = curl(*flags, "--data-binary", "@-", server.url + "/v1/lis",
                            body="\n".join(ADDRESSES[:20000]).encode())
        assert status == f"{version} 200"
        assert [result["address"] for result in json.loads(body)["results"]] == ADDRESSES[:20000]
        wait_for_metric(server, "http_buffered_bytes", 0)


class Http2Client:
    def __init__(self, server):
        self.socket = connect(server)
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
    with stalled_batch(server):
        refused = client.send("/v1/lis", BODY, end=False)
        wait_until(lambda: limit_hits(server, "buffered") == 1)
        wait_for_metric(server, "http_buffered_bytes", len(LARGE_BODY))
        assert client.status(client.send(ONE)) == 200
        client.h2.end_stream(refused)
        assert client.status(refused) == 503
    wait_for_metric(server, "http_buffered_bytes", 0)

    unread = client.send("/v1/lis", BODY)
    assert client.status(unread) == 200
    assert client.status(client.send("/v1/lis", BODY)) == 503
    assert client.status(client.send(ONE)) == 200
    client.h2.reset_stream(unread)
    client.send("/v1/lis/192.0.2.1")
    wait_for_metric(server, "batches", 0)
    client.socket.close()
    wait_for_metric(server, "http_connections", 1)


def test_a_refused_http2_body_takes_no_memory_and_gets_the_usual_status(launch, tmp_path):
    (tmp_path / "tokens").write_text("secret\n")
    server = serve_static(launch, "--http2", "--max-body", "100K", "--token-file",
                          tmp_path / "tokens", headers={"Authorization": "Bearer secret"})
    client = Http2Client(server)
    stranger = client.send("/v1/lis", BODY, end=False)
    assert client.status(client.send("/healthz")) == 200
    assert server.metrics()["lisfind_http_buffered_bytes"] == 0
    client.h2.end_stream(stranger)
    assert client.status(stranger) == 401
    client.socket.close()
    for upload in (["--data-binary", "@-"], ["-X", "POST", "-T", "-"]):
        status, body = curl("--http2-prior-knowledge", "--oauth2-bearer", "secret", *upload,
                            server.url + "/v1/lis", body=LARGE_BODY)
        assert status == "2 413" and "max-body" in json.loads(body)["detail"]


def test_a_timeout_resets_only_its_own_stream(launch):
    server = serve_static(launch, "--http2", "--send-timeout-ms", 300, "--request-timeout-ms", 1000)
    client = Http2Client(server)
    for stream in (client.send("/v1/lis", BODY), client.send("/v1/lis", b"198.", end=False)):
        reset = client.wait_for(h2.events.StreamReset, stream)
        assert reset.error_code == h2.errors.ErrorCodes.CANCEL
    assert (limit_hits(server, "send_timeout"), limit_hits(server, "request_timeout")) == (1, 1)
    wait_for_metric(server, "batches", 0)
    client.h2.increment_flow_control_window(1000)
    assert client.status(client.send(ONE)) == 200
    client.socket.close()


def frame(kind, payload=b"", stream=0):
    return len(payload).to_bytes(3, "big") + bytes([kind, 0]) + stream.to_bytes(4, "big") + payload


def test_a_frame_of_an_unknown_type_is_passed_over_in_silence(launch):
    server = serve_static(launch, "--http2")
    client = Http2Client(server)
    client.socket.sendall(frame(0x42, b"new"))
    assert client.status(client.send(ONE)) == 200
    assert "frame" not in server.log
    client.socket.close()


@pytest.mark.parametrize("idle_frame", [
    frame(0, stream=1), frame(3, bytes(4), stream=1), frame(4), frame(6, bytes(8)), frame(0x42)],
    ids=["empty data", "reset", "settings", "ping", "unknown"])
def test_too_many_frames_that_ask_for_nothing_end_the_connection(launch, idle_frame):
    server = serve_static(launch, "--http2")
    client = Http2Client(server)
    client.send("/v1/lis", b"198.", end=False)
    with contextlib.suppress(ConnectionError):
        client.socket.sendall(idle_frame * 5000)
        read_to_end(client.socket)
    client.socket.close()
    assert limit_hits(server, "http2_flood") == 1


def test_a_reload_makes_an_http2_client_show_its_certificate_again(launch, certificates, tmp_path):
    server = serve_tls(launch, certificates, "--http2", "--tls-client-ca",
                       shutil.copy(certificates.ca, tmp_path), identity=certificates.client)
    server.tls.set_alpn_protocols(["h2"])
    client = Http2Client(server)
    assert client.status(client.send(ONE)) == 200
    server.signal(signal.SIGHUP)
    server.wait_for_log("reloaded")
    last = client.send(ONE)
    received = client.socket.recv(1 << 16)
    client.send(ONE)
    received += read_to_end(client.socket)
    assert frame(7, last.to_bytes(4, "big") + bytes(4)) in received, "GOAWAY"
    assert received.count(LIS.encode()) == 1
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
