"""Work per CPU second of the server, beside a baseline on the same core."""

import json
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from statistics import median

from .cached_unbound import CachedUnbound
from .figures import Bars, Figures, at_least, rounded
from .load import Load
from .processes import BenchError, Server, output_of, pinned, words
from .rig import BATCH, CACHED, Rig

SHORT_TTL_MS = 5000  # WORLD_SHORT_TTL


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
MIX = Case("mix", "realistic mix", Load("mix", count=CACHED, order="skewed"))


@dataclass(frozen=True)
class Rate:
    per_cpu_second: float
    busy: float  # the share of the wall clock that the server ran for


def typical(rates: list[Rate]) -> float:
    return median(rate.per_cpu_second for rate in rates)


def compare(figures: Figures, case: Case, work: str, ours: list[Rate], beside: str,
            theirs: list[Rate], least: float) -> float:
    """Adds a row, and returns the median of the rounds' ratios. Only IPv4 lines have targets."""
    def cell(rates: list[Rate]) -> str:
        return f"{rounded(typical(rates))} ({median(rate.busy for rate in rates):.0%})"

    ratios = [one.per_cpu_second / other.per_cpu_second for one, other in zip(ours, theirs)]
    ratio = median(ratios)
    figures.add("throughput" if case is IPV4 else "variants", f"{work}, {case.title}", cell(ours),
                beside, cell(theirs),
                f"**{rounded(ratio)}** ({rounded(min(ratios))} to {rounded(max(ratios))})",
                target=at_least(ratio, least) if case is IPV4 else None)
    return ratio


def serve(rig: Rig, server: Server, load: Load, profile: str | None = None) -> Rate:
    with rig.profiled(server, profile) if profile else nullcontext():
        before = server.cpu_seconds()
        outcome = rig.send(server, load).checked()
        spent = server.cpu_seconds() - before
    return Rate(outcome.right / spent, spent / outcome.seconds)


def serve_dns(unbound: CachedUnbound, duration_ms: int) -> Rate:
    before = unbound.server.cpu_seconds()
    answered, seconds = unbound.ask("-l", str(duration_ms / 1000))
    spent = unbound.server.cpu_seconds() - before
    return Rate(answered / spent, spent / seconds)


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
    unbound = rig.cached_unbound
    duration_ms = rig.size(1000, 500) if case is IPV4 else 500
    load = replace(case.load, batch_size=BATCH, connections=4, duration_ms=duration_ms)
    # Each round of the mix is as long as its shortest TTL, so that each pays for one expiry.
    own_load = replace(load, duration_ms=rig.size(SHORT_TTL_MS, 1000)) if case.expires else load
    with warm_pair(rig, load) as (lisfind, h2o, h2o_load), dns_for(rig, case):
        ours, floor, resolver = rig.alternate(
            5 if case is IPV4 else 3, lambda: serve(rig, lisfind, own_load, f"warm-{case.name}"),
            lambda: serve(rig, h2o, h2o_load),
            lambda: serve_dns(unbound, duration_ms))
    ratio = compare(figures, case, "Warm batches", ours, "Unbound", resolver, 80)
    compare(figures, case, "Warm batches", ours, "The floor", floor, 0.4)
    if case is IPV4:
        figures.bars.append(Bars("Warm batches", "addresses per CPU second", {
            "lisfind": typical(ours), "The floor": typical(floor), "Unbound": typical(resolver)}))
        figures.headlines.append(
            f"Cached, in batches: {rounded(typical(ours))} addresses per CPU second, "
            f"{rounded(ratio)} times what Unbound answers from its cache.")


def warm_singles(rig: Rig, figures: Figures, case: Case) -> None:
    load = replace(case.load, connections=32, duration_ms=1000 if case is IPV4 else 700)
    with warm_pair(rig, load) as (lisfind, h2o, h2o_load), dns_for(rig, case):
        ours, fixed = rig.alternate(
            7 if case is IPV4 else 3, partial(serve, rig, lisfind, load, f"single-{case.name}"),
            partial(serve, rig, h2o, h2o_load))
    ratio = compare(figures, case, "Warm single GET", ours, "h2o, fixed reply", fixed, 0.9)
    if case is IPV4:
        figures.bars.append(Bars("Warm single GET", "requests per CPU second", {
            "lisfind": typical(ours), "h2o, fixed reply": typical(fixed)}))
        figures.headlines.append(
            f"Cached, one at a time: {rounded(typical(ours))} requests per CPU second, "
            f"{rounded(ratio)} times h2o with a fixed reply.")


def cold_lisfind(rig: Rig, case: Case, count: int) -> Rate:
    with rig.lisfind() as lisfind:
        load = replace(case.load, count=count, order="once", batch_size=count)
        return serve(rig, lisfind, load, f"cold-{case.name}")


def cold_ares(rig: Rig, case: Case, count: int) -> Rate:
    arguments = words({"port": rig.nsd.port, "population": case.load.population, "count": count,
                       "every_length": case.load.population != "ipv4"})
    report = json.loads(output_of(pinned(rig.server_core, [rig.program("ares"), *arguments])))
    if report["wrong"]:
        raise BenchError(f"the c-ares loop got {report['wrong']} wrong answers")
    return Rate(count / report["cpu_seconds"], report["cpu_seconds"] / report["seconds"])


def cold_batches(rig: Rig, figures: Figures, case: Case) -> None:
    count = CACHED if case is IPV4 else CACHED // 2
    ours, bare = rig.alternate(5 if case is IPV4 else 3,
                               partial(cold_lisfind, rig, case, count),
                               partial(cold_ares, rig, case, count))
    ratio = compare(figures, case, "Cold batch", ours, "Bare c-ares", bare, 1)
    if case is IPV4:
        figures.bars.append(Bars("Cold batch", "addresses per CPU second", {
            "lisfind": typical(ours), "Bare c-ares": typical(bare)}))
        figures.headlines.append(
            f"Not cached: {rounded(typical(ours))} addresses per CPU second, HTTP included, "
            f"{rounded(ratio)} times a bare c-ares loop.")
