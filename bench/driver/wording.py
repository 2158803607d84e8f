"""Figures in words: the rows of the tables in docs/performance.md, and the README's headline."""

from collections.abc import Callable, Iterator

from .figures import Figures, Values, megabytes, milliseconds, rounded

Rows = Iterator[tuple[str, ...]]


def lost_of(one: Values, what: str) -> str:
    return f"{one[f'{what}_lost']:,} of {one[what]:,}"


def resolver_rows(figures: Figures) -> Rows:
    for one in figures.of("resolvers").values():
        yield (one["resolver"], one["batch"], f"{rounded(one['seconds'])} s",
               f"{one['live_rows_lost']:,}",
               f"{lost_of(one, 'calls')}; {lost_of(one, 'later_calls')}",
               f"{one['call_p50_ms']:.0f} ms")


def throughput_rows(figures: Figures) -> Rows:
    for one in figures.of("throughput").values():
        yield (one["work"], rounded(one["rate"]), one["beside"], rounded(one["baseline_rate"]),
               f"**{rounded(one['ratio'])}** ({rounded(one['least_ratio'])} to "
               f"{rounded(one['most_ratio'])})")


def latency_rows(figures: Figures) -> Rows:
    for one in figures.of("latency").values():
        yield (one["case"], f"{one['rate']:,}",
               *(milliseconds(one[key]) for key in ("p50_ms", "p99_ms", "p999_ms")))


def listed(entries: dict[str, Values], words: Callable[[Values], str]) -> str:
    return "; ".join(map(words, entries.values()))


def cost_rows(figures: Figures) -> Rows:
    kinds: dict[str, tuple[str, Callable[[Values], str]]] = {
        "instructions": ("Instructions for an address",
                         lambda one: f"{one['each']:,} {one['state']}"),
        "library": ("A cached address in the library; two threads beside one",
                    lambda one: f"{rounded(one['ns'])} ns and {rounded(one['gain'])} times, among "
                                f"{one['cached']:,}"),
        "memory": ("Memory for a cached address",
                   lambda one: f"{rounded(one['bytes_each'])} B {one['case']}"),
        "scale": ("One cold request: time and peak memory",
                  lambda one: f"{rounded(one['seconds'])} s and {megabytes(one['peak_bytes'])} "
                              f"for {one['addresses']:,}"),
        "as-data": ("Starting with AS data",
                    lambda one: f"{rounded(one['seconds'])} s and {megabytes(one['peak_bytes'])} "
                                f"for {one['rows']:,} ranges"),
        "prefixes": ("A million table rows: peak memory, peak over reloads, and after them",
                     lambda one: f"{one['family']}: " + ", ".join(megabytes(one[key]) for key in (
                         "peak_bytes", "reload_peak_bytes", "settled_bytes"))),
        "relay": ("What relaying adds to a HELD request over TLS, at the median",
                  lambda one: f"{milliseconds(one['added_ms'])} for a LIS named by {one['host']}"),
    }
    for kind, (title, words) in kinds.items():
        if figures.of(kind):
            yield title, listed(figures.of(kind), words)


def fault_rows(figures: Figures) -> Rows:
    if deadlines := figures.of("deadlines"):
        latest = max(one["late_ms"] for one in deadlines.values())
        yield ("Names or the resolver silent; deadlines of 50 to 400 ms",
               f"The latest answer came {milliseconds(abs(latest))} "
               f"{'after' if latest > 0 else 'before'} its deadline")
    for one in figures.of("failover").values():
        yield ("The first of two resolvers silent",
               f"{milliseconds(one['first_ms'])} for the first look-up, then "
               f"{milliseconds(one['later_p99_ms'])} at p99 "
               f"({milliseconds(one['usual_later_p99_ms'])} with no fault)")
    for one in figures.of("lossy").values():
        yield ("DNS 20 ms away, 1% of names silent",
               f"{rounded(one['seconds'])} s for {one['addresses']:,} addresses; beside them, p99 "
               f"of {milliseconds(one['cached_p99_ms'])} cached, "
               f"{milliseconds(one['cold_p99_ms'])} cold")
    for one in figures.of("soak").values():
        flagged = one["stale"] + one["degraded"] + one["failed"]
        yield (f"{one['seconds']} s of killed resolvers, reloads and departing clients",
               f"{one['right']:,} right, {flagged:,} flagged or failed, "
               + ", ".join(f"{one[kind]:,} {kind}" for kind in ("wrong", "lost", "late", "refused"))
               + f"; memory from {megabytes(one['early_bytes'])} to {megabytes(one['last_bytes'])}")


# By the name in their markers.
TABLES: dict[str, tuple[tuple[str, ...], Callable[[Figures], Rows]]] = {
    "resolvers": (("Resolver", "Addresses", "Time", "Live ones lost", "Calls lost during; after",
                   "Median call"), resolver_rows),
    "throughput": (("Work", "lisfind", "Beside", "Its rate", "Ratio (range)"), throughput_rows),
    "latency": (("Cached single look-ups", "A second", "p50", "p99", "p99.9"), latency_rows),
    "costs": (("Cost", "Measured"), cost_rows),
    "faults": (("Fault", "Measured"), fault_rows),
}


def headline(figures: Figures) -> Iterator[str]:
    if one := figures.of("resolvers").get("unbound"):
        yield (f"First use: {one['rows']:,} uncached addresses take {rounded(one['seconds'])} s "
               "through a stock Unbound, on a model of reverse DNS with servers 20 ms away and a "
               f"tenth of the addresses in zones that never answer. Of the other "
               f"{one['live_rows']:,}, {one['live_rows_lost'] or 'none'} fail or are degraded.")
        yield (f"Calls meanwhile: {one['calls'] - one['calls_lost']:,} of {one['calls']:,} "
               "uncached single look-ups get the right answer within their 400 ms, in "
               f"{one['call_p50_ms']:.0f} ms at the median.")
    rates = figures.of("throughput")
    if "warm-ipv4" in rates and "single-ipv4" in rates:
        yield (f"Cached: {rounded(rates['warm-ipv4']['rate'])} addresses per CPU second in "
               f"batches, and {rounded(rates['single-ipv4']['rate'])} one at a time. The batch "
               f"rate is {rounded(rates['warm-ipv4-unbound']['ratio'])} times that of Unbound's "
               "cache here; ratios to other programs vary with the processor.")
    if one := figures.of("memory").get("ipv4"):
        yield f"Memory: {rounded(one['bytes_each'])} bytes a cached IPv4 address, in full ranges."
