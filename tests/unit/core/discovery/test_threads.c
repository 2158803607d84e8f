/* Several threads share a tiny cache while another flushes, saves, loads and reloads. */
#include "model.h"
#include "stage.h"

#include <sched.h>
#include <unistd.h>

enum { THREADS = 3, LOOKUPS = 4000, ADDRESSES = 840 };

struct shared {
    lis_core *core;
    struct zones *zones;
    _Atomic microseconds clock;
    atomic_uint next_seed;
    atomic_uint finished;
    atomic_uint wrong;
    struct expectation expected[ADDRESSES];
};

static void *look_up_many(void *context)
{
    struct shared *shared = context;
    uint64_t seed = atomic_fetch_add(&shared->next_seed, 1);
    struct stage stage;
    stage_init(&stage, shared->core, shared->zones);
    stage.shared_clock = &shared->clock;
    for (int i = 0; i < LOOKUPS; i++) {
        const unsigned number = random_below(&seed, i % 2 ? 20 : ADDRESSES);
        char address[SHORT_TEXT];
        struct seen seen;
        model_address(number, address);
        stage_start(stage_client(&stage), address, &(lis_lookup_options){.deadline_ms = 3600000},
                    &seen);
        while (!seen.done) {
            if (!stage_step(&stage, 0)) {
                sched_yield();
            }
        }
        while (stage_step(&stage, 0)) {
        }
        atomic_fetch_add(&shared->wrong, strcmp(seen.line, shared->expected[number].line) != 0);
        atomic_fetch_add(&shared->clock, 2 * MILLISECOND);
    }
    stage_destroy(&stage);
    atomic_fetch_add(&shared->finished, 1);
    return NULL;
}

static lis_table *table_for_other_addresses(void)
{
    lis_table *table = lis_table_new();
    lis_prefix prefix;
    assert_true(lis_prefix_parse("203.0.113.0/24", 14, &prefix, NULL));
    assert_true(lis_table_add(table, &prefix, "https://a.example/", 18, NULL));
    assert_true(lis_table_seal(table));
    return table;
}

static void administer(struct shared *shared, const lis_config *config, const char *path)
{
    lis_prefix prefix;
    lis_stats stats;
    assert_true(lis_prefix_parse("198.18.0.0/24", 13, &prefix, NULL));
    lis_core_flush(shared->core, &prefix);
    assert_true(lis_core_save(shared->core, path, NULL));
    assert_int_equal(lis_core_load(shared->core, path, NULL), LIS_LOAD_DONE);
    lis_core_set_tables(shared->core, table_for_other_addresses(), table_for_other_addresses());
    assert_true(lis_core_set_resolvers(shared->core, config->resolvers, (lis_strings){0}, NULL));
    lis_core_stats(shared->core, &stats);
    assert_true(stats.cache_bytes <= config->cache_bytes);
}

TEST(threads_agree_with_the_plain_walk)
{
    static struct shared shared;
    lis_config config = stage_config(1);
    config.cache_bytes = 16000;
    config.max_stale = 0;
    config.query_timeout_ms = 3600000;
    uint64_t seed = 7;
    shared.core = lis_core_new(&config, NULL);
    shared.zones = zones_new();
    model_fill_zones(shared.zones, &seed);
    for (unsigned i = 0; i < ADDRESSES; i++) {
        char address[SHORT_TEXT];
        model_address(i, address);
        model_expect(shared.zones, &(struct model_settings){0}, address, &shared.expected[i]);
    }
    struct timespec real;
    clock_gettime(CLOCK_MONOTONIC, &real);
    shared.clock = (microseconds)real.tv_sec * SECOND; /* saving and loading read the real clock */
    char path[] = "/tmp/lisfind-threads-XXXXXX";
    close(mkstemp(path));

    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) {
        assert_int_equal(pthread_create(&threads[i], NULL, look_up_many, &shared), 0);
    }
    while (atomic_load(&shared.finished) < THREADS) {
        administer(&shared, &config, path);
    }
    for (int i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
    unlink(path);
    lis_core_free(shared.core);
    free(shared.zones);
    assert_int_equal(shared.wrong, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(threads_agree_with_the_plain_walk)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
