"""Signed zones behind a validating Unbound, and when an NXDOMAIN rules out the names below it."""

import pytest

from discovery import LIS_24, LIS_32, PATIENT, addresses, gist, network, nxdomain
from harness import naptr, reverse_name, zone
from harness.signing import sign

FORGED = "https://forged.example.net/"


@pytest.fixture(scope="module")
def unbound(module_launch, tmp_path_factory):
    """198/8 is signed, 203/8 is signed with opt-out, and 192/8 and example.net are not signed."""
    directory = tmp_path_factory.mktemp("keys")
    signed, anchor = sign(directory, "198.in-addr.arpa", zone(
        naptr("198.18.1.0/24", LIS_24), naptr("198.18.1.75", LIS_32),
        naptr("198.18.1.66", "https://signed.example.net/"),
        f'{reverse_name("198.18.1.2")} NAPTR 100 10 "" "LIS:HELD" "" lis.example.net.',
        f'{reverse_name("198.18.2.0/24")} CNAME nowhere', naptr("198.18.2.75", LIS_32)))
    opt_out, opt_out_anchor = sign(directory, "203.in-addr.arpa",
                                   zone(naptr("203.0.113.0/24", LIS_24)), "-n", "-t", "0", "-p")
    nsd = module_launch.nsd({
        "198.in-addr.arpa": signed.replace("https://signed.example.net/", FORGED),
        "203.in-addr.arpa": opt_out,
        "192.in-addr.arpa": zone(naptr("192.0.2.0/24", LIS_24)),
        "example.net": zone(naptr("lis.example.net.", LIS_32))})
    return module_launch.unbound(nsd, trust_anchors=[anchor, opt_out_anchor])


@pytest.fixture
def proxy(launch, unbound):
    return launch.dns_proxy(unbound)


def queries_for(server, proxy, prefix, expected):
    """How many of a prefix's addresses are asked, once one of them has been looked up."""
    first, *others = addresses(prefix)
    assert gist(server.lookup(first)) == expected
    assert {gist(each) for each in server.batch(others)} == {expected}
    assert gist(server.lookup(others[0])) == expected
    return len(set(proxy.names()) & {reverse_name(each) for each in others})


def test_the_flag_needs_all_that_a_result_rests_on_to_be_validated(launch, unbound):
    server = launch.serve(unbound, *PATIENT)
    expected = {
        "198.18.1.75": (LIS_32, "dnssec"),
        "198.18.1.1": (LIS_24, "dnssec"),
        "198.18.3.1": ("not_found:no_record", "dnssec"),
        "198.18.1.2": (LIS_32,),    # delegated to an unsigned zone
        "203.0.113.1": (LIS_24,),   # signed, but the no at its own name is an opt-out proof
        "192.0.2.1": (LIS_24,),
    }
    assert {address: gist(server.lookup(address)) for address in expected} == expected
    assert [gist(each) for each in server.batch(expected)] == list(expected.values())


def test_a_record_with_a_bad_signature_is_a_failure(launch, unbound):
    assert gist(launch.serve(unbound, *PATIENT).lookup("198.18.1.66"))[:2] == (LIS_24, "degraded")


def test_require_dnssec_makes_an_unsigned_reply_a_failure(launch, unbound):
    server = launch.serve(unbound, *PATIENT, "--require-dnssec")
    assert gist(server.lookup("198.18.1.1")) == (LIS_24, "dnssec")
    assert gist(server.lookup("192.0.2.1")) == ("failed:not_validated",)
    assert gist(server.lookup("192.0.3.1")) == ("failed:not_validated",)
    assert gist(server.lookup("198.18.1.2"))[:2] == (LIS_24, "degraded")


def test_a_signed_empty_slash_16_costs_no_more_queries(launch, proxy):
    server = launch.serve(proxy, *PATIENT)
    assert queries_for(server, proxy, "198.19.0.0/16", ("not_found:no_record", "dnssec")) == 0
    assert len(set(proxy.names())) == 3


@pytest.mark.parametrize("prefix", ["203.1.0.0/28", "192.1.0.0/28"], ids=["opt-out", "unsigned"])
def test_an_nxdomain_that_is_not_validated_rules_out_nothing(launch, proxy, prefix):
    server = launch.serve(proxy, *PATIENT)
    assert queries_for(server, proxy, prefix, ("not_found:no_record",)) == 15


def test_a_validated_nxdomain_behind_an_alias_rules_out_nothing(launch, unbound):
    server = launch.serve(unbound, *PATIENT, "--trust-nxdomain")
    assert gist(server.lookup("198.18.2.1")) == ("not_found:no_record", "dnssec")
    assert gist(server.lookup("198.18.2.75")) == (LIS_32, "dnssec")


def test_a_server_that_denies_a_name_with_children_hides_none_of_them(launch):
    proxy = launch.dns_proxy(launch.nsd(network()))
    for prefix in ("198.18.1.0/24", "198.18.0.0/16"):
        proxy.rule(reverse_name(prefix), reply=nxdomain)
    server = launch.serve(proxy, *PATIENT)
    assert gist(server.lookup("198.18.1.1")) == ("not_found:no_record",)
    assert gist(server.lookup("198.18.1.75")) == (LIS_32,)


def test_the_operator_may_trust_any_nxdomain(launch, proxy):
    server = launch.serve(proxy, *PATIENT, "--trust-nxdomain")
    assert queries_for(server, proxy, "192.1.0.0/22", ("not_found:no_record",)) == 0
