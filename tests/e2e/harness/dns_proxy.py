"""A DNS proxy that counts queries and misbehaves to order, over UDP and TCP.

    proxy.rule(delay=0.02)                                   every name
    proxy.rule("75.2.0.192.in-addr.arpa.", rcode="SERVFAIL") one name, or a glob
    proxy.rule(lambda name: name.startswith("7."), drop=True, times=1)
    proxy.silence(); proxy.clear(); proxy.count("*.2.0.192.in-addr.arpa.")

The latest rule that matches a query decides. With no upstream, the default reply is REFUSED.
Health probes, which any pause of a busy machine can cause, follow the rules but are not counted.
"""

import asyncio
import collections
import contextlib
import dataclasses
import fnmatch
import itertools
import socket
import struct
import threading
import time

import dns.rcode

from .processes import free_port

HEADER_SIZE = 12
REPLY_FLAGS = 0x8080  # QR and RA
TRUNCATED = 0x0200
SO_RCVBUFFORCE = 33
PROBE_NAME = "."

Query = collections.namedtuple("Query", "name type transport id source_port time wire")


def matcher(names):
    if names is None:
        return lambda name: True
    if callable(names):
        return names
    pattern = names.lower().rstrip(".") + "."
    return lambda name: fnmatch.fnmatchcase(name, pattern)


@dataclasses.dataclass
class Rule:
    matches: object = None
    delay: float = 0         # seconds; goes with any of the others
    drop: bool = False
    rcode: object = None     # a number, or a name such as "SERVFAIL"
    truncate: bool = False   # over UDP only, so that the client comes back over TCP
    reply: object = None     # from the query's bytes to the reply's, or to None for silence
    rewrite: object = None   # from the upstream reply's bytes to those to send
    hang_up: bool = False    # closes the TCP connection, and truncates over UDP
    times: float = float("inf")


def read_question(wire):
    """The name in lower case, the type, and where the question ends."""
    labels, at = [], HEADER_SIZE
    while length := wire[at]:
        labels.append(wire[at + 1:at + 1 + length])
        at += 1 + length
    name = b".".join(labels).decode("latin-1").lower() + "."
    return name, int.from_bytes(wire[at + 1:at + 3], "big"), at + 5


def empty_reply(wire, flags):
    flags |= REPLY_FLAGS | (wire[2] & 1) << 8
    return wire[:2] + struct.pack("!5H", flags, 1, 0, 0, 0) + wire[12:read_question(wire)[2]]


def framed(wire):
    return struct.pack("!H", len(wire)) + wire


async def read_frame(reader):
    return await reader.readexactly(int.from_bytes(await reader.readexactly(2), "big"))


async def copy_bytes(reader, writer):
    with contextlib.suppress(ConnectionError):
        while data := await reader.read(65536):
            writer.write(data)


async def relay(reader, writer, port):
    """Until the server closes its end."""
    from_server, to_server = await asyncio.open_connection("127.0.0.1", port)
    queries = asyncio.create_task(copy_bytes(reader, to_server))
    with contextlib.suppress(asyncio.CancelledError):
        await copy_bytes(from_server, writer)
    queries.cancel()
    to_server.close()
    writer.close()


def roomy_udp_socket():
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        udp.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
    except PermissionError:
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16 << 20)
    return udp


def waiting_datagrams(udp, most=256):
    for _ in range(most):
        try:
            yield udp.recvfrom(65535, socket.MSG_DONTWAIT)
        except (BlockingIOError, ConnectionRefusedError):
            return


class DnsProxy:
    def __init__(self, upstream=None):
        self.upstream = upstream
        self.origins = upstream.origins if hasattr(upstream, "origins") else []
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.queries = []
        self.queries_a_connection = float("inf")  # it answers these, then closes a TCP connection
        self.relay_tcp_to = None  # a port that gets each TCP connection, byte for byte
        self._rules = []
        self._forwarded = {}
        self._tcp_tasks = set()
        self._ids = itertools.cycle(range(65536))
        self._thread = None

    def rule(self, names=None, **behaviour):
        """`names` is None for all, a glob, or a function of the name. See Rule for the rest."""
        self._rules = [Rule(matcher(names), **behaviour), *self._rules]

    def silence(self):
        self.rule(drop=True)

    def clear(self):
        """Drops all rules."""
        self._rules = []

    def count(self, names=None, transport=None):
        matches = matcher(names)
        return sum(matches(query.name) and transport in (None, query.transport)
                   for query in list(self.queries))

    def names(self):
        return [query.name for query in list(self.queries)]

    def reset_counts(self):
        self.queries = []

    def start(self):
        """Opens the port, also after a stop."""
        self._udp = roomy_udp_socket()
        self._udp.bind(("127.0.0.1", self.port))
        self._upstream_udp = roomy_udp_socket()
        self._upstream_udp.bind(("127.0.0.1", 0))
        self._tcp = socket.create_server(("127.0.0.1", self.port))
        started = threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=[self._run(started)], daemon=True)
        self._thread.start()
        started.wait()
        return self

    def stop(self):
        """Closes the port, so that queries are refused by ICMP."""
        if self._thread:
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join()
            self._thread = None
            self._udp.close()
            self._upstream_udp.close()

    close = stop

    async def _run(self, started):
        self._loop = asyncio.get_running_loop()
        self._stopping = asyncio.Event()
        self._loop.add_reader(self._udp, self._read_queries)
        self._loop.add_reader(self._upstream_udp, self._read_replies)
        server = await asyncio.start_server(self._serve_tcp, sock=self._tcp)
        started.set()
        await self._stopping.wait()
        server.close()  # and no wait for the open connections, which asyncio.run then cancels

    def _read_queries(self):
        for wire, peer in waiting_datagrams(self._udp):
            self._handle(wire, "udp", peer, lambda reply, peer=peer: self._udp.sendto(reply, peer))

    def _read_replies(self):
        for wire, _ in waiting_datagrams(self._upstream_udp):
            if waiter := self._forwarded.pop(wire[:2], None):
                query_id, send = waiter
                send(query_id + wire[2:])

    async def _serve_tcp(self, reader, writer):
        if self.relay_tcp_to:
            return await relay(reader, writer, self.relay_tcp_to)
        unanswered = asyncio.Queue()

        def send(reply):
            if reply is None:
                writer.close()
            elif not writer.is_closing():
                writer.write(framed(reply))
            unanswered.get_nowait()
            unanswered.task_done()

        try:
            taken = 0
            while taken < self.queries_a_connection:
                wire = await read_frame(reader)
                taken += 1
                unanswered.put_nowait(wire)
                self._handle(wire, "tcp", writer.get_extra_info("peername"), send)
            await unanswered.join()
        except (asyncio.IncompleteReadError, asyncio.CancelledError, ConnectionError):
            pass
        writer.close()

    def _handle(self, wire, transport, peer, send):
        name, kind, _ = read_question(wire)
        if name != PROBE_NAME:
            self.queries.append(Query(name, kind, transport, int.from_bytes(wire[:2], "big"),
                                      peer[1], time.monotonic(), wire))
        rule = next((rule for rule in self._rules if rule.times and rule.matches(name)), Rule())
        rule.times -= 1
        if rule.drop:
            return
        if rule.delay:
            self._loop.call_later(rule.delay, self._answer, rule, wire, transport, send)
        else:
            self._answer(rule, wire, transport, send)

    def _answer(self, rule, wire, transport, send):
        if (rule.truncate or rule.hang_up) and transport == "udp":
            send(empty_reply(wire, TRUNCATED))
        elif rule.hang_up:
            send(None)
        elif rule.reply:
            if reply := rule.reply(wire):
                send(reply)
        elif rule.rcode is not None:
            send(empty_reply(wire, dns.rcode.Rcode.make(rule.rcode)))
        elif not self.upstream:
            send(empty_reply(wire, dns.rcode.REFUSED))
        elif rule.rewrite:
            self._forward(wire, transport, lambda reply: send(rule.rewrite(reply)))
        else:
            self._forward(wire, transport, send)

    def _forward(self, wire, transport, send):
        if transport == "tcp":
            task = self._loop.create_task(self._forward_tcp(wire, send))
            self._tcp_tasks.add(task)  # or it may be collected in the middle of its work
            task.add_done_callback(self._tcp_tasks.discard)
            return
        own_id = struct.pack("!H", next(self._ids))
        self._forwarded[own_id] = (wire[:2], send)
        self._upstream_udp.sendto(own_id + wire[2:], ("127.0.0.1", self.upstream.port))

    async def _forward_tcp(self, wire, send):
        reader, writer = await asyncio.open_connection("127.0.0.1", self.upstream.port)
        try:
            writer.write(framed(wire))
            send(await read_frame(reader))
        finally:
            writer.close()
