"""What the tests of the HTTP service share: clients that go slowly, stall or leave."""

import http.client
import socket
import subprocess

from discovery import PATIENT, addresses
from harness import environment, wait_until
from harness.program import TIMEOUT_SECONDS, Reply

LIS = "https://lis.example.net/held"
ADDRESSES = addresses("198.18.0.0/15")
# Its results are many times what the kernel's socket buffers hold.
LARGE_BODY = "\n".join(ADDRESSES).encode()


def serve_static(launch, *flags, **options):
    """A server that answers for ADDRESSES from a table, and whose resolver never answers."""
    table = launch.directory("table") / "override.csv"
    table.write_text(f"198.18.0.0/15,{LIS}\n")
    resolver = launch.dns_proxy()
    resolver.silence()
    return launch.serve(resolver, *PATIENT, "--override", table, *flags, **options)


def tls_flags(identity):
    return "--tls-cert", identity.cert, "--tls-key", identity.key


def serve_tls(launch, certificates, *flags, identity=None):
    return serve_static(launch, *tls_flags(certificates.server), *flags,
                        tls=certificates.client_context(identity))


def curl(*arguments, body=b"", prefix=()):
    command = [*prefix, "curl", "-q", "-sS", "-w", "%{stderr}%{http_version} %{http_code}"]
    done = subprocess.run([str(word) for word in (*command, *arguments)], input=body,
                          capture_output=True, env=environment(), timeout=120)
    return done.stderr.decode(), done.stdout


def head(length, target="/v1/lis?format=ndjson", *headers, version="1.1"):
    lines = [f"POST {target} HTTP/{version}", "Host: test", f"Content-Length: {length}", *headers]
    return "".join(f"{line}\r\n" for line in [*lines, ""]).encode()


def get(target, *headers):
    return "".join(f"{line}\r\n" for line in
                   [f"GET {target} HTTP/1.1", "Host: test", *headers, ""]).encode()


def connect(server, source="127.0.0.1", window=None):
    client = socket.socket()
    client.settimeout(TIMEOUT_SECONDS)
    if window:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, window)
    client.bind((source, 0))
    client.connect(("127.0.0.1", server.port))
    return server.tls.wrap_socket(client, server_hostname="localhost") if server.tls else client


def read_reply(client):
    reply = http.client.HTTPResponse(client)
    reply.begin()
    return Reply(reply.status, reply.headers, reply.read())


def exchange(client, request):
    client.sendall(request)
    return read_reply(client)


def read_to_end(client):
    return b"".join(iter(lambda: client.recv(1 << 16), b""))


def stalled_batch(server, *headers, source="127.0.0.1"):
    """A connection whose batch has begun its reply, and cannot end until the reply is read."""
    client = connect(server, source, window=1 << 16)
    client.sendall(head(len(LARGE_BODY), "/v1/lis?format=ndjson", *headers) + LARGE_BODY)
    reply = http.client.HTTPResponse(client)
    reply.begin()
    assert reply.status == 200
    client.close()  # the reply keeps the descriptor until it is closed too
    return reply


def assert_problem(reply, status, cause):
    assert (reply.status, reply.headers["Content-Type"]) == (status, "application/problem+json")
    problem = reply.json()
    assert problem["status"] == status and problem["title"]
    assert cause in problem["detail"]
    if status in (429, 503):
        assert int(reply.headers["Retry-After"]) >= 1


def limit_hits(server, limit):
    return server.metrics()[f'lisfind_limit_hits_total{{limit="{limit}"}}']


def wait_for_metric(server, name, value):
    wait_until(lambda: server.metrics()[f"lisfind_{name}"] == value, f"{name} to be {value}")
