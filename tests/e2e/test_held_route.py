"""POST /v1/held."""

import subprocess
import types

import pytest

from harness import environment, held_error, held_location, naptr, reverse_name, wait_until, zone
from harness.held_schema import HELD, HELD_FLOW, held_flow, held_request, valid_held

LIS = "https://lis.example.net:4802/held?a=1&b=%20"
CALLER, PROXY = ("192.0.2.5", 1024), ("203.0.113.5", 5060)
TARGET_DST = 'layer4="tcp" layer3="ipv4" target="dst"'
HEADERS = {"Content-Type": "application/held+xml", "Accept": "application/held+xml"}


def request_for(address):
    return held_request(f'<ip v="{6 if ":" in address else 4}">{address}</ip>')


@pytest.fixture(scope="module")
def site(module_launch):
    lis = module_launch.mock_lis()
    nsd = module_launch.nsd({
        "in-addr.arpa": zone(naptr("192.0.2.0/24", LIS), naptr("203.0.113.0/24", lis.uri),
                             naptr("203.0.113.9", lis.origin + "/not-mine")),
        "ip6.arpa": zone(naptr("2001:db8::/32", LIS))})
    lis.reply(held_error(), path="/not-mine")
    proxy = module_launch.dns_proxy(nsd)
    proxy.rule("*.198.in-addr.arpa", rcode="SERVFAIL")
    server = module_launch.serve(proxy, "--allow-verify", "--verify-allow-range", "127.0.0.1/32")

    def post(body, query="", headers=HEADERS):
        return server.post("/v1/held" + query, body, headers=headers)
    return types.SimpleNamespace(lis=lis, proxy=proxy, server=server, post=post)


@pytest.mark.parametrize("body, query", [
    (request_for("192.0.2.5"), ""),
    (request_for("2001:db8::5"), ""),
    (held_request("<uri>sip:caller@192.0.2.5:5060</uri>"), ""),
    (held_request('<uri>"A" &lt;sip:caller@[2001:db8::5]&gt;;tag=1</uri>'), ""),
    (f'<locationRequest xmlns="{HELD}"/>', "?address=192.0.2.5"),
    (request_for("10.0.0.1"), "?address=192.0.2.5"),
    (held_request(flow=held_flow(CALLER, PROXY)), ""),
    (held_request(flow=held_flow(PROXY, CALLER, TARGET_DST)), ""),
])
def test_a_request_is_redirected_to_the_devices_lis(site, body, query):
    for headers in HEADERS, {"Accept": "*/*"}, {}:
        reply = site.post(body, query, headers)
        assert (reply.status, reply.headers["Location"], reply.body) == (307, LIS, b"")
        assert reply.headers["Cache-Control"] == "no-store"


@pytest.mark.parametrize("body, query, code, cause", [
    (request_for("203.0.114.1"), "", "notLocatable", "no_record"),
    (request_for("10.0.0.1"), "", "notLocatable", "private_address"),
    (held_request(""), "", "badIdentifier", "no device identity"),
    (held_request("<uri>sip:a@example.net</uri>"), "", "badIdentifier", "not an IP address"),
    (request_for("192.0.2.5"), "?address=%3Cx%3E", "badIdentifier", "not_an_address"),
    (held_request(flow=held_flow(CALLER, ("203.0.113.5", 0))), "", "badIdentifier", "port"),
    ("", "", "xmlError", "malformed"),
    (request_for("192.0.2.5")[:-1], "?address=192.0.2.5", "xmlError", "malformed"),
    ('<!DOCTYPE a [<!ENTITY a "192.0.2.5">]>' + request_for("&a;"), "", "xmlError",
     "document type"),
    (f'<locationResponse xmlns="{HELD}"/>', "", "unsupportedMessage", "locationRequest"),
])
def test_held_errors_are_valid_and_come_with_200(site, body, query, code, cause):
    reply = site.post(body, query)
    assert (reply.status, reply.headers.get_content_type()) == (200, "application/held+xml")
    error = valid_held(reply.text)
    assert (error.tag, error.get("code")) == (f"{{{HELD}}}error", code)
    assert cause in error.findtext(f"{{{HELD}}}message")


def test_the_schemas_do_refuse_a_bad_message():
    with pytest.raises(AssertionError, match="'v' is required"):
        valid_held(held_request("<ip>192.0.2.5</ip>"))
    with pytest.raises(AssertionError, match="'layer3' is required"):
        valid_held(held_request(flow=held_flow(CALLER, PROXY, 'layer4="udp"')))
    with pytest.raises(AssertionError, match="'other' is not allowed"):
        valid_held(held_request(flow=f'<requestRoutingInformation xmlns="{HELD}:ri" other="1"/>'))


@pytest.mark.parametrize("declared", ["utf-16", "utf8"])
def test_the_charset_beats_the_declaration(site, declared):
    body = f'<?xml version="1.0" encoding="{declared}"?>\n' + request_for("192.0.2.5")
    reply = site.post(body, headers={"Content-Type": "application/held+xml; charset=utf-8"})
    assert (reply.status, reply.headers["Location"]) == (307, LIS)


def test_a_dns_failure_is_503_so_that_callers_fail_over(site):
    reply = site.post(request_for("198.51.100.1"))
    assert reply.status == 503 and "dns_error" in reply.json()["detail"]


def test_other_methods_and_huge_bodies_are_refused(site):
    assert site.server.get("/v1/held").status == 405
    assert site.post(request_for("192.0.2.5") + " " * 65536).status == 413


def test_a_real_client_gets_its_location_straight_from_the_lis(site):
    body = request_for("203.0.113.5")
    done = subprocess.run(["curl", "-sSL", "--data-binary", body, site.server.url + "/v1/held"],
                          env=environment(), capture_output=True, text=True, check=True)
    assert done.stdout == held_location()
    assert site.lis.requests[-1].body == body


def test_verify_redirects_to_a_lis_that_serves_the_device(site):
    body = held_request('<ip v="4">203.0.113.9</ip><udpport>5062</udpport>')
    assert site.post(body).headers["Location"] == site.lis.origin + "/not-mine"
    assert site.post(body, "?verify=true").headers["Location"] == site.lis.uri
    assert "<udpport>5062</udpport>" in site.lis.requests[-1].body


def test_verify_passes_the_bodys_flow_on(site):
    flow = held_flow(("198.51.100.7", 5060), ("203.0.113.5", 1024), TARGET_DST)
    assert site.post(held_request(flow=flow), "?verify=true").headers["Location"] == site.lis.uri
    sent = site.lis.requests[-1].body
    assert f'<ip v="4">203.0.113.5</ip></device>{flow}' in sent
    assert valid_held(sent).find(f"{{{HELD_FLOW}}}flow") is not None


def test_a_caller_may_leave_while_dns_is_slow(site):
    name = reverse_name("192.0.2.99")
    site.proxy.rule(name, delay=0.3)
    connection = site.server.connection()
    connection.request("POST", "/v1/held", request_for("192.0.2.99"))
    wait_until(lambda: site.proxy.count(name))
    connection.close()
    assert site.post(request_for("192.0.2.99"), "?deadline_ms=20000").status == 307
