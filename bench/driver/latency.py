"""How long a single look-up of a cached address takes, at a fixed rate of requests."""

import itertools
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import median

from .figures import Figures
from .load import Load, Outcome
from .processes import Server, output_of
from .rig import BATCH, CACHED, Rig
from .throughput import warm_pair

COLD_PER_ROUND = 1_000_000


def tls_flags(rig: Rig) -> tuple[str, ...]:
    certificate, key = rig.certificate_and_key
    return f"--tls-cert={certificate}", f"--tls-key={key}"


def key_exchange(server: Server) -> str:
    """The machine's OpenSSL settings choose it, and a handshake's cost depends much on it."""
    found = re.search(r"Server Temp Key: (?:ECDH, )?(\w+)",
                      output_of(["openssl", "s_client", "-connect", server.address]))
    return found[1] if found else "an unknown key exchange"


def behind(rig: Rig, server: Server, singles: Load, batches: Load, profile: str) -> Outcome:
    with rig.profiled(server, profile), rig.begin(server, batches, yielding=True) as background:
        outcome = rig.send(server, singles)
        background.stop().checked()
    return outcome


def latency(rig: Rig, figures: Figures) -> None:
    kept = Load(count=CACHED, connections=256, rate=5000, duration_ms=rig.size(1000, 500))
    fresh = replace(kept, reconnect=True, rate=2000)
    secure = replace(fresh, tls=True, rate=150, duration_ms=2 * kept.duration_ms)
    warm = Load(count=CACHED, batch_size=BATCH, connections=4)
    cold = (Load("ipv4", first, COLD_PER_ROUND, "once", 5 * BATCH, connections=2)
            for first in itertools.count(CACHED, COLD_PER_ROUND))

    with (warm_pair(rig, kept) as (plain, h2o, h2o_load),
          rig.lisfind(flags=tls_flags(rig)) as tls):
        rig.fill(tls, secure)
        cases: list[tuple[str, Load, Callable[[], Outcome]]] = [
            ("h2o with a ready result, keep-alive", kept, partial(rig.send, h2o, h2o_load)),
            ("Keep-alive", kept, partial(rig.send, plain, kept)),
            ("Keep-alive, behind cached batches", kept,
             partial(behind, rig, plain, kept, warm, "latency-behind-warm")),
            ("Keep-alive, behind cold batches", kept,
             lambda: behind(rig, plain, kept, next(cold), "latency-behind-cold")),
            ("A new connection each", fresh, partial(rig.send, plain, fresh)),
            (f"A new TLS connection each, with {key_exchange(tls)}", secure,
             partial(rig.send, tls, secure)),
        ]
        results = rig.alternate(3, *(side for _, _, side in cases))

    for (title, load, _), outcomes in zip(cases, results):
        figures.add("latency", title, case=title, rate=load.rate, **{
            key: median(getattr(outcome.checked(), key) for outcome in outcomes)
            for key in ("p50_ms", "p99_ms", "p999_ms")})
