"""The program under test, which E2E_PROGRAM names. It is never left to the system's resolver."""

import dataclasses
import http.client
import json
import os
import re
import socket
import subprocess
from pathlib import Path

from .processes import Daemon, can_connect, free_port

ROOT = Path(__file__).resolve().parents[3]
PROGRAM = Path(os.environ.get("E2E_PROGRAM", ROOT / "build" / "lisfind")).resolve()
BUILD = PROGRAM.parent

TIMEOUT_SECONDS = 120
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY|FATAL): \w+Sanitizer|: runtime error: ")


def environment(extra=None):
    """This process's environment, less the user's own settings and proxies."""
    kept = {name: value for name, value in os.environ.items()
            if not name.startswith("LISFIND_") and not name.lower().endswith("_proxy")}
    return {"UBSAN_OPTIONS": "print_stacktrace=1", **kept,
            **{name: str(value) for name, value in (extra or {}).items()}}


def assert_no_sanitizer_report(output):
    assert not SANITIZER_REPORT.search(output), output[-20000:]


def resolver_flags(resolver):
    """`resolver` is a DNS server of the harness, its address, or a list of those."""
    resolvers = resolver if isinstance(resolver, (list, tuple)) else [resolver]
    return [word for each in resolvers for word in ("--resolver", getattr(each, "address", each))]


def run(*arguments, resolver=None, input="", env=None, prefix=(), program=PROGRAM, text=True,
        timeout=TIMEOUT_SECONDS, **options):
    """Runs a subcommand to its end, and returns the CompletedProcess.

    Give `resolver` to any subcommand that asks DNS, unless a setting under test names one.
    `prefix` goes before the program, such as ("ip", "netns", "exec", name).
    """
    if resolver is not None:
        arguments = [arguments[0], *resolver_flags(resolver), *arguments[1:]]
    done = subprocess.run(
        [str(word) for word in (*prefix, program, *arguments)],
        input=input.encode() if isinstance(input, str) else input,
        capture_output=True, env=environment(env), timeout=timeout, **options)
    done.stderr = done.stderr.decode(errors="replace")
    if text:
        done.stdout = done.stdout.decode(errors="replace")
    assert_no_sanitizer_report(done.stderr)
    assert done.returncode >= 0, f"killed by signal {-done.returncode}:\n{done.stderr}"
    return done


@dataclasses.dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    def json(self):
        return json.loads(self.body)

    def ndjson(self):
        return [json.loads(line) for line in self.body.splitlines()]


class Server(Daemon):
    """`lisfind serve` on a free port.

    `resolver` is as for resolver_flags; pass [] only when a setting under test names one. `tls` is
    the client's SSLContext for a server with --tls-cert. `headers` go with every request.
    """

    def __init__(self, directory, resolver, *flags, env=None, tls=None, headers=None, port=None,
                 prefix=(), program=PROGRAM):
        self.port = port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"{'https' if tls else 'http'}://{self.address}"
        self.tls = tls
        self.headers = headers or {}
        self._killed = False
        super().__init__(
            [*prefix, program, "serve", "--listen", self.address, *resolver_flags(resolver),
             *flags],
            Path(directory) / "lisfind.log", env=environment(env), cwd=directory)

    def ready(self):
        return can_connect(self.port)

    def spawn(self):
        self._killed = False
        super().spawn()

    def kill(self):
        self._killed = True
        super().kill()

    def close(self):
        """Unless the test killed it, it must exit 0 on SIGTERM with no sanitizer report."""
        killed = self._killed
        status = self.stop()
        assert_no_sanitizer_report(self.log)
        assert killed or status == 0, f"lisfind exited with {status}:\n{self.log[-20000:]}"

    def socket(self):
        """A bare TCP connection."""
        return socket.create_connection(("127.0.0.1", self.port), timeout=TIMEOUT_SECONDS)

    def connection(self, timeout=TIMEOUT_SECONDS):
        if self.tls:
            return http.client.HTTPSConnection(self.address, timeout=timeout, context=self.tls)
        return http.client.HTTPConnection(self.address, timeout=timeout)

    def request(self, method, path, body=None, headers=None, timeout=TIMEOUT_SECONDS):
        connection = self.connection(timeout)
        try:
            connection.request(method, path, body.encode() if isinstance(body, str) else body,
                               {**self.headers, **(headers or {})})
            reply = connection.getresponse()
            return Reply(reply.status, reply.headers, reply.read())
        finally:
            connection.close()

    def get(self, path, **options):
        return self.request("GET", path, **options)

    def post(self, path, body, **options):
        return self.request("POST", path, body, **options)

    def lookup(self, address, query=""):
        """The result for one address."""
        return self.get(f"/v1/lis/{address}{'?' if query else ''}{query}").json()

    def batch(self, addresses, query=""):
        """The results for many addresses."""
        reply = self.post(f"/v1/lis?format=ndjson{'&' if query else ''}{query}",
                          "".join(f"{address}\n" for address in addresses))
        assert reply.status == 200, reply.text
        return reply.ndjson()

    def metrics(self):
        """Each sample's value, by its name and labels as printed."""
        lines = self.get("/metrics").text.splitlines()
        samples = (line.rsplit(" ", 1) for line in lines if line and not line.startswith("#"))
        return {name: float(value) for name, value in samples}
