"""Streaming, clients that misbehave, and each limit of the HTTP service."""

import contextlib
import json
import socket
import struct
import time

import pytest

from harness import free_port, wait_until
from raw_http import (ADDRESSES, LARGE_BODY, LIS, assert_problem, connect, exchange, get, head,
                      limit_hits, read_reply, read_to_end, serve_static, stalled_batch,
                      wait_for_metric)

FOUND = 'lisfind_results_total{status="found"}'
ONE = "/v1/lis/198.18.0.1"


def addresses_in(ndjson):
    return [json.loads(line)["address"] for line in ndjson.splitlines()]


def test_a_batch_waits_for_its_reader_and_lookups_go_on(launch):
    server = serve_static(launch)
    with stalled_batch(server) as reply:
        wait_until(lambda: server.metrics()[FOUND] == server.metrics()[FOUND], "a standstill")
        assert server.metrics()[FOUND] < len(ADDRESSES) / 2
        assert server.lookup("198.18.0.1")["lis"] == LIS
        assert addresses_in(reply.read()) == ADDRESSES
    wait_for_metric(server, "batches", 0)
    wait_for_metric(server, "http_buffered_bytes", 0)
    assert server.metrics()["lisfind_batches_abandoned_total"] == 0


def test_http_1_0_gets_a_stream_that_ends_with_the_connection(launch):
    with connect(serve_static(launch)) as client:
        client.sendall(head(len(LARGE_BODY), "/v1/lis?format=ndjson", "Connection: keep-alive",
                            version="1.0") + LARGE_BODY)
        assert addresses_in(read_to_end(client).split(b"\r\n\r\n")[1]) == ADDRESSES


@pytest.mark.threaded
def test_a_client_that_leaves_frees_its_work(launch):
    server = serve_static(launch, "--workers", 2)
    stalled_batch(server).close()
    waits_for_dns = b"192.0.2.1\n"
    for request in (head(len(LARGE_BODY)) + LARGE_BODY[:100000], get("/v1/lis/192.0.2.2"),
                    head(len(waits_for_dns)) + waits_for_dns):
        with connect(server) as client:
            client.sendall(request)
            wait_until(lambda: server.metrics()["lisfind_http_connections"] >= 2)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    wait_for_metric(server, "http_connections", 1)
    wait_for_metric(server, "batches", 0)
    wait_for_metric(server, "http_buffered_bytes", 0)
    assert server.metrics()["lisfind_batches_abandoned_total"] >= 1


def test_too_large_a_request_gets_413_however_it_is_sent(launch):
    server = serve_static(launch, "--max-body", 1000, "--max-addresses", 3)
    fits = b"198.18.0.1\n".ljust(1000, b"\n")
    for send in (bytes, lambda body: iter([body])):
        assert server.post("/v1/lis", send(fits)).status == 200
        for body in (fits + b"\n", fits + b"\n\n", LARGE_BODY * 8):
            assert_problem(server.post("/v1/lis", send(body)), 413, "1000 bytes")
    assert len(server.batch(ADDRESSES[:3])) == 3
    assert_problem(server.post("/v1/lis", "\n".join(ADDRESSES[:4])), 413, "max-addresses")
    assert (limit_hits(server, "body"), limit_hits(server, "addresses")) == (6, 1)


@pytest.mark.threaded
def test_large_bodies_share_a_budget_and_small_ones_are_free(launch):
    server = serve_static(launch, "--max-buffered", "1M", "--workers", 2)
    with stalled_batch(server):
        with connect(server) as client:
            assert_problem(exchange(client, head(500000)), 503, "max-buffered")
        assert_problem(server.post("/v1/lis", iter([LARGE_BODY])), 503, "max-buffered")
        assert len(server.batch(ADDRESSES[:100])) == 100
        assert limit_hits(server, "buffered") == 2
    wait_for_metric(server, "http_buffered_bytes", 0)
    assert len(server.batch(ADDRESSES[:10000])) == 10000


def test_connections_past_the_limit_get_503_but_probes_and_the_operator_get_in(launch):
    port = free_port()
    server = serve_static(launch, "--max-connections", 2, "--admin-listen", f"127.0.0.1:{port}")
    with contextlib.ExitStack() as stack:
        def admitted():
            client = stack.enter_context(connect(server))
            return exchange(client, get(ONE)).status == 200 and client
        held = [wait_until(admitted), wait_until(admitted)]
        assert_problem(server.get(ONE), 503, "max-connections")
        assert server.get("/healthz").status == 200
        silent = [stack.enter_context(connect(server)) for _ in range(60)]
        assert_problem(read_reply(silent[-1]), 503, "max-connections")
        with socket.create_connection(("127.0.0.1", port)) as admin:
            assert 'limit="connections"} 0' not in exchange(admin, get("/metrics")).text
        assert read_to_end(silent[0]) == b""
        assert [exchange(client, get(ONE)).status for client in held] == [200, 200]
    wait_until(lambda: server.get(ONE).status == 200)


@pytest.mark.threaded
def test_batches_past_a_quota_are_refused_and_single_lookups_never(launch):
    server = serve_static(launch, "--max-batches", 2, "--max-client-batches", 1, "--workers", 2)
    for _ in range(20):
        assert len(server.batch(ADDRESSES[:2])) == 2
    with stalled_batch(server):
        assert_problem(server.post("/v1/lis", "198.18.0.1"), 429, "max-client-batches")
        with stalled_batch(server, source="127.0.0.2"), connect(server, "127.0.0.3") as third:
            assert_problem(exchange(third, head(len(LARGE_BODY))), 503, "max-batches")
            assert server.get(ONE).status == 200
    wait_for_metric(server, "batches", 0)
    assert len(server.batch(ADDRESSES[:2])) == 2
    assert (limit_hits(server, "client_batches"), limit_hits(server, "batches")) == (1, 1)


def test_a_client_past_its_rate_is_told_how_long_to_wait(launch):
    server = serve_static(launch, "--client-address-rate", 10)
    assert len(server.batch(ADDRESSES[:10000])) == 10000
    refused = server.post("/v1/lis", "198.18.0.1")
    assert_problem(refused, 429, "client-address-rate")
    assert 900 < int(refused.headers["Retry-After"]) <= 1000
    assert server.get(ONE).status == 200
    with connect(server, "127.0.0.2") as other:
        assert exchange(other, head(10) + b"198.18.0.1").status == 200


def test_silent_and_slow_senders_are_closed(launch):
    server = serve_static(launch, "--request-timeout-ms", 1500, "--idle-timeout-ms", 300)
    with connect(server) as silent, connect(server) as slow, connect(server) as paused, \
            connect(server) as idle:
        slow.sendall(b"GET /healthz HTTP/1.1\r\nHo")
        paused.sendall(head(100) + b"198.")
        assert exchange(idle, get(ONE)).status == 200
        assert_problem(read_reply(paused), 408, "request-timeout-ms")
        assert [read_to_end(client) for client in (silent, slow, idle)] == [b""] * 3
    assert limit_hits(server, "request_timeout") == 3 and limit_hits(server, "idle_timeout") >= 1


def test_a_steady_upload_outlasts_the_request_timeout_but_not_the_body_timeout(launch):
    server = serve_static(launch, "--request-timeout-ms", 2000, "--body-timeout-ms", 3000)
    with connect(server) as client:
        client.sendall(head(10000))
        while limit_hits(server, "body_timeout") + limit_hits(server, "request_timeout") == 0:
            client.sendall(b"\n")
            time.sleep(0.05)
        assert_problem(read_reply(client), 408, "body-timeout-ms")


def test_a_client_that_stops_reading_is_cut_off_and_can_tell(launch):
    server = serve_static(launch, "--send-timeout-ms", 500)
    with stalled_batch(server) as reply:
        wait_for_metric(server, "batches", 0)
        assert limit_hits(server, "send_timeout") == 1
        with pytest.raises(ConnectionResetError):
            reply.read()


def test_a_slow_reader_is_not_cut_off(launch):
    server = serve_static(launch, "--send-timeout-ms", 2000)
    with stalled_batch(server) as reply:
        start = b""
        for _ in range(30):
            start += reply.read(1 << 15)
            time.sleep(0.1)
        assert addresses_in(start + reply.read()) == ADDRESSES


def test_a_drain_finishes_an_upload_and_closes_idle_connections(launch):
    server = serve_static(launch)
    with connect(server) as idle, connect(server) as uploading:
        assert exchange(idle, get(ONE)).status == 200
        uploading.sendall(head(len(LARGE_BODY)) + LARGE_BODY[:10])
        wait_for_metric(server, "http_buffered_bytes", len(LARGE_BODY))
        server.process.terminate()
        assert read_to_end(idle) == b""
        reply = exchange(uploading, LARGE_BODY[10:])
        assert (reply.headers["Connection"], addresses_in(reply.body)) == ("close", ADDRESSES)
    assert server.process.wait(30) == 0
