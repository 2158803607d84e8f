/* The verifier's callback rules and queues. Its resolver and its LIS are loopback sockets of the
 * test's own that never answer. */
#include "lisfind_held.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <uv.h>

enum { MAX_ACTIVE = 4, MAX_WAITING = 4, LONG_MS = 60000 };

struct bench {
    int resolver;
    int lis;
    char uri[64];
    uv_loop_t loop;
    lis_core *core;
    lis_client *client;
    lis_held *held;
    lis_verifier *verifier; /* NULL once closed */
    bool close_in_callback;
    unsigned outcomes[LIS_PROBE_OUTCOME_COUNT];
    unsigned callbacks;
    lis_result result;
};

static int silent_socket(int type, const char *lead, char *text, size_t size)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t length = sizeof address;
    int descriptor = socket(AF_INET, type, 0);
    assert_true(descriptor >= 0 && bind(descriptor, (struct sockaddr *)&address, length) == 0 &&
                getsockname(descriptor, (struct sockaddr *)&address, &length) == 0 &&
                (type == SOCK_DGRAM || listen(descriptor, 64) == 0));
    snprintf(text, size, "%s127.0.0.1:%u", lead, ntohs(address.sin_port));
    return descriptor;
}

static int set_up(void **state)
{
    static struct bench bench;
    *state = &bench;
    bench = (struct bench){0};
    char resolver[32];
    bench.resolver = silent_socket(SOCK_DGRAM, "", resolver, sizeof resolver);
    bench.lis = silent_socket(SOCK_STREAM, "http://", bench.uri, sizeof bench.uri);

    lis_config config;
    lis_config_init(&config);
    config.resolvers = (lis_strings){(const char *[]){resolver}, 1};
    bench.core = lis_core_new(&config, NULL);
    lis_table *table = lis_table_new();
    lis_table_add(table, &(lis_prefix){{{192, 0, 2}, LIS_IPV4, 0}, 24}, bench.uri,
                  strlen(bench.uri), NULL);
    lis_table_seal(table);
    lis_core_set_tables(bench.core, table, NULL);

    lis_held_config held;
    lis_held_config_init(&held);
    held.allowed_ranges = (lis_strings){(const char *[]){"127.0.0.1"}, 1};
    held.timeout_ms = LONG_MS;
    held.max_active = MAX_ACTIVE;
    held.max_waiting = MAX_WAITING;
    bench.held = lis_held_new(bench.core, &held, NULL);
    uv_loop_init(&bench.loop);
    bench.client = lis_client_new(bench.core, &bench.loop);
    bench.verifier = lis_verifier_new(bench.held, bench.client, &bench.loop);
    return 0;
}

static void close_verifier(struct bench *bench)
{
    lis_verifier *verifier = bench->verifier;
    bench->verifier = NULL;
    if (verifier != NULL) {
        lis_verifier_close(verifier, NULL, NULL);
    }
}

static lis_held_stats stats_of(const struct bench *bench)
{
    lis_held_stats stats;
    lis_held_get_stats(bench->held, &stats);
    return stats;
}

static int tear_down(void **state)
{
    struct bench *bench = *state;
    close_verifier(bench);
    lis_client_close(bench->client, NULL, NULL);
    uv_run(&bench->loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(&bench->loop), 0);
    assert_int_equal(stats_of(bench).active, 0);
    lis_held_free(bench->held);
    lis_core_free(bench->core);
    close(bench->resolver);
    close(bench->lis);
    return 0;
}

static void on_probe(void *context, const lis_probe_result *result)
{
    struct bench *bench = context;
    bench->callbacks++;
    bench->outcomes[result->outcome]++;
    if (bench->close_in_callback) {
        close_verifier(bench);
    }
}

static void on_result(void *context, const lis_result *result)
{
    struct bench *bench = context;
    bench->callbacks++;
    bench->result = *result;
}

static lis_probe *probe(struct bench *bench, const char *uri, uint32_t timeout_ms, bool bulk)
{
    const lis_probe_options options = {.timeout_ms = timeout_ms, .bulk = bulk};
    return lis_probe_start(bench->verifier, uri, &options, on_probe, bench);
}

static lis_verification *verify(struct bench *bench, const char *text, uint32_t deadline_ms)
{
    const lis_lookup_options options = {.deadline_ms = deadline_ms, .explain = true};
    return lis_verify_start(bench->verifier, text, strlen(text), &options, on_result, bench);
}

static void run_until_callbacks(struct bench *bench, unsigned count)
{
    while (bench->callbacks < count && uv_run(&bench->loop, UV_RUN_ONCE) != 0) {
    }
    assert_int_equal(bench->callbacks, count);
}

static void probes_time_out_and_then_the_loop_ends(void **state)
{
    struct bench *bench = *state;
    probe(bench, bench->uri, 30, false);
    probe(bench, "http://lis.example.net/", 30, false);
    probe(bench, "nonsense", 30, false);
    assert_int_equal(bench->callbacks, 0);
    uv_run(&bench->loop, UV_RUN_DEFAULT);
    assert_int_equal(bench->outcomes[LIS_PROBE_TIMEOUT], 2);
    assert_int_equal(bench->outcomes[LIS_PROBE_FORBIDDEN], 1);
}

static void cancelled_work_never_calls_back(void **state)
{
    struct bench *bench = *state;
    lis_probe_cancel(probe(bench, bench->uri, 0, false));
    lis_probe *connected = probe(bench, bench->uri, 0, false);
    lis_probe *resolving = probe(bench, "http://lis.example.net/", 0, false);
    lis_verification *probing = verify(bench, "192.0.2.1", LONG_MS);
    lis_verify_cancel(verify(bench, "198.51.100.1", LONG_MS));
    probe(bench, bench->uri, 50, false);
    run_until_callbacks(bench, 1);
    lis_probe_cancel(connected);
    lis_probe_cancel(resolving);
    lis_verify_cancel(probing);
    close_verifier(bench);
    uv_run(&bench->loop, UV_RUN_NOWAIT);
    assert_int_equal(bench->callbacks, 1);
}

static void bulk_probes_leave_room_and_yield_their_turn(void **state)
{
    struct bench *bench = *state;
    lis_probe *first = probe(bench, bench->uri, 0, true);
    for (unsigned i = 1; i < 7; i++) {
        probe(bench, bench->uri, 0, true);
    }
    run_until_callbacks(bench, 1);
    assert_int_equal(bench->outcomes[LIS_PROBE_OVERLOADED], 1);
    assert_int_equal(stats_of(bench).active, 3);
    assert_int_equal(stats_of(bench).max_active_hits, 3);

    probe(bench, bench->uri, 0, false);
    assert_int_equal(stats_of(bench).active, MAX_ACTIVE);
    probe(bench, "nonsense", 0, false);
    lis_probe_cancel(first);
    run_until_callbacks(bench, 2);
    assert_int_equal(bench->outcomes[LIS_PROBE_FORBIDDEN], 1);
    assert_int_equal(stats_of(bench).active, MAX_ACTIVE);
}

static void closing_from_a_callback_fails_all_that_waits(void **state)
{
    struct bench *bench = *state;
    bench->close_in_callback = true;
    verify(bench, "192.0.2.1", LONG_MS);
    verify(bench, "198.51.100.1", LONG_MS);
    probe(bench, "http://lis.example.net/", 0, false);
    probe(bench, bench->uri, 50, false);
    for (unsigned i = 0; i < MAX_WAITING; i++) {
        probe(bench, bench->uri, 0, false);
    }
    run_until_callbacks(bench, 4 + MAX_WAITING);
    assert_int_equal(bench->outcomes[LIS_PROBE_OVERLOADED], 1 + MAX_WAITING);
    assert_int_equal(bench->result.status, LIS_FAILED);
}

static void a_verification_ends_at_once_or_by_its_deadline(void **state)
{
    struct bench *bench = *state;
    assert_null(verify(bench, "nonsense", 0));
    assert_int_equal(bench->result.status, LIS_INVALID);
    assert_non_null(verify(bench, "192.0.2.1", 50));
    run_until_callbacks(bench, 2);
    assert_int_equal(bench->result.status, LIS_FAILED);
    assert_null(bench->result.uris);
}

static void on_relayed(void *context, const lis_result *result, const lis_held_reply *reply)
{
    assert_null(reply);
    on_result(context, result);
}

static lis_verification *relay(struct bench *bench, bool has_identity)
{
    const lis_held_request request = {.xml = {"<a/>", 4}, .has_identity = has_identity};
    const lis_lookup_options options = {.deadline_ms = LONG_MS};
    return lis_relay_start(bench->verifier, "192.0.2.1", strlen("192.0.2.1"), &request, &options,
                           on_relayed, bench);
}

static void a_relay_needs_an_identity_and_ends_like_a_verification(void **state)
{
    struct bench *bench = *state;
    assert_null(relay(bench, false));
    assert_int_equal(bench->result.status, LIS_INVALID);
    lis_verification *cancelled = relay(bench, true);
    assert_non_null(relay(bench, true));
    probe(bench, bench->uri, 30, false);
    run_until_callbacks(bench, 2);
    lis_verify_cancel(cancelled);
    close_verifier(bench);
    assert_int_equal(bench->callbacks, 3);
    assert_int_equal(bench->result.status, LIS_FAILED);
}

static void count_addresses(void *context, const lis_address *addresses, size_t count)
{
    (void)addresses;
    *(size_t *)context = count;
}

static void resolving_reads_addresses_and_gives_up_on_silence(void **state)
{
    struct bench *bench = *state;
    size_t literal = SIZE_MAX;
    size_t named = SIZE_MAX;
    assert_true(
        lis_verifier_resolve(bench->verifier, "[2001:db8::1]", 30, count_addresses, &literal));
    assert_true(
        lis_verifier_resolve(bench->verifier, "lis.example.net", 30, count_addresses, &named));
    assert_int_equal(literal, SIZE_MAX);
    uv_run(&bench->loop, UV_RUN_DEFAULT);
    assert_int_equal(literal, 1);
    assert_int_equal(named, 0);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(probes_time_out_and_then_the_loop_ends),
        TEST(cancelled_work_never_calls_back),
        TEST(bulk_probes_leave_room_and_yield_their_turn),
        TEST(closing_from_a_callback_fails_all_that_waits),
        TEST(a_verification_ends_at_once_or_by_its_deadline),
        TEST(a_relay_needs_an_identity_and_ends_like_a_verification),
        TEST(resolving_reads_addresses_and_gives_up_on_silence),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
