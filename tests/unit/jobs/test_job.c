/* Jobs on a real core. Private addresses are answered at once; public ones wait on a resolver that
 * never replies. */
#include "jobs/intake.h"
#include "jobs/singles.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <uv.h>

#include <cmocka.h>

static struct rig {
    uv_loop_t loop;
    int silent_resolver;
    lis_core *core;
    lis_client *client;
    job *job;
    job_options options;

    byte_buffer body;
    byte_buffer expected; /* as text */
    byte_buffer seen;
    const char *const *pieces; /* still to feed */
    bool holds_output;
    bool closes_on_output;
    bool has_ended;
    int error; /* a job_error, or -1 */
    job_tally tally;
} rig;

static void close_job(void)
{
    rig.tally = job_count(rig.job);
    job_close(rig.job);
    rig.job = NULL;
}

static void on_output(void *context, const char *data, size_t length, bool last)
{
    (void)context;
    assert_true(last || length > 0);
    byte_buffer_append(&rig.seen, data, length);
    rig.has_ended = last;
    if (last || rig.closes_on_output) {
        close_job();
    } else if (!rig.holds_output) {
        job_output_done(rig.job);
    }
}

static void on_error(void *context, job_error error, const char *message)
{
    (void)context;
    assert_true(message[0] != '\0');
    rig.error = (int)error;
    close_job();
}

static void on_input_wanted(void *context)
{
    (void)context;
    const char *piece = *rig.pieces++;
    if (piece != NULL) {
        job_feed(rig.job, piece, strlen(piece));
    }
}

static int set_up(void **state)
{
    (void)state;
    rig = (struct rig){.error = -1,
                       .options = {.on_output = on_output,
                                   .on_error = on_error,
                                   .on_input_wanted = on_input_wanted}};
    struct sockaddr_in bound = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof bound;
    rig.silent_resolver = socket(AF_INET, SOCK_DGRAM, 0);
    if (rig.silent_resolver < 0 ||
        bind(rig.silent_resolver, (struct sockaddr *)&bound, size) != 0 ||
        getsockname(rig.silent_resolver, (struct sockaddr *)&bound, &size) != 0) {
        return -1;
    }
    char resolver[32];
    snprintf(resolver, sizeof resolver, "127.0.0.1:%u", ntohs(bound.sin_port));
    lis_config config;
    lis_config_init(&config);
    config.resolvers = (lis_strings){(const char *[]){resolver}, 1};
    uv_loop_init(&rig.loop);
    rig.core = lis_core_new(&config, NULL);
    rig.client = rig.core == NULL ? NULL : lis_client_new(rig.core, &rig.loop);
    return rig.client == NULL;
}

static int tear_down(void **state)
{
    (void)state;
    if (rig.job != NULL) {
        close_job();
    }
    lis_client_close(rig.client, NULL, NULL);
    uv_run(&rig.loop, UV_RUN_DEFAULT);
    lis_core_free(rig.core);
    close(rig.silent_resolver);
    byte_buffer_free(&rig.body);
    byte_buffer_free(&rig.expected);
    byte_buffer_free(&rig.seen);
    return uv_loop_close(&rig.loop);
}

static void add_addresses(const char *network, unsigned count, const char *status)
{
    for (unsigned i = 0; i < count; i++) {
        const size_t start = rig.body.length;
        byte_buffer_printf(&rig.body, "%s:%x:%x", network, 1 + i / 4096, i % 4096);
        byte_buffer_append(&rig.expected, rig.body.data + start, rig.body.length - start);
        byte_buffer_append_string(&rig.body, "\n");
        byte_buffer_printf(&rig.expected, "\t%s\n", status);
    }
}

static void start_body(void)
{
    rig.job = job_start_body(&rig.loop, rig.client, &rig.options, rig.body.data, rig.body.length);
}

static void run(void)
{
    uv_run(&rig.loop, UV_RUN_DEFAULT);
}

static void assert_seen(const char *expected, size_t length)
{
    assert_int_equal(rig.seen.length, length);
    assert_memory_equal(rig.seen.data, expected, length);
}

#define ASSERT_SEEN(literal) assert_seen(literal, strlen(literal))

static void a_caller_that_takes_no_output_pauses_the_job(void **state)
{
    (void)state;
    const unsigned count = INTAKE_SAVED_LIMIT + 1;
    add_addresses("fd00:", count, "not_found");
    rig.options.max_addresses = count;
    rig.holds_output = true;
    start_body();
    run();
    assert_in_range(job_count(rig.job).results, 1, count / 2);
    assert_int_equal(job_count(rig.job).output_limit_hits, 1);

    rig.holds_output = false;
    job_output_done(rig.job);
    run();
    assert_true(rig.has_ended);
    assert_seen(rig.expected.data, rig.expected.length);
    assert_int_equal(rig.tally.by_status[LIS_NOT_FOUND], count);
    assert_int_equal(rig.tally.by_status[LIS_FOUND], 0);
    assert_int_equal(rig.tally.input_bytes, rig.body.length);
}

static void a_body_past_its_limit_gives_no_output(void **state)
{
    (void)state;
    add_addresses("fd00:", 50001, "not_found");
    rig.options.max_addresses = 50000;
    start_body();
    run();
    assert_int_equal(rig.error, JOB_TOO_MANY_ADDRESSES);
    assert_int_equal(rig.seen.length + rig.tally.addresses, 0);
}

static void an_escaped_entry_survives_the_check(void **state)
{
    (void)state;
    byte_buffer_append_string(&rig.body, "[\"10.0.0.1\\/32\",\"10.0.0.2\\/32\"]");
    start_body();
    run();
    ASSERT_SEEN("10.0.0.1/32\tnot_found\n10.0.0.2/32\tnot_found\n");
}

static void an_empty_body_gives_an_empty_list(void **state)
{
    (void)state;
    rig.options.format = FORMAT_JSON;
    start_body();
    run();
    ASSERT_SEEN("{\"results\":[]}\n");
}

static void fed_input_is_answered_while_the_next_piece_is_awaited(void **state)
{
    (void)state;
    rig.pieces = (const char *[]){"10.0", ".0.1\n10.0.", NULL, ""};
    rig.job = job_start_fed(&rig.loop, rig.client, &rig.options);
    run();
    ASSERT_SEEN("10.0.0.1\tnot_found\n");
    job_feed(rig.job, "0.2", 3);
    run();
    ASSERT_SEEN("10.0.0.1\tnot_found\n10.0.0.2\tnot_found\n");
    assert_true(rig.has_ended);
}

static void a_fault_in_fed_input_follows_the_results_before_it(void **state)
{
    (void)state;
    rig.options.deadline_ms = 30;
    rig.pieces = (const char *[]){"[\"192.0.2.1\",7]", ""};
    rig.job = job_start_fed(&rig.loop, rig.client, &rig.options);
    run();
    ASSERT_SEEN("192.0.2.1\tfailed\n");
    assert_int_equal(rig.error, JOB_BAD_INPUT);
}

static void singles_keep_order_and_meet_the_deadline(void **state)
{
    (void)state;
    add_addresses("2001:db8:", 2, "failed");
    add_addresses("fd00:", 2 * SINGLES_LIMIT, "not_found");
    add_addresses("2001:db8:1:", SINGLES_LIMIT, "failed");
    rig.options.inquiry.lookup.skip_tables = true;
    rig.options.deadline_ms = 30;
    start_body();
    run();
    assert_seen(rig.expected.data, rig.expected.length);
    assert_int_equal(rig.tally.by_status[LIS_FAILED], 2 + SINGLES_LIMIT);
    assert_true(rig.tally.singles_limit_hits > 0);
}

static void closing_with_look_ups_under_way_leaves_nothing(void **state)
{
    (void)state;
    add_addresses("fd00:", 1, "not_found");
    add_addresses("2001:db8:", 2 * SINGLES_LIMIT, "failed");
    rig.closes_on_output = true;
    for (unsigned explain = 0; explain < 2; explain++) {
        rig.options.inquiry.lookup.explain = explain;
        start_body();
        run();
        assert_null(rig.job);
        assert_true(rig.tally.addresses > rig.tally.results);
    }
}

#define JOB_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        JOB_TEST(a_caller_that_takes_no_output_pauses_the_job),
        JOB_TEST(a_body_past_its_limit_gives_no_output),
        JOB_TEST(an_escaped_entry_survives_the_check),
        JOB_TEST(an_empty_body_gives_an_empty_list),
        JOB_TEST(fed_input_is_answered_while_the_next_piece_is_awaited),
        JOB_TEST(a_fault_in_fed_input_follows_the_results_before_it),
        JOB_TEST(singles_keep_order_and_meet_the_deadline),
        JOB_TEST(closing_with_look_ups_under_way_leaves_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
