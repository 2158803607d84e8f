/* The server's counters and histograms, and their Prometheus text.
 *
 * Each thread counts into a shard of its own, on cache lines of its own, with a plain load and
 * store. Only that thread writes the shard; any thread may render. The registry owns the shards. */
#ifndef LISFIND_METRICS_METRICS_H
#define LISFIND_METRICS_METRICS_H

#include "jobs/job.h"
#include "metrics/definitions.h"

#include <lisfind_held.h>
#include <stdatomic.h>

#define METRIC_ID(id, ...) METRIC_##id,
#define METRIC_NO_ID(...)
typedef enum metric { METRIC_DEFINITIONS(METRIC_NO_ID, METRIC_ID) METRIC_COUNT } metric;
typedef enum metric_latency { METRIC_LATENCIES(METRIC_ID) METRIC_LATENCY_COUNT } metric_latency;

enum { METRIC_BUCKET_COUNT = 16, METRIC_HTTP_STATUS_COUNT = 600, METRIC_CACHE_LINE = 128 };

typedef struct metrics_histogram {
    _Atomic uint64_t buckets[METRIC_BUCKET_COUNT]; /* not cumulative; the last has no bound */
    _Atomic uint64_t nanoseconds;
} metrics_histogram;

typedef struct metrics_shard {
    _Alignas(METRIC_CACHE_LINE) _Atomic uint64_t values[METRIC_COUNT];
    _Atomic uint64_t statuses[LIS_STATUS_COUNT];
    _Atomic uint64_t responses[METRIC_HTTP_STATUS_COUNT];
    _Atomic uint64_t flags[LIS_FLAG_COUNT];
    metrics_histogram latencies[METRIC_LATENCY_COUNT];
    struct metrics_shard *next;
} metrics_shard;

typedef struct metrics_registry metrics_registry;

/* The core, and `held` unless NULL, must outlive it. NULL when out of memory. */
metrics_registry *metrics_registry_new(lis_core *core, lis_held *held);
void metrics_registry_free(metrics_registry *registry);
/* A shard for one thread, valid as long as the registry. NULL when out of memory. */
metrics_shard *metrics_shard_new(metrics_registry *registry);

/* Not a locked addition, as only one thread writes the cell. */
static inline void metrics_cell_add(_Atomic uint64_t *cell, uint64_t amount)
{
    uint64_t sum = atomic_load_explicit(cell, memory_order_relaxed) + amount;
    atomic_store_explicit(cell, sum, memory_order_relaxed);
}

/* A gauge takes negative amounts too, on any shard. */
static inline void metrics_add(metrics_shard *shard, metric which, int64_t amount)
{
    metrics_cell_add(&shard->values[which], (uint64_t)amount);
}

void metrics_count_result(metrics_shard *shard, const lis_result *result);
/* Counts what a job has done since `counted`, which starts as zero and is brought up to date. */
void metrics_count_job(metrics_shard *shard, const job_tally *now, job_tally *counted);
void metrics_count_response(metrics_shard *shard, int http_status);
void metrics_observe(metrics_shard *shard, metric_latency which, uint64_t nanoseconds);

/* The Prometheus text, version 0.0.4, which the caller frees. NULL when out of memory. */
char *metrics_render(metrics_registry *registry, size_t *length);

#endif
