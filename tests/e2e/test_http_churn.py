"""Clients of every kind that break off at random, with reloads and a stop in the midst. The harness
checks that the server ends with status 0 and no sanitizer report."""

import concurrent.futures
import contextlib
import random
import signal
import socket
import struct
import time

import h2.connection
import pytest

from raw_http import ADDRESSES, LIS, connect, get, head, serve_static, wait_for_metric

BODY = "\n".join(ADDRESSES[:4000]).encode()
WAITS = "/v1/lis/192.0.2.1?deadline_ms=20"
HTTP1 = [get("/v1/lis/198.18.0.1"), get(WAITS), get("/"), head(len(BODY)) + BODY,
         head(len(BODY), "/v1/lis", "Expect: 100-continue") + BODY, head(10 ** 9) + BODY,
         head(9, "/v1/lis?deadline_ms=20") + b"192.0.2.9", head(len(BODY), "/nowhere") + BODY,
         head(len(BODY), version="1.0") + BODY, b"POST /v1/lis HTTP/1.1\r\n"
         b"Transfer-Encoding: chunked\r\n\r\n3\r\n::1\r\nbroken\r\n",
         get(WAITS, "Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: ")]


def http2_bytes(dice):
    client = h2.connection.H2Connection()
    client.initiate_connection()
    for stream in (1, 3, 5, 7):
        method, path = dice.choice([("GET", WAITS), ("POST", "/v1/lis"), ("GET", "/metrics")])
        client.send_headers(stream, [(":method", method), (":path", path), (":scheme", "http"),
                                     (":authority", "test")], method == "GET")
        if method == "POST":
            client.send_data(stream, BODY[:16000], dice.random() < 0.8)
        if dice.random() < 0.3:
            client.reset_stream(stream)
    return client.data_to_send()


def misbehave(server, seed):
    dice = random.Random(seed)
    sent = http2_bytes(dice) if dice.random() < 0.3 else b"".join(dice.choices(HTTP1, k=3))
    with contextlib.suppress(OSError), connect(server, window=4096) as client:
        client.settimeout(0.03)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER,
                          struct.pack("ii", dice.randrange(2), 0))
        client.sendall(sent[:dice.choice([len(sent), dice.randrange(len(sent))])])
        if dice.random() < 0.2:
            socket.socket.sendall(client, dice.randbytes(40))  # beneath TLS
        if dice.random() < 0.2:
            client.shutdown(socket.SHUT_WR)
        for _ in range(dice.randrange(4)):
            client.recv(1 << 16)
        time.sleep(dice.choice([0, 0, 0.002]))


@pytest.mark.threaded
@pytest.mark.parametrize("secure", [False, True])
def test_clients_that_break_off_leave_nothing_behind(launch, certificates, secure):
    tls = ("--tls-cert", certificates.server.cert, "--tls-key", certificates.server.key)
    server = serve_static(launch, "--http2", "--workers", 2, "--max-buffered", "200K",
                          "--max-batches", 4, "--send-timeout-ms", 200, *(tls if secure else ()),
                          tls=certificates.client_context() if secure else None)
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        for number, _ in enumerate(pool.map(misbehave, [server] * 300, range(300))):
            if number % 100 == 0:
                server.signal(signal.SIGHUP)
                assert server.lookup("198.18.0.1")["lis"] == LIS
        wait_for_metric(server, "http_connections", 1)
        wait_for_metric(server, "batches", 0)
        wait_for_metric(server, "http_buffered_bytes", 0)
        for number, _ in enumerate(pool.map(misbehave, [server] * 100, range(300, 400))):
            if number == 50:
                server.process.terminate()
    assert server.process.wait(30) == 0
    assert "cut off" not in server.log
