#include "cli/resources/budget.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static const size_t mib = (size_t)1 << 20;

static memory_state with_limit(size_t limit, size_t resident)
{
    return (memory_state){.limit = limit, .room = limit - resident, .resident = resident};
}

static http_limits service_in(memory_state memory, size_t *cache)
{
    http_options options;
    http_options_init(&options);
    *cache = budget_cache(&memory, 256 * mib, false, true);
    budget_service(&memory, *cache, &options);
    return options.limits;
}

static void ample_memory_changes_nothing(void **state)
{
    (void)state;
    http_options defaults;
    http_options_init(&defaults);
    size_t cache = 0;
    http_limits limits = service_in(with_limit(4096 * mib, 3 * mib), &cache);
    assert_int_equal(cache, 256 * mib);
    assert_int_equal(limits.max_connections, defaults.limits.max_connections);
    assert_int_equal(limits.max_batches, defaults.limits.max_batches);
    assert_int_equal(limits.max_buffered, defaults.limits.max_buffered);
}

static void the_bounds_add_up_to_less_than_the_room_and_none_is_zero(void **state)
{
    (void)state;
    for (size_t limit = 4 * mib; limit < 4096 * mib; limit += limit / 7) {
        memory_state memory = with_limit(limit, 3 * mib);
        size_t cache = 0;
        http_limits limits = service_in(memory, &cache);
        assert_true(cache > 0 && limits.max_connections > 0 && limits.max_batches > 0 &&
                    limits.max_buffered > 0 && budget_workers(&memory) > 0);
        /* 65,536 queued results take over 8 MiB, and a request of 16 KiB a buffer of 32 KiB. */
        size_t sum = cache + limits.body_memory + limits.max_batches * 8 * mib +
                     limits.max_connections * mib / 32;
        assert_true(sum < memory.room || limit < 16 * mib);
    }
}

static void a_server_keeps_room_to_reload_its_tables(void **state)
{
    (void)state;
    memory_state memory = with_limit(1024 * mib, 200 * mib);
    assert_in_range(budget_cache(&memory, 1024 * mib, true, true), 400 * mib, 500 * mib);
    assert_in_range(budget_cache(&memory, 1024 * mib, true, false), 600 * mib, 700 * mib);
}

static void a_chosen_cache_size_is_kept_where_it_fits(void **state)
{
    (void)state;
    memory_state memory = with_limit(512 * mib, 3 * mib);
    assert_int_equal(budget_cache(&memory, 300 * mib, true, true), 300 * mib);
    assert_in_range(budget_cache(&memory, 256 * mib, false, true), 100 * mib, 170 * mib);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ample_memory_changes_nothing),
        cmocka_unit_test(the_bounds_add_up_to_less_than_the_room_and_none_is_zero),
        cmocka_unit_test(a_server_keeps_room_to_reload_its_tables),
        cmocka_unit_test(a_chosen_cache_size_is_kept_where_it_fits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
