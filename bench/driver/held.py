"""What lisfind adds to a HELD request by relaying it, for a cached address and a LIS with TLS."""

import http.client
import http.server
import ssl
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from statistics import median

from . import servers
from .figures import Figures
from .processes import PATIENCE_SECONDS, BenchError
from .rig import Rig

HELD = "urn:ietf:params:xml:ns:geopriv:held"
MEDIA_TYPE = "application/held+xml"
LOCATION = (f'<locationResponse xmlns="{HELD}"><locationUriSet expires="2099-01-01T00:00:00Z">'
            "<locationURI>https://lis.example.net/location/1</locationURI>"
            "</locationUriSet></locationResponse>").encode()
# The last octet of the caller whose record names the LIS in each way, and that LIS's host.
CALLERS = {"address": (1, "127.0.0.1"), "host name": (2, "lis.example.net")}
REQUESTS = 500


class Lis(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self) -> None:
        self.rfile.read(int(self.headers["Content-Length"]))
        self.wfile.write(f"HTTP/1.1 200 OK\r\nContent-Type: {MEDIA_TYPE}\r\n"
                         f"Content-Length: {len(LOCATION)}\r\n\r\n".encode() + LOCATION)


@contextmanager
def running_lis(rig: Rig) -> Iterator[int]:
    """Gives its port."""
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*rig.certificate_and_key)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Lis) as lis:
        lis.socket = tls.wrap_socket(lis.socket, server_side=True)
        threading.Thread(target=lis.serve_forever, daemon=True).start()
        try:
            yield lis.server_port
        finally:
            lis.shutdown()


def zone_for(port: int) -> str:
    records = [f'{octet}.2.0.192.in-addr.arpa. NAPTR 100 10 "u" "LIS:HELD" '
               f'"!.*!https://{host}:{port}/held!" .' for octet, host in CALLERS.values()]
    return "\n".join(["$TTL 3600", ". SOA ns. hostmaster. 1 3600 600 86400 3600", ". NS ns.",
                      "lis.example.net. A 127.0.0.1", *records, ""])


def median_ms(connection: http.client.HTTPConnection, target: str, octet: int) -> float:
    body = (f'<locationRequest xmlns="{HELD}"><device xmlns="{HELD}:id">'
            f'<ip v="4">192.0.2.{octet}</ip></device></locationRequest>').encode()
    times = []
    for _ in range(REQUESTS):
        began = time.perf_counter()
        connection.request("POST", target, body, {"Content-Type": MEDIA_TYPE})
        reply = connection.getresponse().read()
        times.append((time.perf_counter() - began) * 1000)
        if reply != LOCATION:
            raise BenchError(f"{target} gave {reply!r}")
    return median(times)


def relay(rig: Rig, figures: Figures) -> None:
    """The client keeps its connection either way. It asks lisfind in plain HTTP."""
    certificate, _ = rig.certificate_and_key
    flags = ("--allow-relay", "--verify-allow-range=127.0.0.1/32", f"--verify-ca={certificate}")
    folder = rig.folder / "held"
    folder.mkdir(exist_ok=True)
    with running_lis(rig) as port:
        (folder / "root.zone").write_text(zone_for(port))
        direct = http.client.HTTPSConnection("127.0.0.1", port, timeout=PATIENCE_SECONDS,
                                             context=ssl.create_default_context(cafile=certificate))
        with (servers.nsd(rig.load_core, folder) as nsd, rig.lisfind(nsd, flags=flags) as lisfind,
              closing(direct), closing(servers.connection_to(lisfind)) as relayed):
            for host, (octet, _) in CALLERS.items():
                ours, theirs = (median(side) for side in rig.alternate(
                    3, partial(median_ms, relayed, "/v1/held?relay=true", octet),
                    partial(median_ms, direct, "/held", octet)))
                figures.add("relay", host, host=host, relayed_ms=ours, direct_ms=theirs,
                            added_ms=ours - theirs)
