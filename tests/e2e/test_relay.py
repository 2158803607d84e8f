"""POST /v1/held?relay=true. Every URI here leads to a mock on loopback."""

import re
import types
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import held_error, held_location, naptr, wait_until, zone
from harness.held_schema import HELD, held_flow, held_request, valid_held

RELAY = "/v1/held?relay=true&deadline_ms=20000"
FLAGS = ("--allow-relay", "--verify-allow-range", "127.0.0.1/32", "--verify-timeout-ms", "20000")
TOKEN = "a-token-for-the-relay"
NOT_MINE = held_error().replace("/>", "><message>Not on our network</message></error>")

# The address 192.0.2.N has these URIs, and its /24 has only /not-mine.
URIS = {
    1: ["/a"], 2: ["/broken", "/a"], 3: ["/moved"], 4: ["/unknown", "/a"], 5: ["/silent", "/a"],
    6: ["/broken"], 7: ["/long"], 8: ["/html"], 9: ["/inside"], 10: ["/silent"], 11: ["/latin"],
    12: ["/hangs-up"],
}


def address_in(body):
    return re.search(r"([\d.]+)</ip>", body)[1]


def request_for(address):
    return held_request(f'<ip v="4">{address}</ip>')


@pytest.fixture(scope="module")
def running_site(module_launch):
    lis = module_launch.mock_lis()
    inner = module_launch.mock_lis(host="127.0.0.2")
    lis.reply(NOT_MINE, path="/not-mine")
    lis.reply(held_error("locationUnknown"), path="/unknown")
    lis.reply("a private error page", status=500, path="/broken")
    lis.reply(delay=60, path="/silent")
    lis.reply(status=303, headers={"Location": "/a"}, path="/moved")
    lis.reply(status=307, headers={"Location": inner.uri}, path="/inside")
    lis.reply(held_location() + " " * 300_000, path="/long")
    lis.reply(held_location(), headers={"Content-Type": "text/html", "Set-Cookie": "a=b"},
              path="/html")
    lis.reply(lambda request: f"{held_location()}<!--é-->".encode("latin-1"), path="/latin",
              headers={"Content-Type": "application/held+xml; charset=ISO-8859-1"})
    nsd = module_launch.nsd({".": zone(
        *(naptr(f"192.0.2.{number}", lis.origin + path, order=order)
          for number, paths in URIS.items() for order, path in enumerate(paths)),
        naptr("192.0.2.0/24", lis.origin + "/not-mine"),
        naptr("203.0.113.1", lis.origin + "/not-mine"),
        naptr("203.0.113.1", lis.origin + "/skipped", order=200),
        naptr("203.0.113.0/24", f"http://lis.example.net:{lis.port}/a"),
        "lis.example.net. A 127.0.0.1")})
    tokens = module_launch.directory("tokens") / "tokens"
    tokens.write_text(TOKEN + "\n")
    server = module_launch.serve(nsd, *FLAGS, "--workers", 1, "--token-file", tokens,
                                 headers={"Authorization": f"Bearer {TOKEN}"})
    return types.SimpleNamespace(lis=lis, inner=inner, nsd=nsd, server=server)


@pytest.fixture
def site(running_site):
    running_site.lis.requests.clear()
    return running_site


def test_the_body_goes_on_unchanged_and_none_of_the_callers_headers(site):
    body = ('<?xml version="1.0" encoding="utf-16"?>\r\n<!-- é -->' + " " * 2000 +
            request_for("192.0.2.11")).encode("latin-1")
    reply = site.server.post(RELAY, body, headers={
        "Content-Type": "text/xml; secret=1; charset=iso-8859-1", "Cookie": "secret",
        "User-Agent": "secret", "X-Forwarded-For": "192.0.2.200"})
    assert (reply.status, reply.body) == (200, f"{held_location()}<!--é-->".encode("latin-1"))
    assert reply.headers["Content-Type"] == "application/held+xml; charset=ISO-8859-1"
    assert reply.headers["Cache-Control"] == "no-store"
    [request] = site.lis.requests
    assert request.raw == body and request.headers["User-Agent"].startswith("lisfind/")
    assert sorted(request.headers) == [
        "Accept", "Content-Length", "Content-Type", "Host", "User-Agent"]
    assert request.headers["Content-Type"] == "application/held+xml;charset=iso-8859-1"


def test_a_body_in_utf16_goes_on_whole(site):
    body = request_for("192.0.2.1").encode("utf-16")
    assert site.server.post(RELAY, body).text == held_location()
    assert site.lis.requests[0].raw == body


# What nemergent/NG112LISClient sends for --ip, --uri and --flow. It follows no redirect, sends no
# Accept header, and puts locationType last, where the schema does not allow it.
@pytest.mark.parametrize("body", [
    request_for("192.0.2.1"),
    held_request("<uri>sip:caller@192.0.2.1</uri>"),
    held_request(flow=held_flow(("192.0.2.1", 1024), ("198.51.100.7", 5060))),
], ids=["ip", "uri", "flow"])
def test_a_client_that_follows_no_redirect_gets_its_location(site, body):
    body = '<?xml version="1.0" encoding="UTF-8"?>\n' + body.replace(
        "</locationRequest>",
        '<locationType exact="true">civic\ngeodetic</locationType></locationRequest>\n')
    reply = site.server.post(RELAY, body, headers={"Content-Type": "application/held+xml"})
    assert (reply.status, reply.text) == (200, held_location())
    assert [request.body for request in site.lis.requests] == [body]


@pytest.mark.parametrize("address, asked, answer", [
    ("192.0.2.2", ["/broken", "/a"], held_location()),
    ("192.0.2.3", ["/moved", "/a"], held_location()),
    ("192.0.2.4", ["/unknown"], held_error("locationUnknown")),
    ("203.0.113.1", ["/not-mine", "/a"], held_location()),
    ("192.0.2.99", ["/not-mine"], NOT_MINE),
    ("192.0.2.6", ["/broken", "/not-mine"], None),
    ("192.0.2.7", ["/long", "/not-mine"], None),
    ("192.0.2.9", ["/inside", "/not-mine"], None),
], ids=["alternative", "redirect", "other-error", "shorter", "all-say-no", "cannot-tell",
        "too-large", "guarded"])
def test_the_procedure_is_verifications(site, address, asked, answer):
    reply = site.server.post(RELAY, request_for(address))
    assert [(request.method, request.path, request.body) for request in site.lis.requests] == [
        ("POST", path, request_for(address)) for path in asked]
    if answer:
        assert (reply.status, reply.text) == (200, answer)
    else:
        assert reply.status == 503 and "lis_unreachable" in reply.json()["detail"]
    assert not site.inner.requests


def test_one_deadline_covers_a_silent_lis_and_its_alternative(site):
    reply = site.server.post("/v1/held?relay=true&deadline_ms=3000", request_for("192.0.2.5"))
    assert reply.text == held_location()
    reply = site.server.post("/v1/held?relay=true&deadline_ms=100", request_for("192.0.2.10"))
    assert reply.status == 503


def test_a_lis_cannot_serve_a_page_or_set_a_cookie_on_our_origin(site):
    reply = site.server.post(RELAY, request_for("192.0.2.8"))
    assert (reply.text, reply.headers["Content-Type"]) == (held_location(), "application/held+xml")
    assert "Set-Cookie" not in reply.headers


@pytest.mark.parametrize("body, query, code", [
    (held_request(), "&address=192.0.2.1", "badIdentifier"),
    (held_request("<udpport>5060</udpport>"), "&address=192.0.2.1", "badIdentifier"),
    (request_for("nonsense"), "&address=192.0.2.1", "badIdentifier"),
    (f'<locationRequest xmlns="{HELD}"><device><ip v="4">192.0.2.1</ip></device></locationRequest>',
     "", "badIdentifier"),
    (request_for("192.0.2.1"), "&address=nonsense", "badIdentifier"),
    (request_for("192.0.2.1")[:-1], "", "xmlError"),
    (request_for("198.51.100.1"), "", "notLocatable"),
])
def test_some_requests_never_reach_a_lis(site, body, query, code):
    reply = site.server.post(RELAY + query, body)
    assert (reply.status, valid_held(reply.text).get("code")) == (200, code)
    assert not site.lis.requests


def test_the_query_may_give_the_address_for_another_kind_of_identity(site):
    reply = site.server.post(RELAY + "&address=192.0.2.1", held_request("<uri>tel:+15550100</uri>"))
    assert reply.text == held_location()


@pytest.mark.parametrize("address", ["192.0.2.1", "203.0.113.2"], ids=["address", "name"])
def test_the_connection_is_kept_and_the_location_is_not(site, address):
    before = site.server.metrics()["lisfind_relayed_total"]
    for _ in range(5):
        assert site.server.post(RELAY, request_for(address)).status == 200
    assert len(site.lis.requests) == 5 == site.server.metrics()["lisfind_relayed_total"] - before
    assert len({request.source_port for request in site.lis.requests}) == 1


def test_a_kept_connection_that_the_lis_closes_costs_no_call(site):
    def hang_up_once(_):
        if len(site.lis.requests) == 2:
            raise ConnectionError
        return held_location()
    site.lis.reply(hang_up_once, path="/hangs-up")
    assert [site.server.post(RELAY, request_for("192.0.2.12")).text for _ in range(2)] == [
        held_location()] * 2
    first, lost, repeated = (request.source_port for request in site.lis.requests)
    assert first == lost != repeated


def test_a_caller_may_leave_while_the_lis_is_slow(site):
    connection = site.server.connection()
    connection.request("POST", "/v1/held?relay=true&deadline_ms=1500", request_for("192.0.2.10"),
                       site.server.headers)
    wait_until(lambda: site.lis.requests)
    connection.close()
    wait_until(lambda: site.server.metrics()["lisfind_verify_probes_active"] == 0)


def test_relaying_and_verifying_are_allowed_apart(launch, site):
    assert site.server.get("/v1/lis/192.0.2.1?verify=true").status == 403
    server = launch.serve(site.nsd, "--allow-verify", *FLAGS[1:])
    for body in request_for("192.0.2.1"), "":
        reply = server.post(RELAY, body)
        assert reply.status == 403 and "--allow-relay" in reply.json()["detail"]
    assert not site.lis.requests


def test_by_default_the_guard_refuses_loopback(launch, site):
    assert launch.serve(site.nsd, "--allow-relay").post(
        RELAY, request_for("192.0.2.1")).status == 503
    assert not site.lis.requests


def test_a_redirect_is_no_way_round_the_allowed_hosts(launch, tmp_path):
    lis = launch.mock_lis()
    for name in "good", "other":
        lis.reply(status=307, headers={"Location": f"http://{name}.example.net:{lis.port}/end"},
                  path=f"/to-{name}")
    lis.reply(status=307, headers={"Location": "/end"}, path="/to-itself")
    nsd = launch.nsd({".": zone(
        naptr("192.0.2.1", f"http://lis.example.net:{lis.port}/to-good"),
        naptr("192.0.2.2", f"http://lis.example.net:{lis.port}/to-other"),
        "*.example.net. A 127.0.0.1")})
    (tmp_path / "table").write_text(f"192.0.2.3,{lis.origin}/to-itself\n")
    server = launch.serve(nsd, *FLAGS, "--allow-host", "lis.example.net", "--allow-host",
                          "good.example.net", "--table", tmp_path / "table")
    assert [server.post(RELAY, request_for(f"192.0.2.{n}")).status for n in (1, 2, 3)] == [
        200, 503, 200]
    assert [request.path for request in lis.requests] == [
        "/to-good", "/end", "/to-other", "/to-itself", "/end"]


@pytest.mark.threaded
def test_each_caller_gets_its_own_location_and_none_is_kept(launch, tmp_path):
    lis = launch.mock_lis()
    lis.reply(lambda request: held_location(f"150.88001 {address_in(request.body)}"))
    nsd = launch.nsd({".": zone(naptr("192.0.2.0/24", f"http://lis.example.net:{lis.port}/"),
                                "lis.example.net. A 127.0.0.1")})
    server = launch.serve(nsd, *FLAGS, "--workers", 2, "--verify-max-active", 2, "--log-requests",
                          "--log-addresses", "--log-level", "debug",
                          "--cache-file", tmp_path / "cache")
    addresses = [f"192.0.2.{n}" for n in range(40)]
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda each: server.post(RELAY, request_for(each)).text, addresses))
    assert replies == [held_location(f"150.88001 {each}") for each in addresses]
    metrics = server.get("/metrics").text
    server.stop()
    assert "150.88001" not in metrics + server.log + (tmp_path / "cache").read_text("latin-1")
