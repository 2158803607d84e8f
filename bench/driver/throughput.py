"""Work per CPU second of the server, beside a baseline on the same core."""

import json
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from statistics import median

from .cached_unbound import CachedUnbound
from .figures import Figures
from .load import Load
from .processes import BenchError, Server, output_of, pinned, words
from .rig import BATCH, CACHED, Rig

SHORT_TTL_MS = 5000  # WORLD_SHORT_TTL
READY_RESULTS = "h2o, ready results"


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    load: Load

    @property
    def expires(self) -> bool:
        return self.load.population == "mix"


IPV4 = Case("ipv4", "IPv4", Load("ipv4", count=CACHED))
IPV6 = Case("ipv6", "IPv6", Load("ipv6", count=CACHED))
JSON = Case("json", "JSON input", Load("ipv4", count=CACHED, json_input=True))
MIX = Case("mix", "the mix", Load("mix", count=CACHED, order="skewed"))


def compare(figures: Figures, key: str, work: str, ours: list[float], beside: str,
            theirs: list[float]) -> None:
    """Each side has one rate for each round."""
    ratios = [one / other for one, other in zip(ours, theirs)]
    figures.add("throughput", key, work=work, rate=median(ours), beside=beside,
                baseline_rate=median(theirs), ratio=median(ratios), least_ratio=min(ratios),
                most_ratio=max(ratios))


def serve(rig: Rig, server: Server, load: Load, profile: str | None = None) -> float:
    with rig.profiled(server, profile) if profile else nullcontext():
        before = server.cpu_seconds()
        outcome = rig.send(server, load).checked()
        return outcome.right / (server.cpu_seconds() - before)


def serve_dns(unbound: CachedUnbound, duration_ms: int) -> float:
    before = unbound.server.cpu_seconds()
    answered = unbound.ask("-l", str(duration_ms / 1000))
    return answered / (unbound.server.cpu_seconds() - before)


@contextmanager
def warm_pair(rig: Rig, load: Load) -> Iterator[tuple[Server, Server, Load]]:
    """lisfind with the case cached, h2o with results of the same mean size, and h2o's load."""
    with rig.lisfind() as lisfind:
        rig.fill(lisfind, load)
        sample = replace(load, batch_size=min(BATCH, load.batch_size or 1000), duration_ms=20,
                         connections=1)
        size = rig.send(lisfind, sample).checked().result_size
        with rig.h2o(size) as h2o:
            yield lisfind, h2o, replace(load, ready_result_size=size)


def dns_for(rig: Rig, case: Case) -> AbstractContextManager[None]:
    return nullcontext() if case.expires else rig.nsd.frozen()


def warm_batches(rig: Rig, figures: Figures, case: Case) -> None:
    duration_ms = 400
    load = replace(case.load, batch_size=BATCH, connections=4, duration_ms=duration_ms)
    # Each round of the mix is as long as its shortest TTL, so that each pays for one expiry.
    own_load = replace(load, duration_ms=rig.size(SHORT_TTL_MS, 1000)) if case.expires else load
    unbound = [partial(serve_dns, rig.cached_unbound, duration_ms)] if case is IPV4 else []
    key, work = f"warm-{case.name}", f"Cached batches, {case.title}"
    with warm_pair(rig, load) as (lisfind, h2o, h2o_load), dns_for(rig, case):
        ours, copying, *resolver = rig.alternate(
            7 if case.expires else 15, partial(serve, rig, lisfind, own_load, key),
            partial(serve, rig, h2o, h2o_load), *unbound)
    if resolver:
        compare(figures, f"{key}-unbound", work, ours, "Unbound's cache", resolver[0])
    compare(figures, key, work, ours, READY_RESULTS, copying)


def warm_singles(rig: Rig, figures: Figures, case: Case) -> None:
    load, key = replace(case.load, connections=32, duration_ms=300), f"single-{case.name}"
    with warm_pair(rig, load) as (lisfind, h2o, h2o_load), dns_for(rig, case):
        ours, copying = rig.alternate(15, partial(serve, rig, lisfind, load, key),
                                      partial(serve, rig, h2o, h2o_load))
    compare(figures, key, f"Cached singles, {case.title}", ours, READY_RESULTS, copying)


def cold_lisfind(rig: Rig, case: Case, count: int) -> float:
    with rig.lisfind() as lisfind:
        load = replace(case.load, count=count, order="once", batch_size=count)
        return serve(rig, lisfind, load, f"cold-{case.name}")


def cold_ares(rig: Rig, case: Case, count: int) -> float:
    arguments = words({"port": rig.nsd.port, "population": case.load.population, "count": count,
                       "every_length": case.load.population != "ipv4"})
    report = json.loads(output_of(pinned(rig.server_core, [rig.program("ares"), *arguments])))
    if report["wrong"]:
        raise BenchError(f"the c-ares loop got {report['wrong']} wrong answers")
    return count / float(report["cpu_seconds"])


def cold_batches(rig: Rig, figures: Figures, case: Case) -> None:
    count = CACHED if case is IPV4 else CACHED // 2
    ours, bare = rig.alternate(7, partial(cold_lisfind, rig, case, count),
                               partial(cold_ares, rig, case, count))
    compare(figures, f"cold-{case.name}", f"Cold batch, {case.title}", ours, "Bare c-ares", bare)
