"""Each route and parameter, and the HTTP around them."""

import concurrent.futures
import csv
import http.client
import json
import re
import socket

import pytest

from discovery import LIS_16, LIS_24, LIS_32, PATIENT, addresses, network
from harness import free_port, naptr, reverse_name, zone
from raw_http import assert_problem, connect, exchange, get, head, read_reply, read_to_end

KEYS = ["address", "status", "lis", "alternatives", "prefix", "ttl", "flags", "reason"]
LAME = "198.20.0.1"


@pytest.fixture(scope="module")
def proxy(module_launch):
    domains = zone(naptr("access.example.net.", "https://access.example.net/held"),
                   naptr("hosted.example.net.", LIS_16))
    proxy = module_launch.dns_proxy(module_launch.nsd({**network(), "example.net": domains}))
    proxy.rule("*20.198.in-addr.arpa.", rcode="SERVFAIL")
    proxy.rule(reverse_name("198.18.9.9"), drop=True)
    return proxy


@pytest.fixture(scope="module")
def server(module_launch, proxy):
    return module_launch.serve(proxy, *PATIENT, "--workers", 2)


@pytest.mark.parametrize("address, code, status, text", [
    ("198.18.1.75", 200, "found", LIS_32), ("198.19.0.1", 404, "not_found", ""),
    ("example.net", 400, "invalid", ""), (LAME, 503, "failed", "")])
def test_a_single_lookup_gives_one_line_and_its_status(server, address, code, status, text):
    for path in (f"/v1/lis/{address}?", f"/v1/lis?address={address}&"):
        reply = server.get(path)
        assert (reply.status, reply.headers["Content-Type"]) == (code, "application/json")
        assert reply.headers["Cache-Control"] == "no-store"
        assert list(reply.json()) == KEYS and len(reply.text.splitlines()) == 1
        assert (reply.json()["address"], reply.json()["status"]) == (address, status)
        bare = server.get(path + "format=text")
        assert (bare.status, bare.text) == (code, text)


@pytest.mark.parametrize("target, address", [
    ("/v1/lis/198.18.1.1/32", "198.18.1.1/32"), ("/v1/lis/198.18.1.1%2F32", "198.18.1.1/32"),
    ("/v1/lis/%5B::ffff:198.18.1.1%5D:5060", "[::ffff:198.18.1.1]:5060"),
    ("/v1/lis/::ffff:198.18.1.1%wlan0", "::ffff:198.18.1.1%wlan0"),
    ("/v1/lis/sip:+15551234@198.18.1.1", "sip:+15551234@198.18.1.1"),
    ("/v1/lis?address=+Al+%3Csip:a@198.18.1.1%3E", "Al <sip:a@198.18.1.1>"),
    ("http://proxy.example.net/v1/lis/198.18.1.1", "198.18.1.1")])
def test_the_target_is_decoded(server, target, address):
    result = server.get(target).json()
    assert (result["address"], result["lis"]) == (address, LIS_24)


def test_a_callers_text_stays_text(server):
    reply = server.get("/v1/lis/%22%0D%0AX-Evil:%201%00%FF")
    assert reply.json()["address"] == '"\r\nX-Evil: 1\0\ufffd'
    reply = server.get("/v1/lis/198.18.1.1?format=text&deadline_ms=%0D%0AX-Evil:1")
    assert (reply.status, reply.body, reply.headers["X-Evil"]) == (400, b"", None)
    assert "deadline_ms" in reply.headers["Lisfind-Problem"]


def test_the_deadline_gives_the_best_at_hand(server):
    assert server.lookup("198.18.9.1")["lis"] == LIS_16
    for result in (server.lookup("198.18.9.9", "deadline_ms=50"),
                   *server.batch(["198.18.9.9"], "deadline_ms=200")):
        assert (result["lis"], result["flags"]) == (LIS_16, ["degraded"])


def test_explain_adds_the_steps(server):
    for result in (server.lookup("198.18.1.2", "explain=true"),
                   *server.batch(["198.18.1.2"], "explain=true")):
        assert list(result) == [*KEYS, "steps"]
        assert result["steps"][0]["name"] == reverse_name("198.18.1.2")
    assert "steps" not in server.lookup("198.18.1.2", "explain=false")


def test_a_domain_is_looked_up(server):
    result = server.get("/v1/domain/hosted.example.net").json()
    assert (result["address"], result["lis"], result["prefix"]) == (
        "hosted.example.net", LIS_16, None)
    assert server.get("/v1/domain/hosted.example.net?same_host=true").status == 404
    assert server.get("/v1/domain/access.example.net?same_host=true&format=text").text == (
        "https://access.example.net/held")
    assert server.get("/v1/domain/a..b").json()["status"] == "invalid"


@pytest.mark.parametrize("query, accept, expected", [
    ("", "*/*", "json"), ("", "text/html", "json"), ("", "text/csv", "csv"),
    ("", "text/csv;q=0.5, application/x-ndjson", "ndjson"), ("format=csv", "*/*", "csv"),
    ("format=ndjson", "text/csv", "ndjson"), ("format=json", "text/csv", "json")])
def test_a_batch_comes_in_the_format_asked(server, query, accept, expected):
    asked = ["198.18.1.75", "nonsense", "198.19.0.1", LAME, "198.18.1.75"]
    reply = server.post(f"/v1/lis?{query}", json.dumps(asked), headers={"Accept": accept})
    media_type, read = {
        "json": ("application/json", lambda: reply.json()["results"]),
        "ndjson": ("application/x-ndjson", reply.ndjson),
        "csv": ("text/csv", lambda: list(csv.DictReader(reply.text.splitlines())))}[expected]
    assert (reply.status, reply.headers.get_content_type()) == (200, media_type)
    assert [(result["address"], result["status"]) for result in read()] == list(zip(
        asked, ["found", "invalid", "not_found", "failed", "found"]))


def test_an_empty_batch_has_no_results(server):
    assert server.post("/v1/lis", "").json() == {"results": []}
    assert server.batch([]) == []


def test_a_column_is_picked_by_its_header(server):
    table = "Caller IP,Proxy IP\n198.18.1.75,198.18.1.1\n"
    assert_problem(server.post("/v1/lis", table), 400, "Proxy IP")
    assert server.post("/v1/lis?column=proxy+ip", table).json()["results"][0]["lis"] == LIS_24


@pytest.mark.parametrize("method, target, body, status, cause", [
    ("GET", "/v1/lis", None, 400, "address"),
    ("GET", "/v1/lis/198.18.1.1?format=csv", None, 400, "'csv'"),
    ("GET", "/v1/lis/198.18.1.1?deadline_ms=0", None, 400, "deadline_ms"),
    ("GET", "/v1/lis/198.18.1.1?dedline_ms=5", None, 400, "'dedline_ms'"),
    ("GET", "/v1/lis/198.18.1.1?explain=perhaps", None, 400, "'perhaps'"),
    ("GET", "/v1/lis?address=198.18.1.1&address=198.18.1.2", None, 400, "twice"),
    ("GET", "/v1/lis/198.18.1.1?verify=true", None, 403, "--allow-verify"),
    ("POST", "/v1/lis?verify=true", "198.18.1.1", 403, "--allow-verify"),
    ("POST", "/v1/lis?format=xml", "198.18.1.1", 400, "'xml'"),
    ("POST", "/v1/lis?format=csv&explain=true", "198.18.1.1", 400, "explain"),
    ("POST", "/v1/lis", '["198.18.1.1",', 400, "JSON"),
    ("POST", "/v1/lis", json.dumps([*addresses("198.18.0.0/18"), 7]), 400, "string"),
    ("GET", "/v1/list", None, 404, "/v1/list"),
    ("POST", "/v1/cache/flush?prefix=all", None, 404, "/v1/cache/flush"),
], ids=lambda value: str(value)[:40])
def test_a_bad_request_gets_a_problem_that_names_the_cause(server, method, target, body, status,
                                                           cause):
    assert_problem(server.request(method, target, body), status, cause)


@pytest.mark.parametrize("header, status, cause", [
    ("Content-Encoding: br", 415, "Content-Encoding"), ("Expect: a-pony", 417, "expectation"),
    ("Transfer-Encoding: deflate", 400, "Transfer-Encoding")])
def test_a_body_that_cannot_be_read_gets_a_problem(server, header, status, cause):
    with connect(server) as client:
        assert_problem(exchange(client, head(3, "/v1/lis", header) + b"::1"), status, cause)


@pytest.mark.parametrize("method, path, allowed", [
    ("DELETE", "/v1/lis", "GET, HEAD, POST"), ("POST", "/v1/lis/198.18.1.1", "GET, HEAD"),
    ("GET", "/v1/held", "POST"), ("PUT", "/", "GET, HEAD"), ("POST", "/healthz", "GET, HEAD")])
def test_a_wrong_method_is_told_the_right_ones(server, method, path, allowed):
    reply = server.request(method, path)
    assert_problem(reply, 405, allowed)
    assert reply.headers["Allow"] == allowed


@pytest.mark.parametrize("path", ["/v1/lis/nonsense", "/healthz", "/", "/nowhere"])
def test_head_gives_the_headers_of_get(server, path):
    whole = server.get(path)
    with connect(server) as client:
        client.sendall(get(path, "Connection: close").replace(b"GET", b"HEAD"))
        reply = read_to_end(client).decode()
    assert reply.startswith(f"HTTP/1.1 {whole.status} ") and reply.endswith("\r\n\r\n")
    assert f"Content-Length: {len(whole.body)}\r\n" in reply


def test_the_built_in_files_are_served_with_their_policy(server):
    page = server.get("/")
    assert page.headers.get_content_type() == "text/html"
    assert "default-src" in page.headers["Content-Security-Policy"]
    assert server.get("/", headers={"If-None-Match": page.headers["ETag"]}).status == 304
    assert "openapi" in server.get("/openapi.json").json()


def test_pipelined_requests_are_answered_in_order_after_a_half_close(server):
    asked = addresses("198.18.4.0/23")
    with connect(server) as client:
        client.sendall(b"".join(get(f"/v1/lis/{address}") for address in asked))
        client.shutdown(socket.SHUT_WR)
        assert re.findall(r'"address":"(.*?)"', read_to_end(client).decode()) == asked


def test_an_upload_may_wait_for_continue_and_come_in_chunks(server):
    with connect(server) as client:
        client.sendall(b"POST /v1/lis HTTP/1.1\r\nTransfer-Encoding: chunked\r\n"
                       b"Expect: 100-continue\r\n\r\n")
        assert client.recv(100).startswith(b"HTTP/1.1 100 ")
        client.sendall(b"4\r\n198.\r\n7\r\n18.1.75\r\n0\r\n\r\n")
        assert read_reply(client).json()["results"][0]["lis"] == LIS_32
        assert exchange(client, get("/healthz")).status == 200


def test_what_is_not_http_is_refused(server):
    with connect(server) as client:
        assert exchange(client, b"\x16\x03\x01 hello\r\n\r\n").status == 400
    with connect(server) as client:
        assert exchange(client, b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n").status == 400


@pytest.mark.threaded
def test_workers_share_one_cache(server, proxy):
    asked = addresses("198.18.64.0/22")
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        for results in pool.map(server.batch, [asked] * 8):
            assert [(each["address"], each["lis"]) for each in results] == [
                (address, LIS_16) for address in asked]
        before = proxy.count("*.64.18.198.in-addr.arpa.")
        assert {each["lis"] for each in pool.map(server.lookup, asked[:64])} == {LIS_16}
    assert proxy.count("*.64.18.198.in-addr.arpa.") == before


def test_port_0_picks_a_port_and_logs_it(launch, proxy):
    server = launch.serve(proxy, "--listen", "localhost:0", "--workers", 3)
    server.wait_for_log("message=listening", 2)
    ports = {int(port) for port in re.findall(r"listening address=127.0.0.1:(\d+)", server.log)}
    for port in ports - {server.port}:
        for _ in range(12):
            client = http.client.HTTPConnection("127.0.0.1", port)
            client.request("GET", "/readyz")
            assert client.getresponse().status == 200
            client.close()
    assert len(ports) == 2 and 0 not in ports


def test_the_admin_listener_flushes_by_prefix(launch, proxy):
    port = free_port()
    server = launch.serve(proxy, *PATIENT, "--admin-listen", f"127.0.0.1:{port}")
    server.wait_for_log("admin listening")

    def admin(target, *headers):
        with socket.create_connection(("127.0.0.1", port)) as client:
            return exchange(client, head(0, target, *headers))

    def asked_again():
        pair = ["198.18.200.1", "198.19.200.1"]
        before = [proxy.count(reverse_name(address)) for address in pair]
        server.batch(pair)
        return [proxy.count(reverse_name(address)) > count for address, count in zip(pair, before)]

    assert asked_again() == [True, True]
    assert admin("/v1/cache/flush?prefix=198.18.200.0/24").json()["flushed"] >= 1
    assert asked_again() == [True, False]
    assert_problem(admin("/v1/cache/flush"), 400, "prefix=")
    assert_problem(admin("/v1/cache/flush?prefix=198.18.0.1/16"), 400, "198.18.0.")
    assert_problem(admin("/v1/cache/flush?prefix=all", "Origin: http://a.example"), 403, "browser")
    assert_problem(admin("/v1/lis"), 404, "/v1/lis")
    assert asked_again() == [False, False]
    assert admin("/v1/cache/flush?prefix=all").status == 200
    assert asked_again() == [True, True]
