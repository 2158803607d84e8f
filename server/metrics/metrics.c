#include "metrics/metrics.h"

#include "metrics/render.h"

#include <stdlib.h>
#include <string.h>

metrics_registry *metrics_registry_new(lis_core *core, lis_held *held)
{
    metrics_registry *registry = calloc(1, sizeof *registry);
    if (registry != NULL) {
        registry->core = core;
        registry->held = held;
        registry->start_time = time(NULL);
    }
    return registry;
}

void metrics_registry_free(metrics_registry *registry)
{
    if (registry == NULL) {
        return;
    }
    for (metrics_shard *shard = registry->shards, *next; shard != NULL; shard = next) {
        next = shard->next;
        free(shard);
    }
    free(registry);
}

metrics_shard *metrics_shard_new(metrics_registry *registry)
{
    metrics_shard *shard = aligned_alloc(_Alignof(metrics_shard), sizeof *shard);
    if (shard == NULL) {
        return NULL;
    }
    memset(shard, 0, sizeof *shard);
    do {
        shard->next = registry->shards;
    } while (!atomic_compare_exchange_weak(&registry->shards, &shard->next, shard));
    return shard;
}

void metrics_count_result(metrics_shard *shard, const lis_result *result)
{
    metrics_cell_add(&shard->statuses[result->status], 1);
    for (unsigned flags = result->flags; flags != 0; flags &= flags - 1) {
        metrics_cell_add(&shard->flags[__builtin_ctz(flags)], 1);
    }
}

void metrics_count_job(metrics_shard *shard, const job_tally *now, job_tally *counted)
{
    for (size_t i = 0; i < LIS_STATUS_COUNT; i++) {
        metrics_cell_add(&shard->statuses[i], now->by_status[i] - counted->by_status[i]);
    }
    for (size_t i = 0; i < LIS_FLAG_COUNT; i++) {
        metrics_cell_add(&shard->flags[i], now->by_flag[i] - counted->by_flag[i]);
    }
    metrics_cell_add(&shard->values[METRIC_LIMIT_JOB_OUTPUT],
                     now->output_limit_hits - counted->output_limit_hits);
    metrics_cell_add(&shard->values[METRIC_LIMIT_JOB_WINDOW],
                     now->singles_limit_hits - counted->singles_limit_hits);
    *counted = *now;
}

void metrics_count_response(metrics_shard *shard, int http_status)
{
    if (http_status >= 0 && http_status < METRIC_HTTP_STATUS_COUNT) {
        metrics_cell_add(&shard->responses[http_status], 1);
    }
}

void metrics_observe(metrics_shard *shard, metric_latency which, uint64_t nanoseconds)
{
    size_t bucket = 0;
    while (bucket < METRIC_BUCKET_COUNT - 1 && nanoseconds > metrics_bounds_us[bucket] * 1000ULL) {
        bucket++;
    }
    metrics_cell_add(&shard->latencies[which].buckets[bucket], 1);
    metrics_cell_add(&shard->latencies[which].nanoseconds, nanoseconds);
}

static void add_cells(_Atomic uint64_t *sums, const _Atomic uint64_t *cells, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        metrics_cell_add(&sums[i], atomic_load_explicit(&cells[i], memory_order_relaxed));
    }
}

static void add_shard(metrics_shard *total, const metrics_shard *shard)
{
    add_cells(total->values, shard->values, METRIC_COUNT);
    add_cells(total->statuses, shard->statuses, LIS_STATUS_COUNT);
    add_cells(total->responses, shard->responses, METRIC_HTTP_STATUS_COUNT);
    add_cells(total->flags, shard->flags, LIS_FLAG_COUNT);
    for (size_t i = 0; i < METRIC_LATENCY_COUNT; i++) {
        add_cells(total->latencies[i].buckets, shard->latencies[i].buckets, METRIC_BUCKET_COUNT);
        add_cells(&total->latencies[i].nanoseconds, &shard->latencies[i].nanoseconds, 1);
    }
}

void metrics_sum(metrics_registry *registry, metrics_snapshot *snapshot)
{
    snapshot->start_time = registry->start_time;
    for (const metrics_shard *shard = registry->shards; shard != NULL; shard = shard->next) {
        add_shard(&snapshot->total, shard);
    }
}
