#include "base/characters.h"
#include "formats/write/ranking.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include <cmocka.h>

static void count(ranking *list, const char *key, unsigned times)
{
    while (times-- > 0) {
        ranking_count(list, text_in(key), text_in("label"));
    }
}

static void count_rare_keys(ranking *list, unsigned first, unsigned end, int width)
{
    for (unsigned i = first; i < end; i++) {
        char key[300];
        snprintf(key, sizeof key, "%0*u", width, i);
        count(list, key, 1);
    }
}

static void expect_rank(const ranking *list, rank place, const char *key, uint64_t times)
{
    const field found = fields_at(&list->keys.list, place.index);
    assert_true(same_bytes(found.name, text_in(key)) && same_bytes(found.value, text_in("label")));
    assert_int_equal(place.count, times);
}

static void the_largest_come_first(void **state)
{
    (void)state;
    ranking list = {0};
    count(&list, "c", 2);
    count(&list, "b", 1);
    count(&list, "a", 2);
    count(&list, "b", 2);
    count_rare_keys(&list, 3, MAX_RANKED_KEYS, 1);
    const rank *ranks = NULL;
    assert_int_equal(ranking_finish(&list, &ranks), MAX_RANKED_KEYS);
    expect_rank(&list, ranks[0], "b", 3);
    expect_rank(&list, ranks[1], "a", 2);
    expect_rank(&list, ranks[2], "c", 2);
    assert_false(list.is_cut);
    ranking_free(&list);
}

static void too_many_keys_cut_the_list_but_spare_the_frequent(void **state)
{
    (void)state;
    const struct {
        unsigned keys;
        int width;
    } floods[] = {{MAX_RANKED_KEYS, 1}, {2 * MAX_COUNTED_KEYS, 1}, {20000, 250}};
    for (size_t i = 0; i < sizeof floods / sizeof *floods; i++) {
        ranking list = {0};
        count(&list, "early", 5);
        count_rare_keys(&list, 0, floods[i].keys, floods[i].width);
        count(&list, "late", 7);
        count(&list, "early", 1);
        assert_in_range(list.keys.list.count, 1, MAX_COUNTED_KEYS);
        assert_in_range(list.keys.list.texts.length, 1, MAX_COUNTED_BYTES + 300);
        const rank *ranks = NULL;
        assert_in_range(ranking_finish(&list, &ranks), 2, MAX_RANKED_KEYS);
        expect_rank(&list, ranks[0], "late", 7);
        expect_rank(&list, ranks[1], "early", 6);
        assert_true(list.is_cut);
        ranking_free(&list);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_largest_come_first),
        cmocka_unit_test(too_many_keys_cut_the_list_but_spare_the_frequent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
