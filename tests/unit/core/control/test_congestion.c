/* Congestion control, on the fake clock, behind resolvers with the limits that real ones have. */
#include "traffic.h"

static struct traffic traffic;

static struct stage *stage_for(size_t rows, unsigned networks, unsigned ranges,
                               const lis_config *config)
{
    traffic = (struct traffic){.rows = rows, .networks = networks, .ranges = ranges};
    return traffic_stage(config, &traffic);
}

TEST(a_batch_with_silent_networks_runs_whole_behind_each_kind_of_limit)
{
    static const struct {
        size_t most_held, most_a_second;
        bool drops;
        unsigned seconds;
    } cases[] = {{0, 0, false, 4},   {1000, 0, true, 4},   {150, 0, false, 20},
                 {300, 0, true, 20}, {0, 1000, false, 14}, {0, 1000, true, 70}};
    for (size_t i = 0; i < 2 * COUNT(cases); i++) {
        struct stage *stage = stage_for(8000, 40, 2, NULL);
        traffic.sorted = i % 2 == 1;
        for (unsigned network = 5; network < 40; network += 10) {
            traffic_set_network(&traffic, network, RANGE_SILENT);
        }
        stage->resolvers[0].most_held = cases[i / 2].most_held;
        stage->resolvers[0].is_forwarder = cases[i / 2].most_held == 150;
        stage->resolvers[0].most_a_second = cases[i / 2].most_a_second;
        stage->resolvers[0].drops_excess = cases[i / 2].drops;
        traffic_run_whole(&traffic, stage, cases[i / 2].seconds * SECOND);
        assert_in_range(traffic.queries[5][0], 3, 12);
        assert_true(stage_stats(stage).names_spared > 700);
        assert_int_equal(stage_stats(stage).held_by_resolver_us > 0,
                         stage->resolvers[0].turned_away > 0);
        stage_free(stage);
    }
}

TEST(a_zone_that_really_fails_does_so_promptly_and_slows_nothing_else)
{
    for (enum range_kind kind = RANGE_SERVFAIL; kind <= RANGE_REFUSED; kind++) {
        for (unsigned lame = 4; lame <= 39; lame += 35) {
            struct stage *stage = stage_for(8000, 40, 2, NULL);
            for (unsigned network = 1; network <= lame; network++) {
                traffic_set_network(&traffic, network, kind);
            }
            traffic_run_whole(&traffic, stage, 2 * SECOND);
            assert_in_range(stage->resolvers[0].queries, 8000, 9000);
            assert_int_equal(stage_stats(stage).held_by_resolver_us, 0);
            stage_free(stage);
        }
    }
}

TEST(a_network_that_limits_its_rate_is_slowed_alone)
{
    struct stage *stage = stage_for(2 * 3000, 2, 16, NULL);
    traffic.network_limit = 200;
    traffic_run_whole(&traffic, stage, 30 * SECOND);
    const lis_stats stats = stage_stats(stage);
    assert_true(stats.held_by_network_us > 5 * SECOND);
    assert_int_equal(stats.held_by_resolver_us, 0);
    stage_free(stage);
}

TEST(a_busy_resolver_keeps_a_short_queue)
{
    struct stage *stage = stage_for(4000, 40, 2, NULL);
    stage->resolvers[0].service_time = MILLISECOND;
    traffic_run_whole(&traffic, stage, 5 * SECOND);
    assert_int_equal(stage->resolvers[0].dropped, 0);
    assert_in_range(stage_stats(stage).resolvers[0].round_trip_us, 0, 100 * MILLISECOND);
    stage_free(stage);
}

TEST(a_batch_keeps_both_threads_of_a_resolver_busy)
{
    struct stage *stage = stage_for(20000, 40, 2, NULL);
    stage->resolvers[0].service_time = 200;
    stage->resolvers[0].has_two_threads = true;
    const microseconds with_one_thread = traffic.rows * stage->resolvers[0].service_time;
    traffic_run_whole(&traffic, stage, with_one_thread * 3 / 4);
    assert_int_equal(stage->resolvers[0].dropped, 0);
    stage_free(stage);
}

TEST(one_thread_that_pauses_is_not_drowned_while_the_other_answers)
{
    struct stage *stage = stage_for(0, 40, 2, NULL);
    stage->resolvers[0].service_time = 200;
    stage->resolvers[0].has_two_threads = true;
    struct feeder feeder = {.count = 20000};
    feeder_start(&feeder, stage_client(stage));
    stage_pass(stage, SECOND);
    /* As long as half of what its socket holds would take. */
    stage->resolvers[0].busy_until[1] = stage->now + 25 * MILLISECOND;
    feeder_finish(&feeder, stage);
    assert_int_equal(stage->resolvers[0].dropped, 0);
    assert_int_equal(feeder.by_status[LIS_FAILED], 0);
    stage_free(stage);
}

TEST(a_near_resolver_gets_its_queries_in_bursts_and_never_runs_dry)
{
    const lis_config config = stage_config(1);
    struct stage *stage = stage_new(&config);
    stage->resolvers[0].delay = 20;
    stage->resolvers[0].service_time = 10;
    const microseconds took = feeder_run(&(struct feeder){.count = 30000}, stage);
    assert_in_range(stage->resolvers[0].bursts, 1, stage->resolvers[0].queries / 16);
    assert_in_range(took, 0, stage->resolvers[0].queries * 11);
    stage_free(stage);
}

static struct fate fail_one_name_late(struct stage *stage, lis_prefix prefix)
{
    const bool fails =
        prefix.address.bytes[3] == 20 && stage->now < *(microseconds *)stage->context;
    return fails ? (struct fate){.rcode = ns_r_servfail, .delay = 500 * MILLISECOND}
                 : (struct fate){0};
}

TEST(a_late_error_in_a_range_that_answers_gets_a_second_try)
{
    const lis_config config = stage_config(1);
    struct stage *stage = stage_new(&config);
    microseconds failing_until = stage->now + 2 * SECOND;
    stage->fate_of = fail_one_name_late;
    stage->context = &failing_until;
    struct feeder feeder = {.count = 100};
    feeder_run(&feeder, stage);
    assert_int_equal(feeder.by_status[LIS_NOT_FOUND], feeder.count);
    stage_free(stage);
}

/* As a BIND that is full for a moment: it fails some names, and repeats that for a while. */
struct overflow {
    struct fate (*usual_fate_of)(struct stage *stage, lis_prefix prefix);
    microseconds begins;
    microseconds repeats_for;
    microseconds failed_at[40][2][256];
    size_t names_failed;
};

static struct overflow overflow;

static struct fate overflow_for_a_moment(struct stage *stage, lis_prefix prefix)
{
    const uint8_t *bytes = prefix.address.bytes;
    if (prefix.length == 32 && bytes[2] < 2) {
        microseconds *failed_at = &overflow.failed_at[bytes[1]][bytes[2]][bytes[3]];
        if (*failed_at == 0 && stage->now >= overflow.begins &&
            stage->now < overflow.begins + 30 * MILLISECOND) {
            *failed_at = stage->now;
            overflow.names_failed++;
        }
        if (happened_within(*failed_at, overflow.repeats_for, stage->now)) {
            return (struct fate){.rcode = ns_r_servfail};
        }
    }
    return overflow.usual_fate_of(stage, prefix);
}

TEST(an_error_that_a_full_resolver_repeats_from_its_cache_costs_no_row)
{
    for (unsigned begins_ms = 100; begins_ms <= 250; begins_ms += 50) {
        struct stage *stage = stage_for(8000, 40, 2, NULL);
        overflow = (struct overflow){.usual_fate_of = stage->fate_of,
                                     .begins = stage->now + begins_ms * MILLISECOND,
                                     .repeats_for = begins_ms % 100 == 0 ? SECOND : 2 * SECOND};
        stage->fate_of = overflow_for_a_moment;
        traffic_run_whole(&traffic, stage, 10 * SECOND);
        assert_true(overflow.names_failed > 50);
        stage_free(stage);
    }
}

static size_t window_after_full_use(struct capacity *capacity, microseconds now)
{
    for (size_t i = 0; i < 10000; i++) {
        const struct sending sent = {now - MILLISECOND, capacity_offer(capacity, now).window};
        capacity_note_answer(capacity, sent, true, now);
    }
    return capacity_offer(capacity, now).window;
}

TEST(a_window_near_the_limit_of_stock_resolvers_falls_back_at_one_error_or_loss)
{
    for (int is_loss = 0; is_loss < 2; is_loss++) {
        struct capacity capacity;
        const microseconds now = 1000 * SECOND;
        capacity_init(&capacity);
        assert_true(window_after_full_use(&capacity, now) > 1000);
        for (size_t i = 0; i < 901; i++) {
            capacity_add(&capacity, 0);
        }
        if (is_loss) {
            capacity_note_loss(&capacity, (struct sending){now, 901}, now);
        } else {
            capacity_note_error(&capacity, false, false, now);
        }
        assert_int_equal(window_after_full_use(&capacity, now + 59 * SECOND), 768);
        assert_true(window_after_full_use(&capacity, now + 61 * SECOND) > 1000);
        capacity_destroy(&capacity);
    }
}

TEST(a_lossy_line_costs_no_row)
{
    struct stage *stage = stage_for(8000, 40, 2, NULL);
    stage->resolvers[0].lost_percent = 5;
    traffic_run_whole(&traffic, stage, 20 * SECOND);
    stage_free(stage);
}

TEST(agreed_rates_are_kept)
{
    for (int each_network = 0; each_network < 2; each_network++) {
        lis_config config = stage_config(1);
        *(each_network ? &config.batch_network_rate : &config.batch_rate) = 100;
        struct stage *stage = stage_for(1000, 2, 4, &config);
        const microseconds least_time = (each_network ? 5 : 10) * SECOND;
        traffic_run_whole(&traffic, stage, least_time + SECOND / 2);
        assert_true(traffic.took >= least_time);
        assert_true(stage_stats(stage).held_by_rate_us > least_time * 9 / 10);
        stage_free(stage);
    }
}

TEST(prefetches_keep_to_the_agreed_rate)
{
    lis_config config = stage_config(1);
    config.batch_rate = 100;
    struct stage *stage = stage_new(&config);
    feeder_run(&(struct feeder){.count = 200}, stage);
    stage_pass(stage, (ZONE_TTL - 20) * SECOND);
    stage->resolvers[0].queries = 0;
    assert_int_equal(feeder_run(&(struct feeder){.count = 200}, stage), 0);
    stage_pass(stage, SECOND);
    assert_in_range(stage->resolvers[0].queries, 50, 101);
    stage_free(stage);
}

TEST(a_silent_range_is_probed_and_taken_back_and_a_call_always_asks)
{
    struct stage *stage = stage_for(400, 1, 2, NULL);
    traffic.kinds[0][1] = RANGE_SILENT;
    traffic_run_whole(&traffic, stage, 4 * SECOND);
    assert_int_equal(traffic.queries[0][1], 3);
    assert_int_equal(stage_ask(stage, "240.0.1.9", &(lis_lookup_options){.bulk = true}).took, 0);
    assert_int_equal(stage_ask(stage, "240.0.1.9", NULL).took, SECOND);

    stage_pass(stage, 20 * SECOND);
    traffic.queries[0][1] = 0;
    traffic_run_whole(&traffic, stage, 4 * SECOND);
    assert_int_equal(traffic.queries[0][1], 1);

    traffic.kinds[0][1] = RANGE_LIVE;
    stage_pass(stage, 10 * SECOND);
    traffic_run_whole(&traffic, stage, SECOND);
    stage_free(stage);
}

TEST(a_restart_costs_no_row_and_no_call)
{
    for (int closed = 0; closed < 2; closed++) {
        for (microseconds away = 100 * MILLISECOND; away < 10 * SECOND; away *= 7) {
            const lis_config config = stage_config(1);
            struct stage *stage = stage_new(&config);
            bool *is_away = closed ? &stage->resolvers[0].unreachable : &stage->resolvers[0].silent;
            struct feeder feeder = {.count = 5000};
            struct seen call;
            feeder_start(&feeder, stage_client(stage));
            stage_pass(stage, 100 * MILLISECOND);
            *is_away = true;
            stage_start(stage_client(stage), "192.0.2.1", NULL, &call);
            stage_pass(stage, away);
            *is_away = false;
            assert_string_equal(stage_ask(stage, "192.0.2.2", NULL).line, "not_found no_record");
            stage_await(&call);
            assert_string_equal(call.line, away < SECOND ? "not_found no_record"
                                           : closed      ? "failed dns_error"
                                                         : "failed timeout");
            feeder_finish(&feeder, stage);
            assert_int_equal(feeder.by_status[LIS_NOT_FOUND], feeder.count);
            stage_free(stage);
        }
    }
}

TEST(a_hiccup_that_swallows_the_first_queries_of_many_ranges_costs_no_row)
{
    for (unsigned rows_a_range = 1; rows_a_range <= 16; rows_a_range *= 4) {
        for (microseconds after = 1; after <= 3; after++) {
            struct stage *stage = stage_for((size_t)rows_a_range * 6 * 76, 6, 76, NULL);
            traffic_set_network(&traffic, 5, RANGE_SILENT);
            traffic.absence = (struct absence){after * SECOND / 10, SECOND / 10, false};
            traffic_run_whole(&traffic, stage, 40 * SECOND);
            stage_free(stage);
        }
    }
}

TEST(a_silent_address_that_is_not_held_back_takes_just_its_timeout)
{
    for (microseconds delay = MILLISECOND; delay <= 400 * MILLISECOND; delay *= 20) {
        for (uint32_t timeout_ms = 200; timeout_ms <= 3000; timeout_ms += 200) {
            lis_config config = stage_config(1);
            config.address_timeout_ms = timeout_ms;
            struct stage *stage = stage_for(0, 1, 1, &config);
            stage->resolvers[0].delay = delay;
            assert_lookup(stage, "240.0.1.1", "not_found no_record");
            traffic.kinds[0][0] = RANGE_SILENT;
            const struct seen row =
                stage_ask(stage, "240.0.0.2", &(lis_lookup_options){.bulk = true});
            assert_string_equal(row.line, "failed timeout");
            /* A probe may have to show first that the resolver is there. */
            assert_in_range(row.took, timeout_ms * MILLISECOND,
                            (timeout_ms + 20) * MILLISECOND + delay);
            stage_free(stage);
        }
    }
}

TEST(a_silent_address_ends_although_a_reload_has_removed_its_resolver)
{
    const lis_strings second = {&stage_config(2).resolvers.items[1], 1};
    for (microseconds after = 0; after < 3 * SECOND; after += SECOND / 10) {
        struct stage *stage = stage_for(0, 1, 1, NULL);
        struct seen row;
        traffic.kinds[0][0] = RANGE_SILENT;
        stage_start(stage_client(stage), "240.0.0.2", &(lis_lookup_options){.bulk = true}, &row);
        stage_pass(stage, after);
        assert_true(lis_core_set_resolvers(stage->core, second, (lis_strings){0}, NULL));
        stage_await(&row);
        assert_string_equal(row.line, "failed timeout");
        stage_free(stage);
    }
}

TEST(what_a_full_resolver_refuses_is_not_lost_with_a_silent_standby)
{
    const lis_config config = stage_config(2);
    struct stage *stage = stage_for(1250, 5, 10, &config);
    stage->resolvers[0].most_a_second = 500;
    stage->resolvers[1].silent = true;
    traffic_run_whole(&traffic, stage, 10 * SECOND);
    assert_true(stage->resolvers[1].queries > 50);
    stage_free(stage);
}

TEST(calls_go_back_to_a_resolver_that_was_silent_while_the_standby_is_closed)
{
    const lis_config config = stage_config(2);
    for (microseconds away = 2 * SECOND; away < 10 * SECOND; away += SECOND) {
        struct stage *stage = stage_for(2000, 3, 4, &config);
        stage->resolvers[0].delay = 40 * MILLISECOND;
        stage->resolvers[1].unreachable = true;
        traffic_set_network(&traffic, 2, RANGE_SILENT);
        traffic.absence = (struct absence){SECOND / 10, away, false};
        traffic_run_whole(&traffic, stage, 20 * SECOND);
        stage_free(stage);
    }
}

TEST(one_server_gets_three_queries_for_a_name_that_it_never_answers)
{
    for (int bulk = 0; bulk < 2; bulk++) {
        struct stage *stage = stage_for(0, 1, 1, NULL);
        assert_lookup(stage, "240.0.0.1", "not_found no_record");
        traffic.kinds[0][0] = RANGE_SILENT;
        traffic.queries[0][0] = 0;
        stage_ask(stage, "240.0.0.2", &(lis_lookup_options){.bulk = bulk, .deadline_ms = 9000});
        stage_pass(stage, 10 * SECOND);
        assert_int_equal(traffic.queries[0][0], 3);
        stage_free(stage);
    }
}

static void one_in_each_range(const struct feeder *feeder, size_t index,
                              char text[FEEDER_TEXT_SIZE])
{
    (void)feeder;
    snprintf(text, FEEDER_TEXT_SIZE, "%zu.%zu.%zu.1", 11 + index / 256 % 80, index % 256,
             index / 256 / 80);
}

TEST(scattered_ranges_leave_bounded_state_and_a_closed_batch_leaves_no_names)
{
    const lis_config config = stage_config(1);
    struct stage *stage = stage_new(&config);
    const struct ranges *ranges = &stage_client(stage)->asker.lanes[VIEW_PUBLIC].ranges;
    struct feeder feeder = {.count = 3 * MAX_IDLE_RANGES, .address_at = one_in_each_range};
    assert_in_range(feeder_run(&feeder, stage), 0, 3 * SECOND);
    assert_int_equal(ranges->ranges.count, MAX_IDLE_RANGES);
    assert_in_range(ranges->networks.count, 1, MAX_IDLE_RANGES);

    stage->resolvers[0].unreachable = true;
    feeder = (struct feeder){.count = 1000};
    feeder_start(&feeder, stage_client(stage));
    stage_pass(stage, SECOND);
    assert_true(stage_stats(stage).names_held > 0 && stage_stats(stage).held_by_outage_us > 0);
    lis_batch_close(feeder.batch);
    stage_pass(stage, MILLISECOND);
    assert_int_equal(stage_stats(stage).names_held + stage_stats(stage).names_in_flight, 0);
    stage_free(stage);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_batch_with_silent_networks_runs_whole_behind_each_kind_of_limit),
        cmocka_unit_test(a_zone_that_really_fails_does_so_promptly_and_slows_nothing_else),
        cmocka_unit_test(a_network_that_limits_its_rate_is_slowed_alone),
        cmocka_unit_test(a_busy_resolver_keeps_a_short_queue),
        cmocka_unit_test(a_batch_keeps_both_threads_of_a_resolver_busy),
        cmocka_unit_test(one_thread_that_pauses_is_not_drowned_while_the_other_answers),
        cmocka_unit_test(a_near_resolver_gets_its_queries_in_bursts_and_never_runs_dry),
        cmocka_unit_test(a_late_error_in_a_range_that_answers_gets_a_second_try),
        cmocka_unit_test(an_error_that_a_full_resolver_repeats_from_its_cache_costs_no_row),
        cmocka_unit_test(
            a_window_near_the_limit_of_stock_resolvers_falls_back_at_one_error_or_loss),
        cmocka_unit_test(a_lossy_line_costs_no_row),
        cmocka_unit_test(agreed_rates_are_kept),
        cmocka_unit_test(prefetches_keep_to_the_agreed_rate),
        cmocka_unit_test(a_silent_range_is_probed_and_taken_back_and_a_call_always_asks),
        cmocka_unit_test(a_restart_costs_no_row_and_no_call),
        cmocka_unit_test(a_hiccup_that_swallows_the_first_queries_of_many_ranges_costs_no_row),
        cmocka_unit_test(a_silent_address_that_is_not_held_back_takes_just_its_timeout),
        cmocka_unit_test(a_silent_address_ends_although_a_reload_has_removed_its_resolver),
        cmocka_unit_test(what_a_full_resolver_refuses_is_not_lost_with_a_silent_standby),
        cmocka_unit_test(calls_go_back_to_a_resolver_that_was_silent_while_the_standby_is_closed),
        cmocka_unit_test(one_server_gets_three_queries_for_a_name_that_it_never_answers),
        cmocka_unit_test(scattered_ranges_leave_bounded_state_and_a_closed_batch_leaves_no_names),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
