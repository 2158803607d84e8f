/* Batches, on the fake clock. */
#include "feeder.h"

#define A "https://a.example/"

enum { MARKERS = 16 }; /* out at once, at most */

static struct stage *stage_of(const lis_config *config)
{
    struct stage *stage = stage_new(config);
    zones_publish(stage->zones, "198.18.0.0/16", A);
    return stage;
}

static struct stage *plain_stage(void)
{
    const lis_config config = stage_config(1);
    return stage_of(&config);
}

TEST(a_cold_slash_16_asks_each_name_once_and_a_warm_one_none)
{
    struct stage *stage = plain_stage();
    stage->resolvers[0].delay = 100 * MILLISECOND;
    for (int warm = 0; warm < 2; warm++) {
        struct feeder feeder = {.count = 65536};
        feeder_run(&feeder, stage);
        assert_int_equal(feeder.by_status[LIS_FOUND], 65536);
        assert_int_equal(feeder.flagged, 0);
        assert_int_equal(stage->resolvers[0].queries, 65536 + 256 + 1);
    }
    assert_in_range(stage->most_open_queries, 1500, 2000 + MARKERS);
    assert_true(stage_stats(stage).cache_bytes < 9 * 65536);
    stage_free(stage);
}

TEST(a_slow_resolver_with_a_small_socket_degrades_no_address)
{
    static const struct {
        microseconds delay;
        size_t most_dropped;
    } cases[] = {{MILLISECOND, 0}, {20 * MILLISECOND, 2000}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct stage *stage = plain_stage();
        stage->resolvers[0].delay = cases[i].delay;
        stage->resolvers[0].service_time = SECOND / 5000;
        struct feeder feeder = {.count = 30000};
        assert_in_range(feeder_run(&feeder, stage), 0, 8 * SECOND);
        assert_int_equal(feeder.flagged, 0);
        assert_in_range(stage->resolvers[0].dropped, 0, cases[i].most_dropped);
        stage_free(stage);
    }
}

TEST(a_batch_asks_ahead_of_an_address_that_gives_up_after_three_seconds)
{
    struct stage *stage = plain_stage();
    zones_name(stage->zones, "198.18.0.0")->behaviour = STAYS_SILENT;
    zones_name(stage->zones, "198.18.1.0")->behaviour = STAYS_SILENT;
    struct feeder feeder = {.count = 5000};
    assert_in_range(feeder_run(&feeder, stage), 3 * SECOND, 3100 * MILLISECOND);
    assert_int_equal(feeder.by_status[LIS_FOUND], 5000);
    assert_int_equal(feeder.flagged, 2);
    stage_free(stage);
}

static void odd_texts(const struct feeder *feeder, size_t index, char text[FEEDER_TEXT_SIZE])
{
    (void)feeder;
    static const char *const texts[] = {"", "nonsense", " 10.0.0.1 ",
                                        "\"A name too long for an entry\" <sip:a@198.18.0.2>"};
    snprintf(text, FEEDER_TEXT_SIZE, "%s", index == 0 ? "198.18.0.0" : texts[index % COUNT(texts)]);
}

TEST(the_look_ahead_is_bounded_and_drops_nothing)
{
    struct stage *stage = plain_stage();
    assert_lookup(stage, "198.18.0.2", "found " A " /16");
    zones_name(stage->zones, "198.18.0.0")->behaviour = STAYS_SILENT;
    struct feeder feeder = {.count = 80000, .address_at = odd_texts};
    feeder_start(&feeder, stage_client(stage));
    assert_int_equal(lis_batch_waiting(feeder.batch), 65536);
    feeder_finish(&feeder, stage);
    assert_int_equal(feeder.by_status[LIS_INVALID], 39999);
    assert_int_equal(feeder.by_status[LIS_NOT_FOUND], 20000);
    assert_true(stage_stats(stage).look_ahead_hits > 0);
    stage_free(stage);
}

TEST(at_the_batchs_deadline_every_address_still_gets_a_result)
{
    struct stage *stage = plain_stage();
    struct feeder feeder = {.count = 30000, .deadline_ms = 50};
    assert_in_range(feeder_run(&feeder, stage), 50 * MILLISECOND * 15 / 16, 50 * MILLISECOND);
    assert_int_equal(feeder.by_status[LIS_FOUND], 30000);
    assert_in_range(feeder.flagged, 25000, 29990);
    stage_free(stage);
}

TEST(a_batch_that_waits_for_thousands_has_few_left_to_end_at_its_deadline)
{
    struct stage *stage = plain_stage();
    stage->resolvers[0].delay = SECOND;
    struct feeder feeder = {.count = 8000, .deadline_ms = 400};
    feeder_start(&feeder, stage_client(stage));
    stage_pass(stage, 375 * MILLISECOND);
    assert_int_equal(stage_stats(stage).cache_misses, 0);
    stage_pass(stage, 24 * MILLISECOND);
    assert_in_range(stage_stats(stage).cache_misses, 7000, 7999);
    assert_int_equal(feeder_finish(&feeder, stage), MILLISECOND);
    assert_int_equal(feeder.by_status[LIS_FAILED], feeder.count);
    stage_free(stage);
}

static void in_64_networks(const struct feeder *feeder, size_t index, char text[FEEDER_TEXT_SIZE])
{
    snprintf(text, FEEDER_TEXT_SIZE, "240.%zu.%zu.%zu", feeder->first + index % 64, index >> 14,
             index >> 6 & 255);
}

TEST(batches_share_the_window_and_single_lookups_skip_it)
{
    for (size_t clients = 1; clients <= 2; clients++) {
        struct stage *stage = plain_stage();
        stage->resolvers[0].delay = 100 * MILLISECOND;
        struct feeder early = {.count = 65536, .address_at = in_64_networks};
        struct feeder late = {.count = 65536, .address_at = in_64_networks, .first = 64};
        feeder_start(&early, stage_client(stage));
        stage_pass(stage, 500 * MILLISECOND);
        feeder_start(&late, clients == 1 ? stage_client(stage) : stage_add_client(stage));
        stage_pass(stage, 600 * MILLISECOND);
        const size_t early_before = early.delivered;
        const size_t late_before = late.delivered;
        stage_pass(stage, 900 * MILLISECOND);
        assert_int_equal(stage_ask(stage, "192.0.2.1", NULL).took, 100 * MILLISECOND);
        const size_t both = early.delivered - early_before + late.delivered - late_before;
        assert_in_range(late.delivered - late_before, both * 2 / 5, both * 3 / 5);
        lis_batch_close(early.batch);
        lis_batch_close(late.batch);
        stage_pass(stage, SECOND);
        assert_int_equal(stage_stats(stage).names_in_flight, 0);
        stage_free(stage);
    }
}

TEST(a_batch_waits_while_single_lookups_hold_every_query)
{
    lis_config config = stage_config(1);
    config.max_queries = 12;
    struct stage *stage = stage_of(&config);
    static struct seen singles[4];
    const char *const addresses[] = {"192.0.2.1", "198.51.100.1", "203.0.113.1", "198.19.0.1"};
    for (size_t i = 0; i < COUNT(singles); i++) {
        stage_start(stage_client(stage), addresses[i], NULL, &singles[i]);
    }
    struct feeder feeder = {.count = 100};
    feeder_run(&feeder, stage);
    assert_int_equal(feeder.by_status[LIS_FOUND], 100);
    assert_int_equal(feeder.flagged, 0);
    stage_free(stage);
}

static void check_aged_ttl(struct feeder *feeder, size_t index, const lis_result *result)
{
    (void)feeder;
    (void)index;
    assert_int_equal(result->ttl, ZONE_TTL - 100);
}

TEST(a_result_that_waited_for_its_reader_has_aged)
{
    struct stage *stage = plain_stage();
    struct feeder feeder = {.count = 10, .on_result = check_aged_ttl};
    feeder_start(&feeder, stage_client(stage));
    feeder.paused = true;
    stage_pass(stage, 100 * SECOND + 20 * MILLISECOND);
    feeder.paused = false;
    feeder_pump(&feeder);
    assert_int_equal(feeder.delivered, 10);
    stage_free(stage);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cold_slash_16_asks_each_name_once_and_a_warm_one_none),
        cmocka_unit_test(a_slow_resolver_with_a_small_socket_degrades_no_address),
        cmocka_unit_test(a_batch_asks_ahead_of_an_address_that_gives_up_after_three_seconds),
        cmocka_unit_test(the_look_ahead_is_bounded_and_drops_nothing),
        cmocka_unit_test(at_the_batchs_deadline_every_address_still_gets_a_result),
        cmocka_unit_test(a_batch_that_waits_for_thousands_has_few_left_to_end_at_its_deadline),
        cmocka_unit_test(batches_share_the_window_and_single_lookups_skip_it),
        cmocka_unit_test(a_batch_waits_while_single_lookups_hold_every_query),
        cmocka_unit_test(a_result_that_waited_for_its_reader_has_aged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
