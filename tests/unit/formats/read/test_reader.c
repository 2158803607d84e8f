#include "checks.h"

static void lists_skip_only_blank_lines_and_comments(void **state)
{
    (void)state;
    check("", "");
    check("\n \n# nothing, at all\n", "");
    check(A, A "|");
    check(A "\n" B "\n" A "\n", BOTH A "|");
    check(A "\r\n" B "\r\n\x1A", BOTH);
    check(A "\r" B "\r", BOTH);
    check("# from " C "\n\n  " A "\t\n  # x\n" B "  # desk, floor 2\n", BOTH);
    check("\"" A "\"\n\"\"\n=\"" B "\"\n", BOTH);
    check("\xC2\xA0" A "\xE2\x80\x8B\n\xA0" B "\xA0\nvoil\xC3\xA0\n", BOTH "voil\xC3\xA0|");
    check("\xEF\xBB\xBF" A "\n\xEF\xBB\xBF" B "\n", BOTH);
    check("IP Address\n" A "\n" B "\n", BOTH);
    check("Callers in March\n\nsource_ip\n" A "\n" B "\n", BOTH);
    check("Callers, by IP\nip\n" A "\n" B "\n", BOTH);
}

static void a_bad_line_is_an_entry(void **state)
{
    (void)state;
    const char *const lines[] = {"not-an-ip",      "not an address", "bad ip", "my ip",  "#N/A",
                                 "ip.example.net", "ip " C,          "\"" C,   C " x",   C "#x",
                                 "a,b;c",          "sip:ip@host",    ",",      "sep=ab", "1.2.3"};
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++) {
        char input[100];
        char expected[100];
        snprintf(input, sizeof input, "%s\n" A "\n" B "\n", lines[i]);
        snprintf(expected, sizeof expected, "%s|" BOTH, lines[i]);
        check(input, expected);
        snprintf(input, sizeof input, "ip\n" A "\n%s\n" B, lines[i]);
        snprintf(expected, sizeof expected, A "|%s|" B "|", lines[i]);
        check(input, expected);
    }
    check(C "," C "\n" A "\n" B "\n", C "," C "|" BOTH);
    check(A "\nip\n" B "\n", A "|ip|" B "|");
    check("oops\nip\naddress\n" A "\n", "address|" A "|");
}

static void sip_spellings_are_not_tables_or_json(void **state)
{
    (void)state;
    check("sip:a@" A ";transport=tcp\nsip:b@" C ";lr\n",
          "sip:a@" A ";transport=tcp|sip:b@" C ";lr|");
    check("\"Doe, J\" <sip:j@" A ">;tag=1\n", "\"Doe, J\" <sip:j@" A ">;tag=1|");
    check("\"\"\"J\"\" <sip:j@" A ">\"\n" B, "\"J\" <sip:j@" A ">|" B "|");
    check("id,ip\n1,\"Doe, J\" <sip:j@" A ">\n", "\"Doe, J\" <sip:j@" A ">|");
    check("[" B "]:5060\n" A, "[" B "]:5060|" A "|");
    check(" [fe80::1%eth0]", "[fe80::1%eth0]|");
    check("[::1],x\n[::2],y\n", "[::1]|[::2]|");
}

static void tables_give_their_address_column(void **state)
{
    (void)state;
    check("name,ip\na," A "\nb," B "\n", BOTH);
    check("name;IP-Adresse;Betrag\nM\xFCller;" A ";1,5\nb;" B ";2,5\n", BOTH);
    check("name\tclientIP\r\na, b\t" A "\r\n\t" B "\r\n", BOTH);
    check("sep=;\nname;ip\na,b;" A "\nc;" B, BOTH);
    check("\"sep=~\"\na~" A "\nc~" B, BOTH);
    check("a," A "\nb," B "\n", BOTH);
    check(A ",\n,\n" B ",\n", BOTH);
    check("name, ip\n\"a\nb, \"\"c\"\"\r\n# d\", " A "\n5\" disk , \"" B "\" \n", BOTH);
    check("IP report,,\nServer," C ",\n,,\nid,ip,note\n1," A ",\n,,\n2," B ",x\n", BOTH);
    check("IP addresses, March\nname;ip\na;" A "\nb;" B "\n", BOTH);
    check("name,Handset IP\na," A "\n#b," C "\nc," B "\n", BOTH);
    check("#,ip\n#1001," A "\n#1002," B "\n", BOTH);
    check("ip,note\n" A "\n" B ",x\n", BOTH);
    check("name,ip\n", "");
}

static void no_row_with_data_is_dropped(void **state)
{
    (void)state;
    check("name,ip\na,\nb\nc," A "\n", "||" A "|");
    check("ip\tname\n\t# 1\n#N/A\tb\n", "|#N/A|");
    check("ip,paid\n,EUR\n" A ",1\n,1\n", "|" A "||");
    check("name,ip\na,x\nb,y\n", "x|y|");
    check("a,not-an-ip\nb," A "\nc,address\nd," B "\n", "not-an-ip|" A "|address|" B "|");
    check("name,where\na," A "\nb," B "\n", "where|" BOTH);
    check("name,ip\na," A "\n\"b," B "\nc," C "\n", A "|!line 3: a quoted cell has no closing");
    check("name,ip\r\n\"a," A "\r\n\"b\"," B "\r\n", "!line 2: a quoted cell");
}

static void headings_and_values_choose_between_columns(void **state)
{
    (void)state;
    check("Address,IP version,IP\n1 High St,4," A "\n,6," B "\n", BOTH);
    check("ip,gateway\n" A "," C "\n" B "," C "\n", BOTH);
    check("address,ip\n," A "\n," B "\n", BOTH);
    check("address,status,prefix\n" A ",found," A "/32\n" B ",failed,\n", BOTH);
    check("src_ip,dst_ip\n" A "," C "\n", "!column 1 (\"src_ip\") and column 2 (\"dst_ip\")");
    check("src_ip,dst_ip\n" A ",\n", "!column 1 (\"src_ip\") and column 2 (\"dst_ip\")");
    check("ip,gateway\n," C "\n", "!column 1 (\"ip\") and column 2 (\"gateway\")");
    check("from,to\n" A "," C "\n", "!column 1 (\"from\") and column 2 (\"to\")");
    check("x," A "," C "\n", "!column 2 (\"" A "\") and column 3 (\"" C "\")");
}

static void the_caller_picks_a_column(void **state)
{
    (void)state;
    const char *table = "Calls\nsrc_ip;dst_ip\n" C ";" A "\n" C ";" B "\n";
    check_column(table, "DST_IP", BOTH);
    check_column(table, "2", BOTH);
    check_column(table, "3", "!there is no column 3");
    check_column(table, "0", "!no column is named \"0\"");
    check_column(table, "99999999999999999999999", "!no column is named");
    check_column(table, "\x1B[0m", "!no column is named \"\\x1b[0m\"");
    check_column(C "," A "\n" C "," B "\n", "2", BOTH);
    check_column("von,Ger\xE4t\n" C "," A "\n" C "," B "\n", "GER\xC3\x84T", BOTH);
    check_column("ip,IP\n" C "," A "\n", "ip", "!columns 1 and 2 are both named");
    check_column("where\n" A "\n" B "\n", "where", BOTH);
    check_column(A "\n" B "\n", "1", BOTH);
    check_column(A "\n" B "\n", "2", "!there is no column 2");
}

static void domains_have_their_own_headings(void **state)
{
    (void)state;
    const char *table = "ip,domain\n" A ",example.net\n" C ",name.example.org\n";
    check_bytes((lis_text){table, strlen(table)}, (read_options){.kind = COLUMN_OF_DOMAINS},
                "example.net|name.example.org|");
}

static void json_gives_its_strings(void **state)
{
    (void)state;
    check("[]", "");
    check("\xEF\xBB\xBF\r\n [\"" A "\",\"" B "\"]\n", BOTH);
    check("[\n\t\"\" , \"#x\",\n \"a,\\\"b\",\"" A "\\/32\",\"\\u00e9\",\"ip\"]",
          "|#x|a,\"b|" A "/32|\xC3\xA9|ip|");
    check("{\"x\":[1,\"y\",{\"addresses\":2}],\"addresses\":[\"" A "\",\"" B
          "\"],\"z\":[\"p\",\"q\","
          "\"r\"]}",
          BOTH);
}

static void bad_json_is_refused_with_its_cause(void **state)
{
    (void)state;
    check("[", "!ends before its closing bracket");
    check("[\"a\",\"b", "a|!ends before its closing bracket");
    check("[\"a\",\"b\",\"c\",]", "a|b|c|!malformed JSON at byte 14");
    check("[\"a\",\"b\" \"c\",\"d\"]", "a|b|!malformed JSON at byte 10");
    check("[\"a\",,\"b\"]", "a|!malformed JSON");
    check("[\"a\",\"b\nc\"]", "a|!malformed JSON");
    check("[\"a\",\"\xFF\",\"c\"]", "a|!UTF8");
    check("['a']", "!invalid char in json text");
    check("[" A "]", "!element 1 of the JSON array is a number");
    check("[\"a\",\"b\",null]", "a|b|!element 3 of the JSON array is null");
    check("[[\"a\"]]", "!element 1 of the JSON array is an array");
    check("[\"a\"]\n[\"b\"]", "a|!more follows its end");
    check("[\"a\"] 1", "a|!malformed JSON");
    check("{\"ips\":[\"a\"]}", "!give a list as {\"addresses\":[...]}");
    check("{\"addresses\":\"a\"}", "!\"addresses\" is a string");
    check("{\"addresses\":[\"a\"],\"addresses\":[]}", "a|!twice");
    check("# callers\n[\"" A "\",\"" B "\",\"" C "\"]\n", "!line 2 starts JSON");
    check("```json\n{\n\"addresses\": [\"" A "\", \"" B "\", \"" C "\"]}", "!line 2 starts JSON");
    check("```json\n[\"" A "\"]\n```\n", "!line 2 starts JSON");
    check("# callers\n{\"ip\":\"" A "\"}\n", "!line 2 starts JSON");
    check("Callers\n[{\"ip\":\"" A "\"}]\n", "!line 2 starts JSON");
    char deep[200] = "{\"x\":";
    memset(deep + strlen(deep), '[', 100);
    check(deep, "!nested more than 64 deep");
}

/* Latin-1 text in code units of that size. */
static byte_buffer widened(const char *text, size_t unit, bool is_big_endian, bool has_mark)
{
    byte_buffer wide = {0};
    for (ptrdiff_t i = has_mark ? -1 : 0; i < (ptrdiff_t)strlen(text); i++) {
        const uint32_t code = i < 0 ? 0xFEFF : (uint8_t)text[i];
        for (size_t byte = 0; byte < unit; byte++) {
            const size_t place = is_big_endian ? unit - 1 - byte : byte;
            byte_buffer_append(&wide, &(char){(char)(code >> 8 * place)}, 1);
        }
    }
    return wide;
}

static void every_unicode_encoding_is_read(void **state)
{
    (void)state;
    const char *const texts[] = {"name\tip\r\n\xE9\t" A "\xA0\r\nb\t" B "\r\n",
                                 "[\"" A "\",\"" B "\"]"};
    for (unsigned form = 0; form < 16; form++) {
        byte_buffer wide = widened(texts[form & 1], form & 2 ? 4 : 2, form & 4, form & 8);
        check_bytes((lis_text){wide.data, wide.length}, (read_options){0}, BOTH);
        byte_buffer_free(&wide);
    }
    const char broken[] = "\xFF\xFE\x3D\xD8\x00\xDE\n\0\x3D\xD8\n\0x";
    check_bytes((lis_text){broken, sizeof broken - 1}, (read_options){0},
                "\xF0\x9F\x98\x80|\xEF\xBF\xBD|\xEF\xBF\xBD|");
    check("PK\x03\x04\x14", "!save it as CSV");
}

static void long_input_crosses_views(void **state)
{
    (void)state;
    check_long("", "", "\n", A, A "|");
    check_long("ip\r\n", "", "\r\n", "", "");
    check_long("[", "\"", "\",", "\"\"]", "|");
    check_long("{\"addresses\": [", "\n  \"", "\",", "\"\"]}", "|");
    check_long("note,ip\r\n", "\"a\r\nb\",", "\r\n", "\"", "!line 20002: a quoted cell");
    check_long("", "x,", "\n", A "," C, "!could both hold");
}

static void an_endless_row_is_refused(void **state)
{
    (void)state;
    const char *const openings[] = {A "\n", "a,ip\nb," A "\n\"", "[\"" A "\",\""};
    byte_buffer input = {0};
    for (size_t i = 0; i < sizeof openings / sizeof *openings; i++) {
        input.length = 0;
        byte_buffer_printf(&input, "%s%0*d", openings[i], DECODER_LIMIT + 3 * DECODER_STEP, 0);
        byte_buffer seen = read_all((lis_text){input.data, input.length}, (read_options){0}, 0);
        assert_non_null(strstr(seen.data, A "|!the row or value at byte"));
        byte_buffer_free(&seen);
    }
    byte_buffer_free(&input);
}

static void a_list_is_answered_before_more_arrives(void **state)
{
    (void)state;
    reader batch = {0};
    decoder_feed(&batch.input, (lis_text){"ip\n" A "\n", strlen("ip\n" A "\n")}, false);
    size_t count = 0;
    while (reader_next(&batch) == READ_ON) {
        count += batch.found.count;
    }
    assert_int_equal(count, 1);
    reader_free(&batch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lists_skip_only_blank_lines_and_comments),
        cmocka_unit_test(a_bad_line_is_an_entry),
        cmocka_unit_test(sip_spellings_are_not_tables_or_json),
        cmocka_unit_test(tables_give_their_address_column),
        cmocka_unit_test(no_row_with_data_is_dropped),
        cmocka_unit_test(headings_and_values_choose_between_columns),
        cmocka_unit_test(the_caller_picks_a_column),
        cmocka_unit_test(domains_have_their_own_headings),
        cmocka_unit_test(json_gives_its_strings),
        cmocka_unit_test(bad_json_is_refused_with_its_cause),
        cmocka_unit_test(every_unicode_encoding_is_read),
        cmocka_unit_test(long_input_crosses_views),
        cmocka_unit_test(an_endless_row_is_refused),
        cmocka_unit_test(a_list_is_answered_before_more_arrives),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
