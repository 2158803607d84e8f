#include "base/byte_buffer.h"
#include "formats/tables/prefix_table.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#define P "192.0.2.0/24"
#define Q "2001:db8::/32"
#define U "https://a.example/"
#define V "https://b.example/held"
#define BOTH P " " U "|" Q " " V "|"

#define ONLY_P P " " U "|"
#define HOST "192.0.2.7/32 " U "|"

static int misread; /* counted, so that one run shows them all */

static void add_tally(byte_buffer *seen, const char *name, row_tally tally)
{
    if (tally.count > 0) {
        byte_buffer_printf(seen, "%s: %zu from %zu|", name, tally.count, tally.first_line);
    }
}

/* `expected` is each entry's prefix and URIs, then the report's tallies; or the message's start. */
static void check_bytes(const char *input, size_t length, const char *expected)
{
    lis_error error = {{0}};
    table_report report;
    lis_table *table = prefix_table_parse("t.csv", (lis_text){input, length}, &report, &error);
    if (table == NULL) {
        if (expected[0] == '\0' || strstr(error.message, expected) != error.message) {
            print_error("%s\ngave   %s\nwanted %s\n", input, error.message, expected);
            misread++;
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
        for (size_t i = 0; entry->uris != NULL && i < entry->uris->count; i++) {
            byte_buffer_printf(&seen, " %s", entry->uris->uris[i].data);
        }
        byte_buffer_append_string(&seen, "|");
    }
    add_tally(&seen, "as", report.as_rows);
    add_tally(&seen, "no URI", report.without_uri);
    add_tally(&seen, "no length", report.without_length);
    byte_buffer_append(&seen, "", 1);
    if (strcmp(seen.data, expected) != 0) {
        print_error("%s\ngave   %s\nwanted %s\n", input, seen.data, expected);
        misread++;
    }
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
    check("network,mask\n192.0.2.0,24\n", "t.csv:1: the row is not prefix,uri, nor a header");
    check(P ",ftp://a/\n", "t.csv:1: \"ftp://a/\": ");
    check(P "\n", "t.csv:1: \"" P "\" is not prefix,uri");
    check("prefix,uri\n," U "\n", "t.csv:2: \"\": not an IP prefix");
    check(P "," Q "," U, "t.csv:1: two cells hold a prefix");
    check(P "," U "," V, "t.csv:1: two cells hold a URI");
    check(P "," U "\n" Q ",\"" V "\n", "t.csv:2: a quoted cell has no closing quote");
    check("PK\x03\x04", "t.csv: the input is a workbook");
}

static void a_network_in_one_cell(void **state)
{
    (void)state;
    static const char *const spellings[] = {"192.0.2.0/255.255.255.0",
                                            "192.0.2.0 / 24",
                                            "192.0.2.0 255.255.255.0",
                                            "192.0.2.0 0.0.0.255",
                                            "192.0.2.0 netmask 0xffffff00",
                                            "192.0.2.0-192.0.2.255",
                                            "192.0.2.0 to 192.0.2.255",
                                            "192.0.2.0-255",
                                            "192.0.2.0 \xE2\x80\x93 192.0.2.255",
                                            "::ffff:192.0.2.0/120"};
    for (size_t i = 0; i < sizeof spellings / sizeof spellings[0]; i++) {
        char table[128];
        snprintf(table, sizeof table, "%s," U, spellings[i]);
        check(table, ONLY_P);
        snprintf(table, sizeof table, "URL;Range\n" U ";%s", spellings[i]);
        check(table, ONLY_P);
    }
    check("2001:db8::-2001:db8:ffff:ffff:ffff:ffff:ffff:ffff," U, Q " " U "|");
    check("192.0.2.0/255.0.255.0," U, "t.csv:1: \"192.0.2.0/255.0.255.0\": the netmask must");
    check("192.0.2.1 255.255.255.0," U,
          "t.csv:1: \"192.0.2.1 255.255.255.0\": the prefix has bits");
    check("192.0.2.9-192.0.2.1," U, "t.csv:1: \"192.0.2.9-192.0.2.1\": the range ends before");
    check("192.0.2.9-2001:db8::," U, "t.csv:1: \"192.0.2.9-2001:db8::\": the range must be all");
    check("192.0.2.0-192.0.2.010," U, "t.csv:1: \"192.0.2.0-192.0.2.010\": an octet has a leading");
}

static void a_network_in_several_cells(void **state)
{
    (void)state;
    static const char *const forms[][2] = {{"network,mask", "192.0.2.0,255.255.255.0"},
                                           {"Subnet,Mask", "192.0.2.0,24"},
                                           {"Network,Subnet Mask", "192.0.2.0,/24"},
                                           {"IP,Subnet", "192.0.2.0,255.255.255.0"},
                                           {"NETMASK,ADDRESS", "255.255.255.0,192.0.2.0"},
                                           {"network,prefix", "192.0.2.0,24"},
                                           {"network,cidr", "192.0.2.0,24.0"},
                                           {"network,bits", "192.0.2.0,2.40E+01"},
                                           {"NetworkIP,NetworkRange", "192.0.2.0,24"},
                                           {"SubnetID,MaskBits", "192.0.2.0,24"},
                                           {"prefix,prefixlen", P ",24"},
                                           {"network,wildcard", "192.0.2.0,0.0.0.255"},
                                           {"ip,peite", "192.0.2.0,255.255.255.0"},
                                           {"network,broadcast", "192.0.2.0,192.0.2.255"},
                                           {"start_ip,end_ip", "192.0.2.0,192.0.2.255"},
                                           {"From,To", "192.0.2.0,192.0.2.255"},
                                           {"network,mask,broadcast", "192.0.2.0,24,192.0.2.255"}};
    for (size_t i = 0; i < sizeof forms / sizeof forms[0]; i++) {
        char table[160];
        snprintf(table, sizeof table, "%s,uri\n%s," U, forms[i][0], forms[i][1]);
        check(table, ONLY_P);
        check(strchr(table, '\n'), ONLY_P);
        snprintf(table, sizeof table, "LIS,%s\n" U ",%s", forms[i][0], forms[i][1]);
        check(table, ONLY_P);
        check(strchr(table, '\n'), ONLY_P);
    }
    check("Section,Subnet,Mask,Description,custom_LIS_URL\nVoice,192.0.2.0,24,north," U
          "\nVoice,2001:db8::,32,six," V,
          BOTH);
    check("last,uri,first\n192.0.2.255," U ",192.0.2.0", ONLY_P);
    check("prefix,first host,last host,uri\n" P ",192.0.2.1,192.0.2.254," U, ONLY_P);
    check("Subnet,Range,uri\n192.0.2.0,192.0.2.0 - 192.0.2.255," U, ONLY_P);
    check("0.0.0.0,255.255.255.255," U, "0.0.0.0/0 " U "|");
    check("0.0.0.0,0.0.0.0," U, "0.0.0.0/0 " U "|");
}

static void columns_that_disagree_or_are_in_doubt_are_refused(void **state)
{
    (void)state;
    check("network,mask,uri\n" P ",25," U, "t.csv:2: \"" P "\" with \"25\": the columns disagree");
    check(P ",255.255.0.0," U, "t.csv:1: \"" P "\" with \"255.255.0.0\": the columns disagree");
    check("network,mask,broadcast,uri\n192.0.2.0,24,192.0.2.127," U,
          "t.csv:2: \"192.0.2.0\" with \"192.0.2.127\": the columns disagree");
    check("ip,mask,uri\n192.0.2.7,24," U,
          "t.csv:2: \"192.0.2.7\" with \"24\": the prefix has bits");
    check("ip,mask,uri\n192.0.2.0,C," U, "t.csv:2: \"192.0.2.0\" with \"C\": not a length");
    check("192.0.2.7,n/a," U "\n10.0.0.0,8," U,
          "t.csv:1: \"192.0.2.7\" with \"n/a\": not a length");
    check("192.0.2.1,192.0.2.256," U, "t.csv:1: \"192.0.2.1\" with \"192.0.2.256\": not an IP");
    check("192.0.2.7,24," U, "t.csv:1: \"192.0.2.7\" with \"24\": the prefix has bits set");
    check("192.0.2.0,33," U, "t.csv:1: \"192.0.2.0\" with \"33\": the prefix length must");
    check("192.0.2.0,255.0.255.0," U, "t.csv:1: \"192.0.2.0\" with \"255.0.255.0\": not a length");
    check("start,end,uri\n192.0.2.0,192.0.2.256," U, "t.csv:2: \"192.0.2.0\" with \"192.0.2.256\"");
    check("ip,pituus,uri\n192.0.2.0,24," U, "t.csv:2: \"192.0.2.0\" with \"24\": is that how far");
    check("network,size,uri\n192.0.2.0,256," U, "t.csv:2: \"192.0.2.0\" with \"256\": is that");
    check("network,loppu,uri\n192.0.2.0,192.0.2.9," U, "t.csv:2: \"192.0.2.0\" with \"192.0.2.9\"");
    check("192.0.2.0,north,24," U, "t.csv:1: \"192.0.2.0\" with \"24\": is that how far");
}

static void notes_that_look_like_lengths_stay_notes(void **state)
{
    (void)state;
    check(P ",25," U, ONLY_P);
    check(P "," U ",192.0.2.10 - 192.0.2.50", ONLY_P);
    check(P ",AS64500," U, ONLY_P);
    check("prefix,asn,max length,cable length,uri\n" P ",64500,28,3," U, ONLY_P);
    check("Subnet/Mask,Gateway IP,DHCP end,uri\n" P ",192.0.2.1,192.0.2.99," U, ONLY_P);
    check("ip,vlan,uri\n192.0.2.0,24," U, "192.0.2.0/32 " U "|no length: 1 from 2|");
    check("ip,desk,gateway,uri\n192.0.2.7,24,192.0.2.254," U, HOST);
    check("ip,from,to,uri\n192.0.2.7,1.2.2024,1.2.2025," U, HOST);
    check("last ip,uri\n192.0.2.7," U, HOST "no length: 1 from 2|");
    check("prefix,uri\n192.0.2.7," U, HOST);
    check("192.0.2.7,2041," U, HOST);
    check("192.0.2.7,10," U, HOST);
    check("ip,count,second contact,uri\n192.0.2.7,12," V "," U, HOST);
    check("1,192.0.2.7," U, HOST);
}

static void a_range_becomes_prefixes_and_yields_to_a_narrower_row(void **state)
{
    (void)state;
    check("192.0.2.1-192.0.2.4," U, "192.0.2.1/32 " U "|192.0.2.2/31 " U "|192.0.2.4/32 " U "|");
    check("192.0.2.0-192.0.3.127," V "\n" P "," U, ONLY_P "192.0.3.0/25 " V "|");
    check("192.0.2.0-192.0.2.255," U "\n" P "," V, P " " U " " V "|");
}

static void rows_that_are_skipped_or_suspect_are_counted(void **state)
{
    (void)state;
    check("Prefix,Status,Children,LIS URL\n" P ",Active,0," U "\n" Q ",Container,2,\n,,3,\n",
          ONLY_P "no URI: 2 from 3|");
    check(P "," U "\n" Q ",\n10.0.0.0,8,\n", ONLY_P "no URI: 2 from 2|");
    check(P ",Bern," U "\n" Q ",Chur,\n", ONLY_P "no URI: 1 from 2|");
    check("Subnet,Description,LIS\n192.0.2.7,north," U, HOST "no length: 1 from 2|");
    check("ip,mask,uri\n192.0.2.7,," U, HOST "no length: 1 from 2|");
    check("prefix,uri\n" P ",," U, "t.csv:2: the URI's column is empty, but another holds");
    check("prefix,uri\n" P " " U, "t.csv:2: \"" P " " U "\": ");
}

static void as_rows_none_and_spare_uris(void **state)
{
    (void)state;
    check("AS64500," U "\nas 64501,none\n" P "," U, ONLY_P "as: 2 from 1|");
    check(U ";AS64500", "as: 1 from 1|");
    check("ASN,Name,LIS\n64500,Example," U "\nAS1.10,Other,none", "as: 2 from 2|");
    check("prefix,asn,uri\n" P ",64500," U "\n,64501," U, ONLY_P "as: 1 from 3|");
    check(P ";none\n" Q ";Bern;None", P "|" Q "|");
    check(P "," U ",\n" Q ",,none", ONLY_P "no URI: 1 from 2|");
    check("prefix,uri,backup uri\n" P "," U "," V, P " " U " " V "|");
    check("prefix,Standby URL,LIS\n" P "," V "," U, P " " U " " V "|");
    check("AS0," U, "t.csv:1: AS 0 is no network's");
    check("asn,uri\n4294967296," U, "t.csv:2: \"4294967296\": not an AS");
    check("AS64500,AS64501," U, "t.csv:1: two cells hold an AS");
    check(P "," U "\n" P ",none", "t.csv:2: this row says none, but another gives");
    check("AS64500,none\nAS64500," U, "t.csv:1: this row says none, but another gives");
}

static void a_file_of_many_pieces_keeps_its_rows_and_line_numbers(void **state)
{
    (void)state;
    enum { ROWS = 30000 };
    byte_buffer text = {0};
    for (unsigned i = 0; i < ROWS; i++) {
        byte_buffer_printf(&text, "10.%u.%u.0,24," U ",\"a\r\nb\"\r\n", i / 256, i % 256);
    }
    byte_buffer_append_string(&text, "10.0.0.0,8,\n");
    FILE *file = tmpfile();
    assert_int_equal(fwrite(text.data, 1, text.length, file), text.length);
    assert_int_equal(fflush(file), 0);
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", fileno(file));
    table_report report;
    lis_table *table = prefix_table_load(path, &report, NULL);
    assert_non_null(table);
    const lis_table_entry *entries = NULL;
    assert_int_equal(lis_table_entries(table, &entries), ROWS);
    assert_int_equal(report.without_uri.first_line, 2 * ROWS + 1);
    lis_table_free(table);
    fclose(file);
    byte_buffer_free(&text);
}

static void every_table_above_gave_what_was_expected(void **state)
{
    (void)state;
    assert_int_equal(misread, 0);
}

static void an_unreadable_file_is_named(void **state)
{
    (void)state;
    lis_error error;
    table_report report;
    assert_null(prefix_table_load("/nonexistent/t.csv", &report, &error));
    assert_string_equal(error.message, "/nonexistent/t.csv: No such file or directory");
    assert_null(prefix_table_load("/", &report, &error));
    assert_string_equal(error.message, "/: Is a directory");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(saved_forms_give_the_same_table),
        cmocka_unit_test(a_uri_keeps_its_delimiters_or_is_refused),
        cmocka_unit_test(a_bad_line_is_named),
        cmocka_unit_test(a_network_in_one_cell),
        cmocka_unit_test(a_network_in_several_cells),
        cmocka_unit_test(columns_that_disagree_or_are_in_doubt_are_refused),
        cmocka_unit_test(notes_that_look_like_lengths_stay_notes),
        cmocka_unit_test(a_range_becomes_prefixes_and_yields_to_a_narrower_row),
        cmocka_unit_test(rows_that_are_skipped_or_suspect_are_counted),
        cmocka_unit_test(as_rows_none_and_spare_uris),
        cmocka_unit_test(a_file_of_many_pieces_keeps_its_rows_and_line_numbers),
        cmocka_unit_test(every_table_above_gave_what_was_expected),
        cmocka_unit_test(an_unreadable_file_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
