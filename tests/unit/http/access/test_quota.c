#include "http/access/quota.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

enum { ANN = 1, BOB = 2, EVE = 3 };

static void run_batch(http_quota *quota, uint64_t client, uint64_t addresses, uint64_t now_ms)
{
    assert_int_equal(quota_take(quota, client, now_ms).outcome, QUOTA_GRANTED);
    quota_charge(quota, client, addresses, now_ms);
    quota_finish(quota, client);
    quota_return(quota);
}

static void places_are_bounded_for_each_client_and_in_all(void **state)
{
    (void)state;
    http_quota *quota = quota_new(&(http_limits){.max_batches = 2, .max_client_batches = 1});
    assert_int_equal(quota_peek(quota, ANN, 0).outcome, QUOTA_GRANTED);
    assert_int_equal(quota_take(quota, ANN, 0).outcome, QUOTA_GRANTED);
    assert_int_equal(quota_take(quota, ANN, 0).outcome, QUOTA_CLIENT_FULL);
    assert_int_equal(quota_take(quota, BOB, 0).outcome, QUOTA_GRANTED);
    assert_int_equal(quota_take(quota, EVE, 0).outcome, QUOTA_SERVER_FULL);
    quota_finish(quota, ANN);
    assert_int_equal(quota_take(quota, ANN, 0).outcome, QUOTA_SERVER_FULL);
    quota_return(quota);
    assert_int_equal(quota_take(quota, ANN, 0).outcome, QUOTA_GRANTED);
    quota_free(quota);
}

static void a_client_that_waits_as_told_is_granted(void **state)
{
    (void)state;
    http_quota *quota = quota_new(&(http_limits){.max_batches = 9, .client_address_rate = 100});
    run_batch(quota, ANN, 100, 5000);
    run_batch(quota, ANN, 250, 5000);
    quota_verdict verdict = quota_take(quota, ANN, 5000);
    assert_int_equal(verdict.outcome, QUOTA_CLIENT_IN_DEBT);
    assert_int_equal(verdict.wait_seconds, 3);
    run_batch(quota, BOB, 1, 5000);
    assert_int_equal(quota_peek(quota, ANN, 7499).wait_seconds, 1);
    assert_int_equal(quota_peek(quota, ANN, 7500).outcome, QUOTA_GRANTED);

    /* Idle time earns no credit. */
    run_batch(quota, ANN, 101, 900000);
    assert_int_equal(quota_peek(quota, ANN, 900000).outcome, QUOTA_CLIENT_IN_DEBT);
    quota_free(quota);
}

static void a_full_table_forgives_the_least_debt(void **state)
{
    (void)state;
    http_quota *quota = quota_new(&(http_limits){.max_batches = 1, .client_address_rate = 1});
    run_batch(quota, ANN, 1000, 0);
    for (uint64_t i = 0; i < QUOTA_MAX_DEBTORS + 5; i++) {
        run_batch(quota, 100 + i, 10, 0);
    }
    assert_int_equal(quota_take_forgiven(quota), 5);
    assert_int_equal(quota_peek(quota, ANN, 0).outcome, QUOTA_CLIENT_IN_DEBT);
    run_batch(quota, BOB, 10, 20000);
    assert_int_equal(quota_take_forgiven(quota), 0);
    quota_free(quota);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(places_are_bounded_for_each_client_and_in_all),
        cmocka_unit_test(a_client_that_waits_as_told_is_granted),
        cmocka_unit_test(a_full_table_forgives_the_least_debt),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
