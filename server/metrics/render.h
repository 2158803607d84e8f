/* The step between counting and Prometheus text: all figures at one moment, in one value. */
#ifndef LISFIND_METRICS_RENDER_H
#define LISFIND_METRICS_RENDER_H

#include "metrics/metrics.h"

#include <stdio.h>
#include <time.h>

/* Closest around the 250 ms that RFC 6881 gives to all of location. */
static const uint32_t metrics_bounds_us[METRIC_BUCKET_COUNT - 1] = {
    100,    500,    1000,   5000,    10000,   25000,    50000,   100000,
    150000, 250000, 500000, 1000000, 3000000, 10000000, 60000000};

struct metrics_registry {
    _Atomic(metrics_shard *) shards;
    lis_core *core;
    lis_held *held;
    time_t start_time;
};

typedef struct metrics_snapshot {
    metrics_shard total;
    lis_stats core;
    lis_held_stats held;
    uint64_t log_dropped;
    uint64_t resident_bytes;
    double cpu_seconds;
    time_t start_time;
} metrics_snapshot;

/* Adds the registry's figures to a zeroed snapshot. */
void metrics_sum(metrics_registry *registry, metrics_snapshot *snapshot);
void metrics_print(FILE *out, const metrics_snapshot *snapshot);

#endif
