"""A batch, the calls beside it, and what became of each."""

import http.client
import json
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass

from .zones import uri_of

Address = tuple[int, int, int]  # the octets after 240

CALLS_A_SECOND = 10
CALL_DEADLINE_MS = 400
CALL_PATIENCE_SECONDS = 5
MAX_CALLS_AT_ONCE = CALLS_A_SECOND * CALL_PATIENCE_SECONDS
MAX_BATCH_SECONDS = 480

# Any other verdict is the reason why an address was lost.
SURE, WRONG = "sure", "wrong"


def text_of(address: Address) -> str:
    return "240." + ".".join(map(str, address))


def verdict(address: Address, line: bytes, silent: bool = False) -> str:
    """An address in a silent zone may fail or be degraded, and nothing else."""
    try:
        result = json.loads(line)
        status, flags = result["status"], result["flags"]
    except (ValueError, KeyError):
        return "no_answer"
    if result["address"] != text_of(address):
        return WRONG
    if status == "failed":
        return str(result["reason"])
    if "degraded" in flags and result["lis"] in (uri_of(*address[:2]), uri_of(address[0])):
        return "degraded"
    return SURE if result["lis"] == uri_of(*address[:2]) and not silent else WRONG


def fetch(port: int, target: str, body: bytes | None, patience_seconds: float) -> bytes:
    """As much of the reply's body as came in time."""
    pieces, give_up = [], time.monotonic() + patience_seconds
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=patience_seconds)
    with closing(connection), suppress(OSError, http.client.HTTPException):
        connection.request("GET" if body is None else "POST", target, body)
        reply = connection.getresponse()
        while time.monotonic() < give_up and (piece := reply.read1(1 << 20)):
            pieces.append(piece)
    return b"".join(pieces)


def send_batch(port: int, addresses: list[Address]) -> tuple[list[bytes], float]:
    """One line for each address, empty where none came, and the seconds taken."""
    body = "\n".join(map(text_of, addresses)).encode()
    began = time.monotonic()
    reply = fetch(port, "/v1/lis?format=ndjson", body, MAX_BATCH_SECONDS)
    seconds = time.monotonic() - began
    lines = reply.splitlines()
    return lines + [b""] * (len(addresses) - len(lines)), seconds


@dataclass(frozen=True)
class Call:
    began: float  # by time.monotonic
    milliseconds: float
    verdict: str


def call(port: int, address: Address, deadline_ms: int) -> Call:
    began = time.monotonic()
    line = fetch(port, f"/v1/lis/{text_of(address)}?deadline_ms={deadline_ms}", None,
                 deadline_ms / 1000 + CALL_PATIENCE_SECONDS)
    return Call(began, (time.monotonic() - began) * 1000, verdict(address, line))


@contextmanager
def calling(port: int, addresses: list[Address], deadline_ms: int) -> Iterator[list[Call]]:
    """Makes calls at a fixed rate meanwhile. The list is filled when the block ends."""
    calls: list[Call] = []
    placed: list[Future[Call]] = []
    stopping = threading.Event()

    def place_calls() -> None:
        began = time.monotonic()
        for number, address in enumerate(addresses, 1):
            if stopping.wait(began + number / CALLS_A_SECOND - time.monotonic()):
                return
            placed.append(pool.submit(call, port, address, deadline_ms))

    with ThreadPoolExecutor(MAX_CALLS_AT_ONCE + 1) as pool:
        placing = pool.submit(place_calls)
        try:
            yield calls
        finally:
            stopping.set()
            placing.result()
    calls += [future.result() for future in placed]


@dataclass(frozen=True)
class Tally:
    verdicts: Counter[str]

    @property
    def total(self) -> int:
        return self.verdicts.total()

    @property
    def lost(self) -> int:
        return self.total - self.verdicts[SURE]

    def __str__(self) -> str:
        reasons = ", ".join(f"{count:,} {kind}" for kind, count in self.verdicts.most_common()
                            if kind != SURE)
        return f"{self.lost:,} of {self.total:,}" + (f" ({reasons})" if reasons else "")
