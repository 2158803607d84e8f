"""How queries travel: TCP connections that close, odd replies, and the system's resolvers."""

import contextlib
import http.client
import json
import struct

import dns.message
import dns.rcode
import pytest

from discovery import LIS_16, LIS_24, LIS_32, PATIENT, PATIENT_LOOKUP, addresses, gist, network
from harness import Daemon, Nsd, free_port, naptr, reverse_name, run
from harness.dns_proxy import REPLY_FLAGS, TRUNCATED, empty_reply
from harness.namespaces import Host

ODD = "198.18.3.1"
MANY = addresses("198.18.2.0/23")


def zones():
    unrelated = f'{reverse_name(ODD)} NAPTR 1 1 "u" "E2U+sip" "!.*!sip:\\195\\169\\000@a.test!" .'
    return network(unrelated, naptr(ODD, LIS_32))


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd(zones())


@pytest.fixture
def proxy(launch, nsd):
    return launch.dns_proxy(nsd)


def look_up(resolver, *wanted, **options):
    done = run("lookup", "--format", "ndjson", *PATIENT_LOOKUP, input="\n".join(wanted),
               resolver=resolver, **options)
    return [gist(json.loads(line)) for line in done.stdout.splitlines()]


def assert_all_found(resolver):
    assert look_up(resolver, *MANY) == [(LIS_32 if each == ODD else LIS_16,) for each in MANY]


def bare_header(flags, questions=0):
    return lambda wire: wire[:2] + struct.pack("!5H", REPLY_FLAGS | flags, questions, 0, 0, 0)


# ---- TCP ----

@pytest.mark.parametrize("limit", [3, 100])
def test_queries_left_on_a_closed_connection_are_asked_again(proxy, limit):
    proxy.rule(truncate=True)
    proxy.queries_a_connection = limit
    assert_all_found(proxy)


def test_a_batch_over_tcp_passes_dnsmasq_which_closes_after_100_queries(launch, proxy, nsd):
    directory, port = launch.directory("dnsmasq"), free_port()
    launch.start(Daemon(
        ["/usr/sbin/dnsmasq", "--keep-in-foreground", "--log-facility=-", "--conf-file=/dev/null",
         "--pid-file=", "--no-resolv", "--no-hosts", "--bind-interfaces",
         "--listen-address=127.0.0.1", f"--port={port}", f"--server=127.0.0.1#{nsd.port}"],
        directory / "log")).wait_for_log("started")
    proxy.rule(truncate=True)
    proxy.relay_tcp_to = port
    assert_all_found(proxy)


def test_a_connection_that_closes_with_no_reply_is_tried_again(proxy):
    proxy.rule(truncate=True)
    proxy.rule(reverse_name("198.18.1.75"), hang_up=True, times=2)
    assert look_up(proxy, "198.18.1.75") == [(LIS_32,)]


def test_a_server_that_always_hangs_up_is_a_failure_and_is_not_pestered(proxy):
    proxy.rule(reverse_name("198.18.1.75"), hang_up=True)
    assert look_up(proxy, "198.18.1.75") == [(LIS_24, "degraded")]
    assert proxy.count(reverse_name("198.18.1.75"), transport="tcp") == 3


# ---- Replies with no question ----

@pytest.mark.parametrize("questions", [0, 1])
@pytest.mark.parametrize("rcode", [dns.rcode.FORMERR, dns.rcode.NOTIMP])
def test_a_bare_complaint_about_edns_brings_a_query_without_it(proxy, rcode, questions):
    proxy.rule(reverse_name("198.18.1.75"), reply=bare_header(rcode, questions), times=1)
    assert look_up(proxy, "198.18.1.75") == [(LIS_32,)]
    assert dns.message.from_wire([query.wire for query in proxy.queries
                                  if query.name == reverse_name("198.18.1.75")][-1]).edns == -1


def test_a_bare_truncated_reply_brings_a_query_over_tcp(proxy):
    proxy.rule(reverse_name("198.18.1.75"), reply=bare_header(TRUNCATED), times=1)
    assert look_up(proxy, "198.18.1.75") == [(LIS_32,)]
    assert proxy.count(reverse_name("198.18.1.75"), transport="tcp") > 0


def test_unbound_with_a_wrong_access_list_is_a_dns_error_not_a_timeout(launch, nsd):
    unbound = launch.unbound(nsd)
    unbound.stop()
    unbound.config_path.write_text(unbound.config_path.read_text()
                                   + "server:\naccess-control: 127.0.0.0/8 refuse\n")
    unbound.spawn()
    unbound.wait_for_log("start of service")
    assert gist(launch.serve(unbound, *PATIENT).lookup("198.18.1.75")) == ("failed:dns_error",)


def another_question(wire):
    return empty_reply(wire[:13] + b"x" + wire[14:], dns.rcode.NXDOMAIN)


@pytest.mark.parametrize("reply", [
    bare_header(dns.rcode.NXDOMAIN), bare_header(dns.rcode.NOERROR), another_question,
    lambda wire: wire[:11]], ids=["nxdomain", "noerror", "another question", "short"])
def test_a_no_counts_only_with_our_question(proxy, reply):
    proxy.rule(reverse_name("198.18.1.75"), reply=reply, times=1)
    assert look_up(proxy, "198.18.1.75") == [(LIS_32,)]


# ---- Replies that must not be lost ----

def test_a_byte_beyond_ascii_in_an_unrelated_record_hides_nothing(nsd):
    assert_all_found(nsd)


def test_a_slow_reply_after_many_quick_ones_is_taken(launch, proxy):
    server = launch.serve(proxy, *PATIENT)
    server.batch(addresses("198.18.2.0/28"))
    proxy.rule(reverse_name("198.18.1.75"), drop=True)
    proxy.rule(reverse_name("198.18.1.75"), delay=1, times=1)
    assert gist(server.lookup("198.18.1.75")) == (LIS_32,)


def test_nothing_below_our_cache_keeps_answers(launch, proxy):
    admin = f"127.0.0.1:{free_port()}"
    server = launch.serve(proxy, *PATIENT, "--admin-listen", admin)
    assert gist(server.lookup("198.18.1.75")) == (LIS_32,)
    proxy.rule(rcode="NXDOMAIN")
    with contextlib.closing(http.client.HTTPConnection(admin)) as connection:
        connection.request("POST", "/v1/cache/flush?prefix=all", "")
        assert json.load(connection.getresponse())["flushed"] > 0
    assert server.lookup("198.18.1.75")["status"] == "not_found"


# ---- The system's resolvers ----

@pytest.fixture
def with_resolv_conf(launch, tmp_path):
    """The words that run a command on a host of its own, with an NSD on fe80::1%lo."""
    host = Host()
    launch.stack.callback(host.close)
    host.ip("address add fe80::1/64 dev lo")
    nsd = Nsd(launch.directory("nsd"), zones())
    nsd.config_path.write_text(nsd.config_path.read_text().replace(
        f"127.0.0.1@{nsd.port}", "fe80::1%lo@53"))
    with host.inside():
        launch.start(Daemon(nsd.command, nsd.log_path)).wait_for_log("nsd started")

    def prefix(text):
        (tmp_path / "resolv.conf").write_text(text)
        return ["nsenter", f"--net={host.path}", "unshare", "--mount", "sh", "-ec",
                'mount --bind "$0" /etc/resolv.conf; exec "$@"', tmp_path / "resolv.conf"]
    return prefix


@pytest.mark.namespaces
@pytest.mark.parametrize("text", [
    "nameserver fe80::1%lo\n", "nameserver\tfe80::1%1 # the router",
    "; made by hand\r\nsearch a.test\r\nnameserver nonsense\r\nnameserver fe80::1%lo\r\n",
    "".join(f"nameserver 127.0.0.{n}\n" for n in (1, 2, 3)) + "nameserver fe80::1%lo\n"],
    ids=["name", "index", "after a bad one", "fourth"])
def test_a_name_server_keeps_its_scope(with_resolv_conf, text):
    assert look_up("system", "198.18.1.75", prefix=with_resolv_conf(text)) == [(LIS_32,)]


@pytest.mark.namespaces
def test_an_unusable_name_server_is_named_and_not_replaced_by_this_machine(with_resolv_conf):
    done = run("lookup", "198.18.1.75", resolver="system",
               prefix=with_resolv_conf("nameserver fe80::1%gone0\n"))
    assert done.returncode == 2
    assert "/etc/resolv.conf" in done.stderr and "fe80::1%gone0" in done.stderr


@pytest.mark.namespaces
def test_with_no_name_server_this_machine_is_asked(launch, with_resolv_conf):
    prefix = with_resolv_conf("#nameserver fe80::1%lo\n")
    nsd = Nsd(launch.directory("nsd"), {})
    nsd.port = 53
    nsd.write(zones())
    launch.start(Daemon([*prefix, *nsd.command], nsd.log_path)).wait_for_log("nsd started")
    assert look_up("system", "198.18.1.75", prefix=prefix) == [(LIS_32,)]
