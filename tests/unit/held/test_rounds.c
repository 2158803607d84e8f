/* The order of trial, and the TTL and flags of a result that took several rounds. */
#include "held/procedure/rounds.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

enum { STALE = LIS_FLAG_STALE, DNSSEC = LIS_FLAG_DNSSEC, STATIC = LIS_FLAG_STATIC };

/* Finds three URIs at that prefix length or, at LIS_NO_PREFIX, none. */
static enum held_move look_up(struct held_rounds *rounds, uint8_t length, uint32_t ttl,
                              uint8_t flags)
{
    static const lis_text uris[] = {{"http://a/", 9}, {"http://b/", 9}, {"http://c/", 9}};
    const bool found = length != LIS_NO_PREFIX;
    const lis_result result = {.uris = found ? lis_uris_new(uris, 3) : NULL,
                               .address = {{192, 0, 2, 1}, LIS_IPV4, 0},
                               .status = found ? LIS_FOUND : LIS_NOT_FOUND,
                               .prefix_length = length,
                               .ttl = ttl,
                               .flags = flags};
    const enum held_move move = held_rounds_after_lookup(rounds, &result);
    lis_uris_release(result.uris);
    return move;
}

static void alternatives_come_before_a_shorter_name_unless_the_lis_says_no(void **state)
{
    (void)state;
    struct held_rounds rounds = {0};
    assert_int_equal(look_up(&rounds, 32, 60, 0), HELD_ASK);
    assert_int_equal(held_rounds_after_reply(&rounds, LIS_PROBE_TIMEOUT), HELD_ASK);
    assert_string_equal(held_rounds_uri(&rounds).data, "http://b/");
    assert_int_equal(held_rounds_after_reply(&rounds, LIS_PROBE_NOT_LOCATABLE), HELD_LOOK_UP);
    assert_int_equal(rounds.shorter_than, 32);

    assert_int_equal(look_up(&rounds, 24, 60, 0), HELD_ASK);
    assert_string_equal(held_rounds_uri(&rounds).data, "http://a/");
    assert_int_equal(held_rounds_after_reply(&rounds, LIS_PROBE_BAD_REPLY), HELD_ASK);
    assert_int_equal(held_rounds_after_reply(&rounds, LIS_PROBE_VERIFIED), HELD_FOUND);
    const lis_uris *winner = held_rounds_winner(&rounds);
    assert_string_equal(winner->uris[0].data, "http://b/");
    assert_string_equal(winner->uris[1].data, "http://a/");
    assert_string_equal(winner->uris[2].data, "http://c/");
    lis_uris_release(winner);
    held_rounds_free(&rounds);
}

static void the_ttl_and_flags_cover_every_round(void **state)
{
    (void)state;
    static const struct {
        uint32_t ttl[3], merged_ttl;
        uint8_t flags[3], merged_flags;
    } cases[] = {
        {{10, 20, 30}, 10, {DNSSEC, DNSSEC, DNSSEC}, DNSSEC},
        {{30, 10, 20}, 10, {0, DNSSEC, DNSSEC}, 0},
        {{30, 20, 10}, 10, {DNSSEC, DNSSEC, 0}, 0},
        {{0, 20, 30}, 0, {STALE | DNSSEC, DNSSEC, DNSSEC}, STALE | DNSSEC},
        {{0, 20, 30}, 0, {STATIC, DNSSEC, DNSSEC}, 0},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct held_rounds rounds = {0};
        for (unsigned round = 0; round < 3; round++) {
            look_up(&rounds, (uint8_t)(32 - 8 * round), cases[i].ttl[round], cases[i].flags[round]);
            held_rounds_after_reply(&rounds, LIS_PROBE_NOT_LOCATABLE);
        }
        /* No name is shorter than /16, so this no changes nothing. */
        assert_int_equal(look_up(&rounds, LIS_NO_PREFIX, 0, 0), HELD_NONE_LEFT);
        assert_int_equal(rounds.result.ttl, cases[i].merged_ttl);
        assert_int_equal(rounds.result.flags, cases[i].merged_flags);
        held_rounds_free(&rounds);
    }
}

static void a_no_from_a_shorter_name_counts_too(void **state)
{
    (void)state;
    struct held_rounds rounds = {0};
    look_up(&rounds, 24, 300, DNSSEC);
    held_rounds_after_reply(&rounds, LIS_PROBE_NOT_LOCATABLE);
    assert_int_equal(look_up(&rounds, LIS_NO_PREFIX, 5, 0), HELD_NONE_LEFT);
    assert_int_equal(rounds.result.ttl, 5);
    assert_int_equal(rounds.result.flags, 0);
    held_rounds_free(&rounds);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(alternatives_come_before_a_shorter_name_unless_the_lis_says_no),
        cmocka_unit_test(the_ttl_and_flags_cover_every_round),
        cmocka_unit_test(a_no_from_a_shorter_name_counts_too),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
