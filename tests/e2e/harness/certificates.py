"""A throw-away certificate authority."""

import collections
import ipaddress
import ssl
import subprocess
from pathlib import Path

Identity = collections.namedtuple("Identity", "cert key")


def alternative_name(host):
    try:
        return f"IP:{ipaddress.ip_address(host)}"
    except ValueError:
        return f"DNS:{host}"


class Certificates:
    """`ca` is the authority's PEM file; `server` (for loopback) and `client` are signed by it."""

    def __init__(self, directory):
        self.directory = Path(directory)
        # Python 3.13 refuses an authority that does not state its key's usage.
        self.ca, self._ca_key = self._make("ca", ["-addext", "keyUsage=keyCertSign,cRLSign"])
        self.server = self.issue("server", "localhost", "127.0.0.1", "::1")
        self.client = self.issue("client", "client.example.net")

    def issue(self, name, *hosts):
        return self._make(name, [
            "-CA", self.ca, "-CAkey", self._ca_key, "-addext", "basicConstraints=CA:FALSE",
            "-addext", "subjectAltName=" + ",".join(map(alternative_name, hosts))])

    def client_context(self, identity=None):
        """Trusts this authority, and presents `identity` if given."""
        context = ssl.create_default_context(cafile=self.ca)
        if identity:
            context.load_cert_chain(*identity)
        return context

    def _make(self, name, options):
        identity = Identity(self.directory / f"{name}.pem", self.directory / f"{name}.key")
        subprocess.run(
            ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
             "-noenc", "-days", "2", "-subj", f"/CN={name}", "-out", identity.cert,
             "-keyout", identity.key, *options], check=True, capture_output=True)
        return identity
