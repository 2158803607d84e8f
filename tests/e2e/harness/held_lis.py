"""A mock Location Information Server that speaks HELD (RFC 5985)."""

import collections
import http.server
import ssl
import threading

from .processes import free_port

HELD_TYPE = "application/held+xml"
HELD_NAMESPACE = "urn:ietf:params:xml:ns:geopriv:held"

# `raw` is the body's bytes, and `client` the common name in the client's certificate, or None.
Request = collections.namedtuple(
    "Request", "method path headers body source source_port raw client")


def held_error(code="notLocatable"):
    return f'<?xml version="1.0"?><error xmlns="{HELD_NAMESPACE}" code="{code}"/>'


def held_location(position="-34.407 150.88001", uri="https://lis.example.net/location/1"):
    """A location both by reference and by value."""
    return (
        f'<?xml version="1.0"?><locationResponse xmlns="{HELD_NAMESPACE}">'
        f'<locationUriSet expires="2099-01-01T00:00:00Z"><locationURI>{uri}</locationURI>'
        '</locationUriSet>'
        '<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="pres:caller@example.net">'
        '<tuple id="t"><status><geopriv xmlns="urn:ietf:params:xml:ns:pidf:geopriv10">'
        '<location-info><Point xmlns="http://www.opengis.net/gml" '
        f'srsName="urn:ogc:def:crs:EPSG::4326"><pos>{position}</pos></Point></location-info>'
        '<usage-rules/></geopriv></status></tuple></presence></locationResponse>')


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def client_name(self):
        shown = isinstance(self.connection, ssl.SSLSocket) and self.connection.getpeercert()
        return shown["subject"][0][0][1] if shown else None

    def do_POST(self):
        lis = self.server.lis
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = Request(self.command, self.path, self.headers, body.decode(errors="replace"),
                          *self.client_address[:2], body, self.client_name())
        lis.requests.append(request)
        reply, status, headers, delay = lis.replies.get(self.path, lis.replies[None])
        if lis.stopping.wait(delay):
            self.close_connection = True
            return
        reply = reply(request) if callable(reply) else reply
        reply = reply.encode() if isinstance(reply, str) else reply
        self.send_response(status)
        for header in {"Content-Type": HELD_TYPE, "Content-Length": len(reply), **headers}.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(reply)

    do_GET = do_POST

    def log_message(self, *_):
        pass


class HttpServer(http.server.ThreadingHTTPServer):
    request_queue_size = 256

    def handle_error(self, *_):
        pass  # clients that hang up or refuse the certificate are what the tests are about


class MockLis:
    """Gives a location at any path until told otherwise.

    `tls` is an identity from Certificates. With `client_ca` it asks for a client certificate, but
    does not insist.
    """

    def __init__(self, tls=None, host="127.0.0.1", port=None, client_ca=None):
        self.host = host
        self.port = port or free_port()
        self._client_ca = client_ca
        self.origin = f"{'https' if tls else 'http'}://{host}:{self.port}"
        self.uri = self.origin + "/held"
        self.requests = []
        self.replies = {}
        self.stopping = threading.Event()
        self._tls = tls
        self.reply(held_location())

    def reply(self, body="", status=200, headers=None, delay=0, path=None):
        """Sets the reply at one path, or at all others. `body` may be a function of the Request."""
        self.replies[path] = (body, status, headers or {}, delay)

    def start(self):
        self.stopping.clear()
        self._server = HttpServer((self.host, self.port), Handler)
        self._server.lis = self
        if self._tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*self._tls)
            if self._client_ca:
                context.verify_mode = ssl.CERT_OPTIONAL
                context.load_verify_locations(self._client_ca)
            self._server.socket = context.wrap_socket(
                self._server.socket, server_side=True, do_handshake_on_connect=False)
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def stop(self):
        if not self.stopping.is_set():
            self.stopping.set()
            self._server.shutdown()
            self._server.server_close()

    close = stop
