/* Deadlines, failover and stale answers, on the fake clock. */
#include "feeder.h"

#define A "https://a.example/"
#define B "https://b.example/"

static struct stage *stage_with(size_t resolvers)
{
    const lis_config config = stage_config(resolvers);
    struct stage *stage = stage_new(&config);
    zones_publish(stage->zones, "192.0.2.0/24", A);
    return stage;
}

TEST(at_the_deadline_the_best_answer_comes_and_the_queries_go_on)
{
    struct stage *stage = stage_with(1);
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    zones_publish(stage->zones, "192.0.2.2", B);
    stage->resolvers[0].delay = 90 * MILLISECOND;
    const lis_lookup_options hasty = {.deadline_ms = 30};
    struct seen seen = stage_ask(stage, "192.0.2.2", &hasty);
    assert_string_equal(seen.line, "found " A " /24 degraded");
    assert_int_equal(seen.took, 30 * MILLISECOND);
    seen = stage_ask(stage, "198.18.0.1", &hasty);
    assert_string_equal(seen.line, "failed timeout");
    stage_pass(stage, 100 * MILLISECOND);
    seen = stage_ask(stage, "192.0.2.2", &hasty);
    assert_string_equal(seen.line, "found " B " /32");
    assert_int_equal(seen.took, 0);
    stage_free(stage);
}

TEST(a_silent_name_is_waited_for_as_long_as_the_kind_of_lookup_allows)
{
    static const struct {
        lis_lookup_options options;
        microseconds took;
    } cases[] = {{{.deadline_ms = 0}, SECOND},
                 {{.deadline_ms = 4000}, 4 * SECOND},
                 {{.bulk = true}, 3 * SECOND},
                 {{.bulk = true, .deadline_ms = 4000}, 3 * SECOND},
                 {{.bulk = true, .deadline_ms = 2000}, 2 * SECOND}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct stage *stage = stage_with(1);
        zones_name(stage->zones, "192.0.2.1")->behaviour = STAYS_SILENT;
        const struct seen seen = stage_ask(stage, "192.0.2.1", &cases[i].options);
        assert_string_equal(seen.line, "found " A " /24 degraded");
        assert_int_equal(seen.took, cases[i].took);
        stage_free(stage);
    }
}

TEST(a_silent_first_resolver_costs_only_the_first_lookup_and_is_taken_back)
{
    struct stage *stage = stage_with(2);
    stage->resolvers[0].silent = true;
    assert_int_equal(stage_ask(stage, "192.0.2.1", NULL).took, 60 * MILLISECOND);
    assert_int_equal(stage_ask(stage, "192.0.2.2", NULL).took, 10 * MILLISECOND);
    stage_pass(stage, 3 * SECOND);
    assert_false(stage_stats(stage).resolvers[0].up);
    assert_int_equal(stage_stats(stage).hedges, 3);

    stage->resolvers[0].silent = false;
    stage_pass(stage, 600 * MILLISECOND);
    stage->resolvers[1].queries = 0;
    assert_lookup(stage, "192.0.2.3", "found " A " /24");
    assert_int_equal(stage->resolvers[1].queries, 0);
    stage_free(stage);
}

TEST(an_error_moves_on_to_the_next_resolver_at_once)
{
    struct stage *stage = stage_with(2);
    stage->resolvers[0].refuses = true;
    assert_int_equal(stage_ask(stage, "192.0.2.1", NULL).took, 20 * MILLISECOND);
    assert_true(stage_stats(stage).resolvers[0].up);
    stage->resolvers[0].unreachable = true;
    assert_int_equal(stage_ask(stage, "192.0.2.2", NULL).took, 20 * MILLISECOND);
    assert_int_equal(stage_ask(stage, "192.0.2.3", NULL).took, 10 * MILLISECOND);
    stage_free(stage);
}

TEST(a_slow_resolver_is_heard_though_the_hedge_is_refused)
{
    struct stage *stage = stage_with(2);
    stage->resolvers[0].delay = 200 * MILLISECOND;
    stage->resolvers[1].refuses = true;
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    stage_free(stage);
}

TEST(a_lame_zone_never_marks_a_resolver_down)
{
    struct stage *stage = stage_with(2);
    zones_name(stage->zones, "192.0.2.1")->behaviour = STAYS_SILENT;
    zones_name(stage->zones, "192.0.2.2")->behaviour = SAYS_SERVFAIL;
    assert_lookup(stage, "192.0.2.1", "found " A " /24 degraded");
    assert_lookup(stage, "192.0.2.2", "found " A " /24 degraded");
    for (int i = 0; i < 100; i++) {
        stage_pass(stage, 100 * MILLISECOND);
        assert_true(stage_stats(stage).resolvers[0].up && stage_stats(stage).resolvers[1].up);
    }
    stage_free(stage);
}

TEST(a_lost_query_is_sent_again_within_the_deadline)
{
    struct stage *stage = stage_with(1);
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    struct seen seen;
    stage->resolvers[0].silent = true;
    stage_start(stage_client(stage), "192.0.2.2", NULL, &seen);
    stage->resolvers[0].silent = false;
    stage_await(&seen);
    assert_string_equal(seen.line, "found " A " /24");
    assert_int_equal(seen.took, 130 * MILLISECOND);
    stage_free(stage);
}

TEST(truncation_and_a_refusal_of_edns_change_the_query)
{
    struct stage *stage = stage_with(1);
    zones_publish(stage->zones, "192.0.2.1", B)->behaviour = TRUNCATES_UDP;
    stage->resolvers[0].refuses_edns = true;
    assert_lookup(stage, "192.0.2.1", "found " B " /32");
    assert_int_equal(stage_stats(stage).tcp_fallbacks, 1);
    stage_free(stage);
}

TEST(a_failure_is_remembered_for_a_few_seconds)
{
    struct stage *stage = stage_with(1);
    struct zone_name *name = zones_publish(stage->zones, "192.0.2.1", B);
    name->behaviour = SAYS_SERVFAIL;
    assert_lookup(stage, "192.0.2.1", "found " A " /24 degraded");
    name->behaviour = ANSWERS;
    stage_pass(stage, 2 * SECOND);
    assert_lookup(stage, "192.0.2.1", "found " A " /24 degraded");
    assert_int_equal(stage->resolvers[0].queries, 3);
    stage_pass(stage, 2 * SECOND);
    assert_lookup(stage, "192.0.2.1", "found " B " /32");
    stage_free(stage);
}

TEST(with_every_resolver_down_a_batch_waits_then_fails_fast_and_a_call_tries)
{
    struct stage *stage = stage_with(1);
    stage->resolvers[0].silent = true;
    struct feeder first = {.count = 20000};
    feeder_start(&first, stage_client(stage));
    assert_in_range(feeder_finish(&first, stage), 10 * SECOND, 11 * SECOND);
    assert_int_equal(first.by_status[LIS_FAILED], first.count);

    stage_pass(stage, 10 * SECOND);
    const size_t queries = stage->resolvers[0].queries;
    struct feeder second = {.count = 1000};
    feeder_start(&second, stage_client(stage));
    assert_int_equal(feeder_finish(&second, stage), 0);
    assert_int_equal(stage->resolvers[0].queries, queries);

    stage->resolvers[0].silent = false;
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    stage_free(stage);
}

static bool *away_flag(struct stage *stage, bool is_closed)
{
    return is_closed ? &stage->resolvers[0].unreachable : &stage->resolvers[0].silent;
}

TEST(a_batch_waits_out_an_outage_for_a_name_that_a_call_asked_too)
{
    for (int closed = 0; closed < 2; closed++) {
        struct stage *stage = stage_with(1);
        struct seen call, row;
        *away_flag(stage, closed) = true;
        stage_start(stage_client(stage), "192.0.2.1", &(lis_lookup_options){.bulk = true}, &row);
        stage_start(stage_client(stage), "192.0.2.1", &(lis_lookup_options){.deadline_ms = 8000},
                    &call);
        stage_pass(stage, 9 * SECOND);
        *away_flag(stage, closed) = false;
        stage_await(&row);
        assert_string_equal(row.line, "found " A " /24");
        assert_string_equal(call.line, closed ? "failed dns_error" : "failed timeout");
        stage_free(stage);
    }
}

TEST(a_call_gains_from_the_resolvers_return_whenever_an_earlier_call_asked_its_names)
{
    for (int closed = 0; closed < 2; closed++) {
        for (microseconds earlier = 0; earlier < 6 * SECOND; earlier += 50 * MILLISECOND) {
            struct stage *stage = stage_with(1);
            struct seen first, second;
            assert_lookup(stage, "198.51.100.1", "not_found no_record");
            *away_flag(stage, closed) = true;
            stage_start(stage_client(stage), "192.0.2.1",
                        &(lis_lookup_options){.deadline_ms = 9000}, &first);
            stage_pass(stage, earlier);
            stage_start(stage_client(stage), "192.0.2.1", NULL, &second);
            stage_pass(stage, 300 * MILLISECOND);
            *away_flag(stage, closed) = false;
            stage_await(&second);
            stage_await(&first);
            assert_string_equal(second.line, "found " A " /24");
            stage_free(stage);
        }
    }
}

TEST(a_stale_answer_waits_only_briefly_for_its_refresh)
{
    struct stage *stage = stage_with(1);
    zones_delegate(stage->zones, "192.0.2.1", "x.example");
    zones_publish(stage->zones, "x.example", B);
    assert_lookup(stage, "192.0.2.1", "found " B " /32");
    stage_pass(stage, 1000 * SECOND);
    stage->resolvers[0].silent = true;
    struct seen seen = stage_ask(stage, "192.0.2.1", NULL);
    assert_string_equal(seen.line, "found " B " /32 stale");
    assert_int_equal(seen.took, 100 * MILLISECOND);
    assert_int_equal(seen.ttl, 0);
    stage_pass(stage, 100 * MILLISECOND);
    assert_int_equal(stage_ask(stage, "192.0.2.1", NULL).took, 0);

    stage_pass(stage, 86400 * SECOND);
    assert_lookup(stage, "192.0.2.1", "failed timeout");
    stage_free(stage);
}

TEST(a_refresh_in_time_beats_the_stale_answer_and_a_failure_does_not)
{
    struct stage *stage = stage_with(1);
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    stage_pass(stage, 1000 * SECOND);
    stage->resolvers[0].refuses = true;
    assert_lookup(stage, "192.0.2.1", "found " A " /24 stale");
    stage_pass(stage, 10 * SECOND);
    stage->resolvers[0].refuses = false;
    zones_publish(stage->zones, "192.0.2.1", B);
    assert_lookup(stage, "192.0.2.1", "found " B " /32");
    stage_free(stage);
}

TEST(stale_delegations_are_followed_when_each_refresh_fails)
{
    struct stage *stage = stage_with(1);
    zones_delegate(stage->zones, "198.18.0.0/24", "x.example");
    zones_publish(stage->zones, "x.example", B);
    assert_lookup(stage, "198.18.0.1", "found " B " /24");
    stage_pass(stage, 1000 * SECOND);
    stage->resolvers[0].refuses = true;
    assert_lookup(stage, "198.18.0.1", "found " B " /24 stale");
    stage_free(stage);
}

TEST(a_stale_no_is_never_reported_as_no_lis)
{
    struct stage *stage = stage_with(1);
    assert_lookup(stage, "198.18.0.1", "not_found no_record");
    stage_pass(stage, 1000 * SECOND);
    stage->resolvers[0].refuses = true;
    assert_lookup(stage, "198.18.0.1", "failed dns_error");
    stage_pass(stage, 10 * SECOND);
    stage->resolvers[0] = (struct scripted_resolver){.delay = 300 * MILLISECOND};
    zones_publish(stage->zones, "198.18.0.1", B);
    assert_lookup(stage, "198.18.0.1", "found " B " /32");
    stage_free(stage);
}

TEST(an_entry_in_use_is_refreshed_before_it_expires)
{
    struct stage *stage = stage_with(1);
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    for (int i = 0; i < 100; i++) {
        stage_pass(stage, 10 * SECOND);
        assert_int_equal(stage_ask(stage, "192.0.2.1", NULL).took, 0);
    }
    assert_int_equal(stage_stats(stage).prefetches, 6);
    stage_free(stage);
}

TEST(past_the_bound_on_queries_a_lookup_is_overloaded)
{
    lis_config config = stage_config(1);
    config.max_queries = 3;
    struct stage *stage = stage_new(&config);
    struct seen first;
    stage_start(stage_client(stage), "192.0.2.1", NULL, &first);
    assert_lookup(stage, "198.18.0.1", "failed overloaded");
    stage_await(&first);
    assert_lookup(stage, "198.18.0.1", "not_found no_record");
    assert_int_equal(stage_stats(stage).max_queries_hits, 3);
    stage_free(stage);
}

TEST(clients_share_a_query_and_take_it_over_from_one_that_closes)
{
    struct stage *stage = stage_with(1);
    lis_client *other = stage_add_client(stage);
    struct seen seen[2];
    lis_lookup_cancel(stage_start(other, "192.0.2.1", NULL, &seen[0]));
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    assert_false(seen[0].done);
    assert_int_equal(stage->resolvers[0].queries, 3);

    stage_start(other, "192.0.2.2", NULL, &seen[0]);
    stage_start(stage_client(stage), "192.0.2.2", NULL, &seen[1]);
    stage_close_client(other);
    assert_string_equal(seen[0].line, "found " A " /24 degraded");
    stage_await(&seen[1]);
    assert_string_equal(seen[1].line, "found " A " /24");
    stage_free(stage);
}

TEST(a_single_lookup_hurries_the_batch_query_that_it_joins)
{
    struct stage *stage = stage_with(2);
    stage->resolvers[0].silent = true;
    struct seen bulk;
    stage_start(stage_add_client(stage), "192.0.2.1", &(lis_lookup_options){.bulk = true}, &bulk);
    assert_int_equal(stage_ask(stage, "192.0.2.1", NULL).took, 60 * MILLISECOND);
    stage_await(&bulk);
    stage_free(stage);
}

TEST(a_refresh_in_a_records_last_second_leaves_the_stale_answer)
{
    struct stage *stage = stage_with(1);
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    stage_pass(stage, (ZONE_TTL - 1) * SECOND);
    stage->zones->negative_ttl = zones_name(stage->zones, "192.0.2.0/24")->ttl = 0;
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    stage_pass(stage, 10 * SECOND);
    assert_int_equal(stage_stats(stage).prefetches, 2);
    stage->resolvers[0].silent = true;
    assert_lookup(stage, "192.0.2.1", "found " A " /24 stale");

    /* Other records with a TTL of 0 do end the old ones. */
    stage->resolvers[0].silent = false;
    stage_pass(stage, 10 * SECOND);
    zones_publish(stage->zones, "192.0.2.0/24", B);
    assert_lookup(stage, "192.0.2.1", "found " A " " B " /24");
    stage->resolvers[0].silent = true;
    assert_lookup(stage, "192.0.2.1", "failed timeout");
    stage_free(stage);
}

TEST(the_best_uri_alone_waits_for_no_standby_but_for_a_preferred_record)
{
    struct stage *stage = stage_with(1);
    const lis_lookup_options best = {.shortcuts = LIS_SHORTCUT_BEST_URI};
    zones_name(stage->zones, "x.example")->behaviour = STAYS_SILENT;
    zones_delegate(stage->zones, "192.0.2.0/24", "x.example");
    struct seen seen = stage_ask(stage, "192.0.2.1", &best);
    assert_string_equal(seen.line, "found " A " /24");
    assert_int_equal(seen.took, 10 * MILLISECOND);
    assert_int_equal(stage_ask(stage, "192.0.2.1", &best).took, 0);
    assert_int_equal(stage_ask(stage, "192.0.2.1", NULL).took, SECOND);

    zones_delegate(stage->zones, "192.0.2.2", "x.example");
    zones_publish(stage->zones, "192.0.2.2", B);
    seen = stage_ask(stage, "192.0.2.2", &best);
    assert_string_equal(seen.line, "found " B " /32 degraded");
    stage_free(stage);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(at_the_deadline_the_best_answer_comes_and_the_queries_go_on),
        cmocka_unit_test(a_silent_name_is_waited_for_as_long_as_the_kind_of_lookup_allows),
        cmocka_unit_test(a_silent_first_resolver_costs_only_the_first_lookup_and_is_taken_back),
        cmocka_unit_test(an_error_moves_on_to_the_next_resolver_at_once),
        cmocka_unit_test(a_slow_resolver_is_heard_though_the_hedge_is_refused),
        cmocka_unit_test(a_lame_zone_never_marks_a_resolver_down),
        cmocka_unit_test(a_lost_query_is_sent_again_within_the_deadline),
        cmocka_unit_test(truncation_and_a_refusal_of_edns_change_the_query),
        cmocka_unit_test(a_failure_is_remembered_for_a_few_seconds),
        cmocka_unit_test(with_every_resolver_down_a_batch_waits_then_fails_fast_and_a_call_tries),
        cmocka_unit_test(a_batch_waits_out_an_outage_for_a_name_that_a_call_asked_too),
        cmocka_unit_test(
            a_call_gains_from_the_resolvers_return_whenever_an_earlier_call_asked_its_names),
        cmocka_unit_test(a_stale_answer_waits_only_briefly_for_its_refresh),
        cmocka_unit_test(a_refresh_in_time_beats_the_stale_answer_and_a_failure_does_not),
        cmocka_unit_test(stale_delegations_are_followed_when_each_refresh_fails),
        cmocka_unit_test(a_stale_no_is_never_reported_as_no_lis),
        cmocka_unit_test(an_entry_in_use_is_refreshed_before_it_expires),
        cmocka_unit_test(past_the_bound_on_queries_a_lookup_is_overloaded),
        cmocka_unit_test(clients_share_a_query_and_take_it_over_from_one_that_closes),
        cmocka_unit_test(a_single_lookup_hurries_the_batch_query_that_it_joins),
        cmocka_unit_test(a_refresh_in_a_records_last_second_leaves_the_stale_answer),
        cmocka_unit_test(the_best_uri_alone_waits_for_no_standby_but_for_a_preferred_record),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
