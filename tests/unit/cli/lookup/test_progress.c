#include "cli/lookup/progress.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

static const job_tally half_answered = {
    .results = 1500000, .addresses = 3000000, .input_bytes = 500, .by_status[LIS_FAILED] = 12};

static void bytes_count_only_as_far_as_they_are_answered(void **state)
{
    (void)state;
    char line[PROGRESS_LINE_SIZE];
    progress_format(&(progress){.total_bytes = 1000}, &half_answered, 30000, 80, line);
    assert_string_equal(
        line, "[#####               ]  25%  1,500,000 done, 12 failed, 50,000/s, 1:30 left");
}

static void input_of_unknown_size_has_no_bar(void **state)
{
    (void)state;
    char line[PROGRESS_LINE_SIZE];
    progress_format(&(progress){0}, &(job_tally){0}, 0, 80, line);
    assert_string_equal(line, "0 done, 0 failed, 0/s");
}

static void the_line_never_wraps(void **state)
{
    (void)state;
    for (unsigned columns = 1; columns < 300; columns++) {
        char line[PROGRESS_LINE_SIZE];
        /* The file has grown since its size was taken. */
        progress_format(&(progress){.total_bytes = 1}, &half_answered, 1, columns, line);
        assert_in_range(strlen(line), 0, columns - 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bytes_count_only_as_far_as_they_are_answered),
        cmocka_unit_test(input_of_unknown_size_has_no_bar),
        cmocka_unit_test(the_line_never_wraps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
