#include "base/byte_buffer.h"
#include "formats/tables/prefix_table.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

#define P "192.0.2.0/24"
#define Q "2001:db8::/32"
#define U "https://a.example/"
#define V "https://b.example/held"
#define BOTH P " " U "|" Q " " V "|"

/* `expected` is each entry's prefix and URIs, or a part of the message. */
static void check_bytes(const char *input, size_t length, const char *expected)
{
    lis_error error = {{0}};
    lis_table *table = prefix_table_parse("t.csv", input, length, &error);
    if (table == NULL) {
        if (expected[0] == '\0' || strstr(error.message, expected) != error.message) {
            fail_msg("%s\ngave   %s\nwanted %s", input, error.message, expected);
        }
        return;
    }
    byte_buffer seen = {0};
    const lis_table_entry *entries = NULL;
    const size_t count = lis_table_entries(table, &entries);
    for (const lis_table_entry *entry = entries; entry != NULL && entry < entries + count;
         entry++) {
        char prefix[LIS_PREFIX_TEXT_SIZE];
        lis_prefix_format(&entry->prefix.address, entry->prefix.length, prefix);
        byte_buffer_append_string(&seen, prefix);
        for (size_t i = 0; i < entry->uris->count; i++) {
            byte_buffer_printf(&seen, " %s", entry->uris->uris[i].data);
        }
        byte_buffer_append_string(&seen, "|");
    }
    byte_buffer_append(&seen, "", 1);
    assert_string_equal(seen.data, expected);
    byte_buffer_free(&seen);
    lis_table_free(table);
}

static void check(const char *input, const char *expected)
{
    check_bytes(input, strlen(input), expected);
}

static void saved_forms_give_the_same_table(void **state)
{
    (void)state;
    check("", "");
    check("# none yet\n", "");
    check(P "," U "\n" Q "," V, BOTH);
    check("\xEF\xBB\xBF# ours\r\n" P " , " U "\r\n,\r\n\"" Q "\",\"" V "\xC2\xA0\"\r\n", BOTH);
    check("sep=;\r" P ";" U ";\r" Q ";" V ";\r", BOTH);
    check("Our networks\n\nLIS URL\tSite\tSubnet\n" U "\t\"a\nb\"\t" P "\n" V "\t\t" Q "\n", BOTH);
    check("network;prefix;gateway;uri;note\nx;" P ";192.0.2.1;" U ";a\ny;" Q ";;" V ";b\n", BOTH);
    check(P "," U ",Bern\n" Q "," V ",Z\xFCrich\n", BOTH);
    check(U "," P "\n" V "," Q "\n", BOTH);
    check(P "," U "\n" P "," V "\n", P " " U " " V "|");
    const char wide[] = "\xFF\xFE:\0:\0/\0\x30\0,\0h\0t\0t\0p\0:\0/\0/\0a\0";
    check_bytes(wide, sizeof wide - 1, "::/0 http://a|");
}

static void a_uri_keeps_its_delimiters_or_is_refused(void **state)
{
    (void)state;
    check(P "," U "a;b\n", P " " U "a;b|");
    check(P ",\"" U "a,b\"\n", P " " U "a,b|");
    check(P "," U "a,b\n", "t.csv:1: the text after \"" U "a\" could be more of the URI");
    check("prefix;uri\n" P ";" U "a;b\n", "t.csv:2: the text after");
}

static void a_bad_line_is_named(void **state)
{
    (void)state;
    check(P "," U "\r\n\r\n192.0.2.1/24," U, "t.csv:3: \"192.0.2.1/24\": the prefix has bits set");
    check("192.0.2.0/33," U "\nprefix,uri\n", "t.csv:1: \"192.0.2.0/33\": the prefix length");
    check("oops," U "\n" P "," U, "t.csv:1: \"oops\": not an IP prefix");
    check(P ",ftp://a/\n", "t.csv:1: \"ftp://a/\": ");
    check(P "\n", "t.csv:1: \"" P "\" is not prefix,uri");
    check("prefix,uri\n" P ",\n", "t.csv:2: \"\": ");
    check("prefix,uri\n," U "\n", "t.csv:2: \"\": not an IP prefix");
    check(P "," Q "," U, "t.csv:1: two cells hold a prefix");
    check(P "," U "," V, "t.csv:1: two cells hold a URI");
    check(P "," U "\n" Q ",\"" V "\n", "t.csv:2: a quoted cell has no closing quote");
    check("PK\x03\x04", "t.csv: the input is a workbook");
}

static void an_unreadable_file_is_named(void **state)
{
    (void)state;
    lis_error error;
    assert_null(prefix_table_load("/nonexistent/t.csv", &error));
    assert_string_equal(error.message, "/nonexistent/t.csv: No such file or directory");
    assert_null(prefix_table_load("/", &error));
    assert_string_equal(error.message, "/: Is a directory");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(saved_forms_give_the_same_table),
        cmocka_unit_test(a_uri_keeps_its_delimiters_or_is_refused),
        cmocka_unit_test(a_bad_line_is_named),
        cmocka_unit_test(an_unreadable_file_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
