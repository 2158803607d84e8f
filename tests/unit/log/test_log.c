#include "log/record.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

static const char *format(log_format style, bool personal_data, const log_field *fields)
{
    static char line[LOG_LINE_SIZE + 1];
    log_record record = {{86400, 5000000}, LOG_LEVEL_WARNING, "it broke", fields};
    line[log_record_format(&record, style, personal_data, line)] = '\0';
    return line;
}

static void each_format_is_one_line(void **state)
{
    (void)state;
    const log_field fields[] = {LOG_TEXT("path", "/a"), LOG_NUMBER("count", 7), {0}};
    assert_string_equal(
        format(LOG_FORMAT_LOGFMT, false, fields),
        "time=1970-01-02T00:00:00.005Z level=warning message=\"it broke\" path=/a count=7\n");
    assert_string_equal(format(LOG_FORMAT_JSON, false, fields),
                        "{\"time\":\"1970-01-02T00:00:00.005Z\",\"level\":\"warning\","
                        "\"message\":\"it broke\",\"path\":\"/a\",\"count\":7}\n");
    assert_string_equal(format(LOG_FORMAT_PLAIN, false, fields),
                        "lisfind: warning: it broke path=/a count=7\n");
}

static void a_value_stays_text(void **state)
{
    (void)state;
    const log_field fields[] = {LOG_BYTES("a", "\n\"\\\0\xff b=", 8), LOG_TEXT("c", ""), {0}};
    assert_string_equal(
        format(LOG_FORMAT_PLAIN, false, fields),
        "lisfind: warning: it broke a=\"\\u000a\\\"\\\\\\u0000\\u00ff b=\" c=\"\"\n");
}

static void personal_data_is_left_out_unless_asked_for(void **state)
{
    (void)state;
    const log_field fields[] = {LOG_PERSONAL("client", "192.0.2.1", 9), {0}};
    assert_null(strstr(format(LOG_FORMAT_JSON, false, fields), "client"));
    assert_non_null(strstr(format(LOG_FORMAT_JSON, true, fields), "\"client\":\"192.0.2.1\""));
}

static void a_long_value_is_cut_and_a_field_without_room_is_left_out_whole(void **state)
{
    (void)state;
    const char zeros[2 * LOG_MAX_VALUE_BYTES] = {0};
    const log_field fields[] = {LOG_BYTES("first", zeros, sizeof zeros),
                                LOG_BYTES("second", zeros, sizeof zeros),
                                LOG_NUMBER("third", 3),
                                {0}};
    const char *line = format(LOG_FORMAT_JSON, false, fields);
    assert_string_equal(strstr(line, "..."), "...\",\"third\":3}\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_format_is_one_line),
        cmocka_unit_test(a_value_stays_text),
        cmocka_unit_test(personal_data_is_left_out_unless_asked_for),
        cmocka_unit_test(a_long_value_is_cut_and_a_field_without_room_is_left_out_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
