#include "metrics/render.h"

#include <inttypes.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

typedef struct printer {
    FILE *out;
    const char *family;
} printer;

/* A figure that the library counts, and where it lies in the library's structure. */
typedef struct library_figure {
    const char *name;
    const char *type;
    const char *help;
    size_t offset;
} library_figure;

#define CORE(field) offsetof(lis_stats, field)
static const library_figure core_figures[] = {
    {"cache_bytes", "gauge", "Memory that the cache holds.", CORE(cache_bytes)},
    {"cache_limit_bytes", "gauge", "The bound on the cache's memory.", CORE(cache_limit_bytes)},
    {"cache_names", "gauge", "DNS names in the cache.", CORE(cache_names)},
    {"cache_evictions_total", "counter", "Names evicted for room.", CORE(cache_evictions)},
    {"cache_hits_total", "counter", "Look-ups that did not wait for DNS.", CORE(cache_hits)},
    {"cache_misses_total", "counter", "Look-ups that waited for DNS.", CORE(cache_misses)},
    {"dns_names_in_flight", "gauge", "Names that wait for a reply.", CORE(names_in_flight)},
    {"dns_names_asked_total", "counter", "Names asked, retries apart.", CORE(names_asked)},
    {"dns_names_joined_total", "counter", "Names needed while in flight.", CORE(names_joined)},
    {"dns_prefetches_total", "counter", "Names refreshed before expiry.", CORE(prefetches)},
    {"dns_retries_total", "counter", "Queries sent again.", CORE(retries)},
    {"dns_hedges_total", "counter", "Slow queries also sent to the next resolver.", CORE(hedges)},
    {"dns_tcp_fallbacks_total", "counter", "Queries repeated over TCP.", CORE(tcp_fallbacks)},
    {"dns_names_held", "gauge", "Batch names that wait for their turn.", CORE(names_held)},
    {"dns_names_spared_total", "counter", "Batch names failed unasked in a silent range.",
     CORE(names_spared)},
};

#define RESOLVER(field) offsetof(lis_resolver_stats, field)
static const library_figure resolver_figures[] = {
    {"resolver_queries_total", "counter", "Queries sent, probes apart.", RESOLVER(queries)},
    {"resolver_replies_total", "counter", "Replies received.", RESOLVER(replies)},
    {"resolver_errors_total", "counter", "Failure replies and refused connections.",
     RESOLVER(errors)},
    {"resolver_timeouts_total", "counter", "Queries never answered.", RESOLVER(timeouts)},
    {"resolver_probes_total", "counter", "Health probes sent.", RESOLVER(probes)},
    {"resolver_load", "gauge", "Queries that it may still be working on.", RESOLVER(load)},
    {"resolver_batch_window", "gauge", "The load up to which batches may send.",
     RESOLVER(batch_window)},
    {"resolver_batch_rate", "gauge", "Batch queries a second that it was found to take, or 0.",
     RESOLVER(batch_rate)},
};

static uint64_t figure_of(const void *stats, const library_figure *figure)
{
    return *(const uint64_t *)((const char *)stats + figure->offset);
}

static void family(printer *to, const char *name, const char *type, const char *help)
{
    to->family = name;
    fprintf(to->out, "# HELP lisfind_%s %s\n# TYPE lisfind_%s %s\n", name, help, name, type);
}

static void series(printer *to, const char *labels, uint64_t value)
{
    /* A gauge read between one shard's rise and another's fall may be below zero. */
    int64_t shown = (int64_t)value < 0 ? 0 : (int64_t)value;
    if (labels[0] == '\0') {
        fprintf(to->out, "lisfind_%s %" PRId64 "\n", to->family, shown);
    } else {
        fprintf(to->out, "lisfind_%s{%s} %" PRId64 "\n", to->family, labels, shown);
    }
}

static void labelled(printer *to, const char *label, const char *text, uint64_t value)
{
    fprintf(to->out, "lisfind_%s{%s=\"%s\"} %" PRIu64 "\n", to->family, label, text, value);
}

static void print_results(printer *to, const metrics_shard *total)
{
    family(to, "results_total", "counter", "Results, by status.");
    for (unsigned i = 0; i < LIS_STATUS_COUNT; i++) {
        labelled(to, "status", lis_status_name((lis_status)i), total->statuses[i]);
    }
    family(to, "result_flags_total", "counter", "Results that carry a flag, by flag.");
    for (unsigned i = 0; i < LIS_FLAG_COUNT; i++) {
        labelled(to, "flag", lis_flag_name(1U << i), total->flags[i]);
    }
}

static void print_responses(printer *to, const metrics_shard *total)
{
    family(to, "http_responses_total", "counter", "HTTP responses, by status code.");
    for (int code = 0; code < METRIC_HTTP_STATUS_COUNT; code++) {
        /* The codes that alerts rest on start at zero, so that their first rise shows. */
        if (total->responses[code] > 0 || code == 200 || code == 429 || code == 503) {
            char digits[12];
            snprintf(digits, sizeof digits, "%d", code);
            labelled(to, "code", digits, total->responses[code]);
        }
    }
}

static void print_verification(printer *to, const lis_held_stats *held)
{
    family(to, "verify_probes_total", "counter", "HELD requests sent to a LIS, by outcome.");
    for (unsigned i = 0; i < LIS_PROBE_OUTCOME_COUNT; i++) {
        labelled(to, "outcome", lis_probe_outcome_name((lis_probe_outcome)i), held->probes[i]);
    }
    family(to, "verify_probes_active", "gauge", "HELD requests under way.");
    series(to, "", held->active);
}

static void print_histogram(printer *to, const char *labels, const metrics_histogram *histogram)
{
    uint64_t count = 0;
    for (size_t i = 0; i < METRIC_BUCKET_COUNT; i++) {
        char bound[16] = "+Inf";
        if (i < COUNT_OF(metrics_bounds_us)) {
            snprintf(bound, sizeof bound, "%g", metrics_bounds_us[i] / 1e6);
        }
        count += histogram->buckets[i];
        fprintf(to->out, "lisfind_%s_bucket{%s,le=\"%s\"} %" PRIu64 "\n", to->family, labels, bound,
                count);
    }
    fprintf(to->out, "lisfind_%s_sum{%s} %.9f\nlisfind_%s_count{%s} %" PRIu64 "\n", to->family,
            labels, (double)histogram->nanoseconds / 1e9, to->family, labels, count);
}

#define PRINT_FAMILY(name, type, help) family(to, name, type, help);
#define PRINT_SERIES(id, labels) series(to, labels, total->values[METRIC_##id]);
#define PRINT_LATENCY(id, labels) print_histogram(to, labels, &total->latencies[METRIC_##id]);

static void print_server(printer *to, const metrics_snapshot *snapshot)
{
    const metrics_shard *total = &snapshot->total;
    family(to, "request_duration_seconds", "histogram", "Time to answer a request, by route.");
    METRIC_LATENCIES(PRINT_LATENCY)
    METRIC_DEFINITIONS(PRINT_FAMILY, PRINT_SERIES)
    labelled(to, "limit", "batch_window", snapshot->core.batch_window_hits);
    labelled(to, "limit", "look_ahead", snapshot->core.look_ahead_hits);
    labelled(to, "limit", "queries", snapshot->core.max_queries_hits);
    labelled(to, "limit", "delegations", snapshot->core.delegation_limit_hits);
    labelled(to, "limit", "verify_active", snapshot->held.max_active_hits);
    labelled(to, "limit", "verify_waiting", snapshot->held.probes[LIS_PROBE_OVERLOADED]);
    labelled(to, "limit", "verify_probes", snapshot->held.max_probes_hits);
    labelled(to, "limit", "log_queue", snapshot->log_dropped);
}

static void resolver_series(printer *to, const lis_resolver_stats *resolver, double value)
{
    fprintf(to->out, "lisfind_%s{resolver=\"%s\",view=\"%s\"} %.15g\n", to->family,
            resolver->address, resolver->is_private ? "private" : "public", value);
}

static void held_series(printer *to, const char *cause, uint64_t microseconds)
{
    fprintf(to->out, "lisfind_%s{by=\"%s\"} %.6f\n", to->family, cause, (double)microseconds / 1e6);
}

static void print_holds(printer *to, const lis_stats *core)
{
    family(to, "dns_held_seconds_total", "counter",
           "Time for which batch queries were held back, by cause, summed over the workers.");
    held_series(to, "resolver", core->held_by_resolver_us);
    held_series(to, "network", core->held_by_network_us);
    held_series(to, "silence", core->held_by_silence_us);
    held_series(to, "rate", core->held_by_rate_us);
    held_series(to, "outage", core->held_by_outage_us);
}

static void print_resolvers(printer *to, const lis_resolver_stats *resolvers, size_t count)
{
    family(to, "resolver_up", "gauge", "Whether the resolver answers.");
    for (size_t i = 0; i < count; i++) {
        resolver_series(to, &resolvers[i], resolvers[i].up);
    }
    family(to, "resolver_round_trip_seconds", "gauge", "The resolver's smoothed round trip.");
    for (size_t i = 0; i < count; i++) {
        resolver_series(to, &resolvers[i], resolvers[i].round_trip_us / 1e6);
    }
    for (size_t f = 0; f < COUNT_OF(resolver_figures); f++) {
        const library_figure *figure = &resolver_figures[f];
        family(to, figure->name, figure->type, figure->help);
        for (size_t i = 0; i < count; i++) {
            resolver_series(to, &resolvers[i], (double)figure_of(&resolvers[i], figure));
        }
    }
}

/* These keep the names that every Prometheus client gives them. */
static void process_figure(FILE *out, const char *name, const char *type, const char *help,
                           double value)
{
    fprintf(out, "# HELP process_%s %s\n# TYPE process_%s %s\nprocess_%s %.15g\n", name, help, name,
            type, name, value);
}

void metrics_print(FILE *out, const metrics_snapshot *snapshot)
{
    printer to = {out, NULL};
    print_results(&to, &snapshot->total);
    print_responses(&to, &snapshot->total);
    print_server(&to, snapshot);
    print_verification(&to, &snapshot->held);
    for (size_t i = 0; i < COUNT_OF(core_figures); i++) {
        family(&to, core_figures[i].name, core_figures[i].type, core_figures[i].help);
        series(&to, "", figure_of(&snapshot->core, &core_figures[i]));
    }
    print_resolvers(&to, snapshot->core.resolvers, snapshot->core.resolver_count);
    print_holds(&to, &snapshot->core);
    family(&to, "build_info", "gauge", "The running version.");
    labelled(&to, "version", lis_version(), 1);
    process_figure(out, "resident_memory_bytes", "gauge", "Resident memory.",
                   (double)snapshot->resident_bytes);
    process_figure(out, "cpu_seconds_total", "counter", "CPU time used.", snapshot->cpu_seconds);
    process_figure(out, "start_time_seconds", "gauge", "Unix time of the start.",
                   (double)snapshot->start_time);
}
