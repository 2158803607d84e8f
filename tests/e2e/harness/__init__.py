"""Real servers and mocks for the end-to-end tests, on loopback or in namespaces made for them.

The fixtures in conftest.py start these and stop them again.
"""

from .certificates import Certificates
from .dns_proxy import DnsProxy
from .dns_servers import CONFORMANCE, Nsd, Unbound, conformance_zones, naptr, reverse_name, zone
from .held_lis import MockLis, held_error, held_location
from .processes import Daemon, can_connect, free_port, wait_until
from .program import BUILD, PROGRAM, ROOT, Server, assert_no_sanitizer_report, environment, run

__all__ = [
    "BUILD", "CONFORMANCE", "PROGRAM", "ROOT", "Certificates", "Daemon", "DnsProxy", "MockLis",
    "Nsd", "Server", "Unbound", "assert_no_sanitizer_report", "can_connect", "conformance_zones",
    "environment", "free_port", "held_error", "held_location", "naptr", "reverse_name", "run",
    "wait_until", "zone",
]
