/* Queries that go unanswered stay in the resolver. They must never fill it. */
#include "traffic.h"

static struct traffic traffic;

static struct stage *stage_for(size_t rows, unsigned networks, unsigned ranges)
{
    traffic = (struct traffic){.rows = rows, .networks = networks, .ranges = ranges};
    return traffic_stage(NULL, &traffic);
}

static void scatter(enum range_kind kind, unsigned one_in)
{
    for (unsigned range = 0; range < traffic.networks * traffic.ranges; range += one_in) {
        traffic.kinds[range / traffic.ranges][range % traffic.ranges] = (uint8_t)kind;
    }
}

TEST(silent_ranges_by_the_thousand_never_fill_the_resolver)
{
    struct stage *stage = stage_for(8192, 32, 128);
    for (unsigned range = 0; range < 32 * 128; range += 4) {
        traffic.kinds[range / 128][range % 128] = RANGE_SILENT;
    }
    traffic_run_whole(&traffic, stage, 300 * SECOND);
    assert_in_range(stage->resolvers[0].peak_held, 0, 899);
    assert_true(stage_stats(stage).held_by_silence_us > SECOND);
    stage_free(stage);
}

TEST(a_range_gets_its_first_names_before_another_is_begun)
{
    struct stage *stage = stage_for(2048, 32, 32);
    for (unsigned range = 0; range < 32 * 32; range++) {
        traffic.kinds[range / 32][range % 32] = range % 32 == 0 ? RANGE_LIVE : RANGE_SILENT;
    }
    traffic_run_whole(&traffic, stage, 600 * SECOND);
    /* The limit of 460 on untried ranges, and half as many again for their third names. */
    assert_in_range(stage->resolvers[0].peak_held, 0, 700);
    stage_free(stage);
}

TEST(scattered_silence_never_fills_a_forwarder)
{
    static const struct {
        unsigned rows_a_range, one_in;
        enum range_kind kind;
    } cases[] = {{1, 10, RANGE_SILENT},
                 {8, 10, RANGE_SILENT},
                 {2, 3, RANGE_SILENT},
                 {2, 1, RANGE_SILENT},
                 {4, 5, RANGE_DELEGATED}};
    for (size_t i = 0; i < 2 * COUNT(cases); i++) {
        struct stage *stage = stage_for((size_t)cases[i / 2].rows_a_range * 16 * 31, 16, 31);
        traffic.sorted = i % 2 == 1;
        scatter(cases[i / 2].kind, cases[i / 2].one_in);
        traffic_behind_dnsmasq(stage);
        traffic_run_whole(&traffic, stage, 300 * SECOND);
        assert_int_equal(traffic.calls_lost, 0);
        stage_free(stage);
    }
}

TEST(one_row_in_each_range_never_fills_unbound)
{
    struct stage *stage = stage_for(64 * 101, 64, 101);
    scatter(RANGE_SILENT, 10);
    traffic_behind_unbound(stage);
    traffic_run_whole(&traffic, stage, 150 * SECOND);
    assert_int_equal(stage->resolvers[0].turned_away, 0);
    stage_free(stage);
}

TEST(a_healthy_batch_with_one_row_in_each_range_finds_a_large_resolver_out)
{
    struct stage *stage = stage_for(64 * 200, 64, 200);
    traffic_behind_unbound(stage);
    traffic_run_whole(&traffic, stage, 2 * SECOND);
    assert_in_range(stage->resolvers[0].peak_held, 500, 899);
    stage_free(stage);
}

TEST(a_batch_goes_on_while_calls_take_every_place)
{
    struct stage *stage = stage_for(200, 8, 25);
    traffic_set_network(&traffic, 9, RANGE_SILENT);
    static struct seen calls[100];
    for (size_t i = 0; i < COUNT(calls); i++) {
        char address[FEEDER_TEXT_SIZE];
        snprintf(address, sizeof address, "240.9.%zu.1", i);
        stage_start(stage_client(stage), address, NULL, &calls[i]);
    }
    stage_pass(stage, 2 * SECOND);
    assert_true(stage->resolvers[0].held > 300);
    traffic_run_whole(&traffic, stage, 4 * SECOND);
    stage_free(stage);
}

TEST(two_threads_that_send_at_once_share_the_places)
{
    struct capacity capacity;
    capacity_init(&capacity);
    struct offer offers[] = {capacity_offer(&capacity, SECOND), capacity_offer(&capacity, SECOND)};
    const size_t places = offers[0].vacancies.for_risk[RISK_HIGH];
    for (size_t turn = 0; turn < 4 * places; turn++) {
        struct vacancies *vacancies = &offers[turn % 2].vacancies;
        capacity_update_vacancies(&capacity, vacancies);
        if (vacancies->most_risk == RISK_HIGH) {
            vacancies_take(vacancies, true);
            capacity_add(&capacity, QUERY_DOUBTFUL);
        }
    }
    assert_in_range(places, 10, 149);
    assert_int_equal(capacity_load(&capacity), places);
    capacity_destroy(&capacity);
}

TEST(what_a_forwarder_got_before_an_outage_counts_after_it)
{
    for (microseconds after = SECOND / 2; after < 8 * SECOND; after += SECOND) {
        for (int restarts = 0; restarts < 2; restarts++) {
            struct stage *stage = stage_for(2 * 12 * 21, 12, 21);
            scatter(RANGE_SILENT, 2);
            traffic.absence = (struct absence){after, 3 * SECOND, restarts};
            traffic_behind_dnsmasq(stage);
            traffic_run_whole(&traffic, stage, 100 * SECOND);
            assert_int_equal(traffic.calls_lost, 0);
            stage_free(stage);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(silent_ranges_by_the_thousand_never_fill_the_resolver),
        cmocka_unit_test(a_range_gets_its_first_names_before_another_is_begun),
        cmocka_unit_test(scattered_silence_never_fills_a_forwarder),
        cmocka_unit_test(one_row_in_each_range_never_fills_unbound),
        cmocka_unit_test(a_healthy_batch_with_one_row_in_each_range_finds_a_large_resolver_out),
        cmocka_unit_test(a_batch_goes_on_while_calls_take_every_place),
        cmocka_unit_test(two_threads_that_send_at_once_share_the_places),
        cmocka_unit_test(what_a_forwarder_got_before_an_outage_counts_after_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
