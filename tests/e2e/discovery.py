"""What the tests of discovery share: a small access network, and short forms of results."""

import contextlib
import ipaddress
import time

import dns.message
import dns.rcode
import dns.rrset

from harness import naptr, zone

LIS_16 = "https://lis16.example.net/"
LIS_24 = "https://lis24.example.net/"
LIS_32 = "https://lis32.example.net/"

# With these, no wait runs out just because the machine is busy. A later flag replaces one.
PATIENT_LOOKUP = ("--query-timeout-ms", 60000, "--address-timeout-ms", 60000)
PATIENT = (*PATIENT_LOOKUP, "--default-deadline-ms", 60000, "--workers", 1)


def network(*records, **ttls):
    """198.18.0.0/16, 198.18.1.0/24 and 198.18.1.75 each have a LIS, and 198.19.0.0/16 has none."""
    return {"in-addr.arpa": zone(naptr("198.18.0.0/16", LIS_16), naptr("198.18.1.0/24", LIS_24),
                                 naptr("198.18.1.75", LIS_32), *records, **ttls)}


def addresses(prefix):
    return [str(address) for address in ipaddress.ip_network(prefix)]


def gist(result):
    """The URI, or else the status and the reason, followed by the flags."""
    answer = result["lis"] or f'{result["status"]}:{result["reason"]}'
    return (answer, *sorted(result["flags"]))


def nxdomain(wire):
    """An NXDOMAIN that may be cached, whatever the zone holds."""
    reply = dns.message.make_response(dns.message.from_wire(wire), recursion_available=True)
    reply.set_rcode(dns.rcode.NXDOMAIN)
    reply.authority.append(dns.rrset.from_text(
        "in-addr.arpa.", 900, "IN", "SOA", "ns.example.net. root.example.net. 1 1 1 1 900"))
    return reply.to_wire()


@contextlib.contextmanager
def waits_at_least(seconds):
    """How soon after that an answer comes is for the fake-clock tests and the benchmark to show."""
    start = time.monotonic()
    yield
    assert time.monotonic() - start >= seconds


def resolver_metric(server, name, resolver):
    labels = f'resolver="{resolver.address}",view="public"'
    return server.metrics()[f"lisfind_resolver_{name}{{{labels}}}"]
