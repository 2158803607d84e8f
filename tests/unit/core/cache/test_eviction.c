/* What the cache forgets, when it is full and when it is told to. */
#include "feeder.h"

#define A "https://a.example/"

static void one_in_each_slash_64(const struct feeder *feeder, size_t index,
                                 char text[FEEDER_TEXT_SIZE])
{
    snprintf(text, FEEDER_TEXT_SIZE, "2001:db8:%zx:%zx::1", feeder->first, index);
}

TEST(a_scan_leaves_the_entries_in_use_and_keeps_to_the_bound)
{
    lis_config config = stage_config(1);
    config.cache_bytes = 64 << 10;
    struct stage *stage = stage_new(&config);
    for (int uses = 0; uses < 2; uses++) {
        feeder_run(&(struct feeder){.count = 300}, stage);
        feeder_run(&(struct feeder){.count = 100, .address_at = one_in_each_slash_64}, stage);
    }
    feeder_run(&(struct feeder){.count = 30000, .first = 256}, stage);
    feeder_run(&(struct feeder){.count = 10000, .first = 1, .address_at = one_in_each_slash_64},
               stage);
    assert_true(stage_stats(stage).cache_evictions > 30000);
    assert_true(stage_stats(stage).cache_bytes <= config.cache_bytes);

    const size_t queries = stage->resolvers[0].queries;
    feeder_run(&(struct feeder){.count = 300}, stage);
    feeder_run(&(struct feeder){.count = 100, .address_at = one_in_each_slash_64}, stage);
    assert_int_equal(stage->resolvers[0].queries, queries);
    stage_free(stage);
}

TEST(entries_no_longer_in_use_give_way_to_new_ones)
{
    lis_config config = stage_config(1);
    config.cache_bytes = 64 << 10;
    struct stage *stage = stage_new(&config);
    size_t queries = 0;
    for (size_t network = 0; network < 12; network++) {
        for (int uses = 0; uses < 6; uses++) {
            queries = stage->resolvers[0].queries;
            feeder_run(&(struct feeder){.count = 300,
                                        .first = network,
                                        .address_at = one_in_each_slash_64},
                       stage);
        }
    }
    assert_in_range(stage->resolvers[0].queries - queries, 0, 10);
    stage_free(stage);
}

TEST(a_reply_that_is_on_its_way_does_not_outlive_a_flush)
{
    const lis_config config = stage_config(1);
    struct stage *stage = stage_new(&config);
    struct zone_name *wrong = zones_publish(stage->zones, "192.0.2.0/24", A);
    zones_publish(stage->zones, "198.18.0.0/16", A);
    static struct seen flushed;
    static struct seen elsewhere;
    stage_start(stage_client(stage), "192.0.2.1", NULL, &flushed);
    stage_start(stage_client(stage), "198.18.0.1", NULL, &elsewhere);
    stage_pass(stage, stage->resolvers[0].delay / 2);
    wrong->count = 0;
    lis_prefix prefix;
    assert_true(lis_prefix_parse("192.0.2.0/24", 12, &prefix, NULL));
    lis_core_flush(stage->core, &prefix);
    assert_lookup(stage, "192.0.2.2", "not_found no_record");
    stage_await(&flushed);
    assert_string_equal(flushed.line, "not_found no_record");
    assert_int_equal(elsewhere.took, stage->resolvers[0].delay);
    stage_free(stage);
}

TEST(a_flush_forgets_what_a_prefix_rests_on)
{
    const lis_config config = stage_config(1);
    struct stage *stage = stage_new(&config);
    zones_publish(stage->zones, "198.18.0.0/16", A);
    zones_delegate(stage->zones, "192.0.2.0/24", "x.example");
    zones_publish(stage->zones, "x.example", A);
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    assert_lookup(stage, "192.0.2.200", "found " A " /24");
    assert_lookup(stage, "198.18.0.1", "found " A " /16");
    lis_prefix prefix;
    assert_true(lis_prefix_parse("192.0.2.0/25", 12, &prefix, NULL));
    assert_int_equal(lis_core_flush(stage->core, &prefix), 4);
    assert_int_equal(stage_stats(stage).cache_names, 4);
    assert_int_equal(lis_core_flush(stage->core, NULL), 4);
    assert_int_equal(stage_stats(stage).cache_names, 0);
    stage_free(stage);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_scan_leaves_the_entries_in_use_and_keeps_to_the_bound),
        cmocka_unit_test(entries_no_longer_in_use_give_way_to_new_ones),
        cmocka_unit_test(a_reply_that_is_on_its_way_does_not_outlive_a_flush),
        cmocka_unit_test(a_flush_forgets_what_a_prefix_rests_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
