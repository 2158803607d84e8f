"""Where HTTP/1 requests and replies end (RFC 9112), and the choice of a format by Accept."""

import socket
import struct

import pytest

from harness import wait_until
from raw_http import (ADDRESSES, LARGE_BODY, assert_problem, connect, exchange, get, head,
                      read_reply, read_to_end, serve_static, serve_tls, wait_for_metric)

ONE = "/v1/lis/198.18.0.1"
ADDRESS = b"198.18.0.1"
CHUNKED = "Transfer-Encoding: chunked"
CHUNKS = b"a\r\n198.18.0.1\r\n0\r\n\r\n"


@pytest.fixture(scope="module", params=["plain", "tls"])
def server(request, module_launch, certificates):
    return (serve_tls(module_launch, certificates) if request.param == "tls"
            else serve_static(module_launch))


def post(*headers, version="1.1"):
    return "\r\n".join([f"POST /v1/lis HTTP/{version}", "Host: test", *headers, "", ""]).encode()


def statuses(server, requests):
    """Of all the replies on a connection that sends `requests`, then a last look-up."""
    with connect(server) as client:
        client.sendall(requests + get(ONE, "Connection: close"))
        replies = read_to_end(client)
    return [int(reply[:3]) for reply in replies.split(b"HTTP/1.1 ")[1:]], replies


@pytest.mark.parametrize("request_, cause", [
    (post(CHUNKED, "Content-Length: 20") + CHUNKS, b"not both"),
    (post("Content-Length: 20", CHUNKED) + CHUNKS, b"not both"),
    (post("Content-Length: 10", "Content-Length: 11") + ADDRESS, b"two different"),
    (post("Content-Length: 10", "content-length: 1e1") + ADDRESS, b"whole number"),
    (post("Content-Length: 10, 11") + ADDRESS, b"whole number"),
    (post("Transfer-Encoding: gzip", CHUNKED) + CHUNKS, b"chunked alone"),
    (post(CHUNKED, "Connection: keep-alive", version="1.0") + CHUNKS, b"HTTP/1.0 has no"),
    (post("Content-Length: 10", "Note: one", " two") + ADDRESS, b"folded"),
    (post("Content-Length : 10") + ADDRESS, b""),
    (get(ONE, "Host: other"), b"twice"),
    (post(CHUNKED) + CHUNKS.replace(b"a\r\n", b"a;note\n"), b"chunked"),
    (post(CHUNKED) + CHUNKS.replace(b"1\r\n", b"1\n"), b"chunked"),
    (post(CHUNKED) + b"0xa\r\n\r\n", b"chunked"),
    (post(CHUNKED) + CHUNKS[:-2] + b"\n", b"chunked")])
def test_a_request_whose_end_is_in_doubt_gets_400_and_ends_the_connection(server, request_, cause):
    for before, earlier in ((b"", []), (get(ONE), [200])):
        seen, replies = statuses(server, before + request_)
        assert seen == [*earlier, 400] and cause in replies.rsplit(b"\r\n\r\n", 1)[1]


@pytest.mark.parametrize("request_", [
    post("Content-Length: 10", "Content-Length: 10 ") + ADDRESS,
    post("Content-Length: 10 ") + ADDRESS,
    post("transfer-encoding: Chunked") + b"4 ;a=b\r\n198.\r\n06\r\n18.0.1\r\n0\r\nA: b\r\n\r\n",
    get(ONE, "Connection: TE", "TE: trailers"),
    get(ONE, "Connection: keep-alive", "Connection: TE"),
    get(ONE, "Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: "),
    post("Content-Length: 0", "Connection: Keep-Alive", version="1.0")])
def test_a_sound_request_keeps_the_connection(server, request_):
    assert statuses(server, request_ * 2)[0] == [200, 200, 200]


@pytest.mark.parametrize("request_", [
    get(ONE, "Connection: TE, close"), get(ONE, "Connection: close", "Connection: keep-alive"),
    post("Content-Length: 0", "Connection: TE", version="1.0")])
def test_a_request_may_end_the_connection(server, request_):
    with connect(server) as client:
        assert exchange(client, request_).headers["Connection"] == "close"
        assert read_to_end(client) == b""


@pytest.mark.parametrize("version, expected", [("1.0", [200]), ("1.1", [100, 200, 200])])
def test_only_http_1_1_gets_100_continue(server, version, expected):
    request = post("Content-Length: 10", "Expect: 100-continue", version=version) + ADDRESS
    assert statuses(server, request)[0] == expected


def test_large_bodies_may_follow_each_other_closely(server):
    body = ADDRESS + b"\n" * 3000000
    chunked = post(CHUNKED) + b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body)
    sized = head(len(body)) + body
    assert statuses(server, sized + chunked + sized)[0] == [200] * 4


@pytest.mark.parametrize("lines, media_type", [
    (["text/*"], "text/csv"),
    (["image/png", "text/csv"], "text/csv"),
    (["*/*", "application/json;q=0"], "application/x-ndjson")])
def test_accept_takes_wildcards_and_several_lines(server, lines, media_type):
    with connect(server) as client:
        request = post("Content-Length: 10", *(f"Accept: {line}" for line in lines)) + ADDRESS
        assert exchange(client, request).headers.get_content_type() == media_type


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_a_batch_that_is_not_to_be_streamed_has_a_length(server, version):
    with connect(server) as client:
        client.sendall(head(len(LARGE_BODY), "/v1/lis?format=csv", "Lisfind-Stream: no",
                            version=version) + LARGE_BODY)
        reply = read_reply(client)
    assert int(reply.headers["Content-Length"]) == len(reply.body)
    assert [row.split(",")[0] for row in reply.text.splitlines()[1:]] == ADDRESSES
    wait_for_metric(server, "http_buffered_bytes", 0)


def test_results_that_are_not_streamed_count_as_buffered_and_are_freed(launch):
    server = serve_static(launch, "--max-buffered", "4M", "--max-body", "2M")
    assert_problem(server.post("/v1/lis", LARGE_BODY, headers={"Lisfind-Stream": "no"}),
                   503, "max-buffered")
    waits = b"198.18.0.1\n" * 1000 + b"192.0.2.1\n"
    with connect(server) as client:
        client.sendall(head(len(waits), "/v1/lis", "Lisfind-Stream: no") + waits)
        wait_until(lambda: 0 < server.metrics()["lisfind_http_buffered_bytes"] < 1e6)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    wait_for_metric(server, "http_buffered_bytes", 0)
