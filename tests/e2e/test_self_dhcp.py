"""`lisfind self`: static settings and DHCP (RFC 5986), against real dnsmasq and dhclient."""

import json
import re
import socket

import pytest

from harness import (PROGRAM, ROOT, MockLis, assert_no_sanitizer_report, held_error, naptr,
                     wait_until)
from harness.home_network import DEVICE, GATEWAY, PUBLIC, SERVERS, ReadyOnLog, encoded
from harness.namespaces import Tunnel, cable

pytestmark = pytest.mark.namespaces

OPTION_213 = f"--dhcp-option=213,{encoded('v4.example.net')}"
OPTION_57 = f"--dhcp-option=option6:57,{encoded('v6.example.net')}"
OPTION_15 = "--dhcp-option=15,plain.example.net"
NO_PRIVILEGE = ("setpriv", "--bounding-set=-all", "--inh-caps=-all")


def publish(home, *names, also=()):
    home.publish(*(naptr(f"{name}.example.net.", home.uri(name)) for name in names), *also)


def test_option_213_leads_to_a_verified_lis(home):
    publish(home, "v4", "v6", "plain")
    home.dnsmasq(OPTION_213, OPTION_57, OPTION_15)
    result = home.find()
    assert (result["exit"], result["address"], result["lis"], result["prefix"], result["flags"]) \
        == (0, "v4.example.net", home.uri("v4"), None, ["verified"])
    assert "plain http" in result["warnings"]
    [request] = home.lis.requests
    assert request.source == PUBLIC
    assert "locationRequest" in request.body and "device" not in request.body
    assert home.run().stdout == f"v4.example.net\t{home.uri('v4')}\n"
    assert "option 213: v4.example.net" in home.run("--explain").stdout


def test_options_213_then_57_then_15_then_reverse_dns(home):
    publish(home, "v4", "v6", "plain", also=[naptr(DEVICE, home.uri("reverse"))])
    home.dnsmasq(OPTION_213, OPTION_57, OPTION_15)
    order = [("v4", "v4.example.net"), ("v6", "v6.example.net"), ("plain", "plain.example.net"),
             ("reverse", DEVICE)]
    for count, (name, address) in enumerate(order, 1):
        home.lis.requests.clear()
        result = home.find()
        assert (result["address"], result["flags"]) == (address, ["verified"])
        assert home.asked == [name for name, _ in order[:count]]
        home.lis.reply(held_error("notLocatable"), path=f"/{name}")
    result = home.find("--skip", "upnp")
    assert (result["exit"], result["status"], result["reason"]) == (1, "not_found", "not_locatable")


def test_the_longest_names_fit_in_a_reply(home):
    name = ".".join(["a" * 63] * 3 + ["b" * 49, "example.net"])
    home.publish(naptr(name + ".", home.uri("long")))
    home.dnsmasq(f"--dhcp-option=213,{encoded(name)}", f"--dhcp-option=15,{'c' + name[1:]}")
    assert (len(name), home.find()["address"]) == (253, name)


def test_a_static_uri_or_domain_comes_first_and_is_verified_too(home):
    publish(home, "v4", "fixed")
    dnsmasq = home.dnsmasq(OPTION_213)
    flags = ["--static-uri", home.uri("static"), "--static-domain", "fixed.example.net"]
    assert home.find(*flags)["flags"] == ["static", "verified"]
    home.lis.reply(held_error("notLocatable"), path="/static")
    assert home.find(*flags)["address"] == "fixed.example.net"
    assert "DHCPINFORM" not in dnsmasq.log
    home.lis.reply(held_error("notLocatable"), path="/fixed")
    assert home.find(*flags)["address"] == "v4.example.net"


def test_https_is_authenticated_by_the_host_of_the_uri(home, certificates):
    identity = certificates.issue("device-lis", "lis.example.net")
    lis = home.start(home.provider, MockLis(identity, host=SERVERS))
    good, bad = (f"https://{name}.example.net:{lis.port}/" for name in ("lis", "v4"))
    home.publish(naptr("v4.example.net.", bad, order=1), naptr("v4.example.net.", good, order=2),
                 f"lis.example.net. A {SERVERS}", f"v4.example.net. A {SERVERS}")
    home.dnsmasq(OPTION_213)
    flags = ["--verify-ca", certificates.ca, "--skip", "upnp"]
    result = home.find(*flags)
    assert (result["lis"], result["flags"]) == (good, ["degraded", "verified"])
    assert "plain http" not in result["warnings"]
    result = home.find(*flags, "--same-host")
    assert (result["exit"], result["reason"], len(lis.requests)) == (3, "lis_unreachable", 1)


def test_a_lis_at_a_private_address_is_allowed(home):
    lis = home.start(home.gateway, MockLis(host=GATEWAY))
    home.publish(naptr("v4.example.net.", lis.uri))
    home.dnsmasq(OPTION_213)
    assert home.find()["lis"] == lis.uri
    result = home.find("--https-only", "--skip", "upnp")
    assert (result["lis"], len(lis.requests)) == (None, 1)


def test_without_the_privilege_it_says_so_and_goes_on(home):
    publish(home, "v4", also=[naptr(PUBLIC, home.uri("public"))])
    home.dnsmasq(OPTION_213)
    result = home.find("--skip", "upnp", prefix=NO_PRIVILEGE)
    assert (result["exit"], result["status"], result["reason"]) == (3, "failed", "not_permitted")
    assert result["warnings"].count("CAP_NET_RAW") == 1

    home.miniupnpd(upnp=False)
    result = home.find(prefix=NO_PRIVILEGE)
    assert (result["exit"], result["address"], result["flags"]) == (
        0, PUBLIC, ["degraded", "verified"])
    result = home.find("--dhcp-access-domain", encoded("v4.example.net"), prefix=NO_PRIVILEGE)
    assert (result["address"], result["flags"]) == ("v4.example.net", ["verified"])
    only_raw = ("setpriv", "--bounding-set=-all,+net_raw", "--inh-caps=-all")
    assert home.find(prefix=only_raw)["address"] == "v4.example.net"


def start_dhclient(home, hook):
    """The hook runs in the client's directory."""
    directory = home.launch.directory("dhclient")
    (directory / "conf").write_text("also request v4-access-domain;\n")
    (directory / "leases").touch()
    script = directory / "hook"
    script.write_text(f"#!/bin/sh\ncd {directory}\n{hook}\n")
    script.chmod(0o755)
    command = ["/usr/sbin/dhclient", "-d", "-cf", "conf", "-lf", "leases", "-pf", "pid",
               "-sf", script, "eth0"]
    return home.start(home.device, ReadyOnLog(command, directory, "bound to"))


def test_a_running_dhcp_client_keeps_its_lease(home):
    publish(home, "v4")
    dnsmasq = home.dnsmasq(OPTION_213)
    dhclient = start_dhclient(home, 'echo "$reason" >>events')
    leases, events = dnsmasq.directory / "leases", dhclient.directory / "events"
    wait_until(lambda: DEVICE in leases.read_text(), "the lease")
    before = (leases.read_text(), events.read_text(), dhclient.log)
    logged = len(dnsmasq.log)

    assert home.find()["address"] == "v4.example.net"
    assert dhclient.running
    assert (leases.read_text(), events.read_text(), dhclient.log) == before
    since = dnsmasq.log[logged:]
    assert "DHCPINFORM" in since and "DHCPREQUEST" not in since and "DHCPDISCOVER" not in since


@pytest.mark.parametrize("options, name", [([OPTION_213, OPTION_15], "v4"), ([OPTION_15], "plain")],
                         ids=["213", "15"])
def test_the_dhclient_hook_of_the_manual(home, options, name):
    publish(home, "v4", "plain")
    dnsmasq = home.dnsmasq(*options)
    hook = re.search(r"case \$reason.*?esac", (ROOT / "docs/device.md").read_text(), re.S)[0]
    program = (f'lisfind() {{ {PROGRAM} "$@" --resolver {GATEWAY} --step-timeout-ms 10000 '
               "--verify-timeout-ms 10000; }")
    dhclient = start_dhclient(home, f"{program}\n{hook.replace('/run/', '')}\nwait")
    assert json.loads((dhclient.directory / "lis.json").read_text())["lis"] == home.uri(name)
    assert "DHCPINFORM" not in dnsmasq.log
    assert_no_sanitizer_report(dhclient.log)


@pytest.mark.parametrize("family, port, option, name", [
    (socket.AF_INET, 68, OPTION_213, b"v4"), (socket.AF_INET6, 546, OPTION_57, b"v6")],
    ids=["v4", "v6"])
def test_the_owner_of_the_client_port_still_gets_every_packet(home, family, port, option, name):
    publish(home, "v4", "v6")
    home.dnsmasq(option)
    with home.device.inside(), socket.socket(family, socket.SOCK_DGRAM) as client:
        client.bind(("", port))
        client.settimeout(30)
        assert home.find()["address"] == f"{name.decode()}.example.net"
        assert b"\x02" + name + b"\x07example" in client.recv(2000)


def test_a_vpn_is_tried_last_although_it_holds_the_default_route(home):
    publish(home, "v4", "office")
    home.dnsmasq(OPTION_213)
    office = home.add_host()
    home.launch.start(Tunnel((home.device, "tap0", "10.8.0.2/24"), (office, "vpn", "10.8.0.1/24")))
    cable((office, "uplink", "198.51.100.2/24"), (home.provider, "office", "198.51.100.1/24"))
    office.ip("route add default via 198.51.100.1")
    home.provider.ip("route add 10.8.0.0/24 via 198.51.100.2")
    home.device.ip("route del default", "route add default via 10.8.0.1",
                   f"route add default via {GATEWAY} metric 100")
    office_dhcp = home.dnsmasq(f"--dhcp-option=213,{encoded('office.example.net')}",
                               host=office, interface="vpn", address="10.8.0.2")

    assert home.find()["address"] == "v4.example.net"
    assert "DHCPINFORM" not in office_dhcp.log
    home.lis.reply(held_error("notLocatable"), path="/v4")
    assert home.find()["address"] == "office.example.net"
    assert [request.source for request in home.lis.requests] == [PUBLIC, PUBLIC, "10.8.0.2"]


@pytest.mark.threaded
def test_interfaces_go_by_their_routes_unless_the_user_says_otherwise(home):
    publish(home, "v4", "second")
    home.dnsmasq(OPTION_213)
    cable((home.device, "eth1", "10.5.0.2/24"), (home.provider, "second", "10.5.0.1/24"))
    home.device.ip("route add default via 10.5.0.1 metric 600")
    home.dnsmasq(f"--dhcp-option=213,{encoded('second.example.net')}", "--port=0",
                 host=home.provider, interface="second", address="10.5.0.2")
    assert home.find()["address"] == "v4.example.net"
    assert home.find("--interface", "eth1")["address"] == "second.example.net"
    assert home.find("--vpn-interface", "eth0")["address"] == "second.example.net"
    assert [request.source for request in home.lis.requests] == [PUBLIC, "10.5.0.2", "10.5.0.2"]


def test_bad_flags_are_named_and_nothing_is_sent(home):
    dnsmasq = home.dnsmasq()
    for flag, value in [("--skip", "stun"), ("--stun", "a:b"), ("--interface", "eth9"),
                        ("--static-uri", "ftp://a/"), ("--static-domain", "a b")]:
        done = home.run(flag, value)
        assert (done.returncode, done.stdout) == (2, "")
        assert f'"{value}"' in done.stderr
    assert "DHCPINFORM" not in dnsmasq.log
