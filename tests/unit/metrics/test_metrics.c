#include "metrics/render.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static int set_up(void **state)
{
    *state = metrics_registry_new(NULL, NULL);
    return *state == NULL;
}

static int tear_down(void **state)
{
    metrics_registry_free(*state);
    return 0;
}

static void assert_shows(metrics_registry *registry, const char *line)
{
    metrics_snapshot snapshot = {0};
    metrics_sum(registry, &snapshot);
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    metrics_print(out, &snapshot);
    fclose(out);
    assert_non_null(strstr(text, line));
    free(text);
}

static void buckets_are_cumulative_and_hold_their_bound(void **state)
{
    metrics_observe(metrics_shard_new(*state), METRIC_LATENCY_SINGLE, 250000000);
    metrics_observe(metrics_shard_new(*state), METRIC_LATENCY_SINGLE, 250000001);
    metrics_observe(metrics_shard_new(*state), METRIC_LATENCY_SINGLE, 100000000000);
    assert_shows(*state, "_bucket{route=\"single\",le=\"0.15\"} 0\n");
    assert_shows(*state, "_bucket{route=\"single\",le=\"0.25\"} 1\n");
    assert_shows(*state, "_bucket{route=\"single\",le=\"60\"} 2\n");
    assert_shows(*state, "_bucket{route=\"single\",le=\"+Inf\"} 3\n");
    assert_shows(*state, "_sum{route=\"single\"} 100.500000001\n");
}

static void a_gauge_may_rise_on_one_shard_and_fall_on_another(void **state)
{
    metrics_add(metrics_shard_new(*state), METRIC_BATCHES_OPEN, -1);
    assert_shows(*state, "\nlisfind_batches 0\n");
    metrics_add(metrics_shard_new(*state), METRIC_BATCHES_OPEN, 3);
    assert_shows(*state, "\nlisfind_batches 2\n");
}

static void a_job_is_counted_once_however_often_it_is_read(void **state)
{
    metrics_shard *shard = metrics_shard_new(*state);
    job_tally counted = {0};
    metrics_count_job(shard, &(job_tally){.by_status[LIS_FOUND] = 4}, &counted);
    metrics_count_job(shard, &(job_tally){.by_status[LIS_FOUND] = 9}, &counted);
    assert_shows(*state, "\nlisfind_results_total{status=\"found\"} 9\n");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(buckets_are_cumulative_and_hold_their_bound),
        TEST(a_gauge_may_rise_on_one_shard_and_fall_on_another),
        TEST(a_job_is_counted_once_however_often_it_is_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
