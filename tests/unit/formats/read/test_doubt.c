/* Input in which the wrong cell could be taken for the address, or an address be missed. */
#include "checks.h"

#include "base/characters.h"

#define LOST "!line breaks seem to be lost"
#define D "203.0.113.4"

static void a_wide_row_in_doubt_is_marked(void **state)
{
    (void)state;
    const char *head = "id,name,sbc,ip\n1,Ann," D "," A "\n";
    const char *const doubtful[] = {"2,Doe, J," D "," B, "2,Doe, J," D ",", "2,Doe, J,," B,
                                    "2,Bob," D "," B "," C};
    for (size_t i = 0; i < sizeof doubtful / sizeof *doubtful; i++) {
        char input[200];
        char expected[200];
        snprintf(input, sizeof input, "%s%s\n3,Eve," D "," B "\n", head, doubtful[i]);
        snprintf(expected, sizeof expected, A "|(%s)|" B "|", doubtful[i]);
        check(input, expected);
        check_column(input, "ip", expected);
        check_column(input, "4", expected);
    }
    check("id,name,x,ip,note\n2,Doe, J," D "," B ",\n", "(2,Doe, J," D "," B ",)|");
    check("name,x,ip,gateway\nDoe, J," D "," B "," C "\n", "(Doe, J," D "," B "," C ")|");
    check("ip,name\n" A "," C ",Ann\n", "(" A "," C ",Ann)|");
    check("name,ip,x,note\nAnn,," C ",a, b\nBob," A ",,\n", "(Ann,," C ",a, b)|" A "|");
    check("ip\n" A ",oops," C "\n", "(" A ",oops," C ")|");
}

static void a_harmless_comma_still_works(void **state)
{
    (void)state;
    check("id,ip,note\n1," A ",hello, world\n2," B ",x,\n", BOTH);
    check("id,name,sbc,ip\n1,Ann," D "," A ",\n2,Bob,," B ",,\n", BOTH);
    check("id,ip,x\n1," A "," D ",\n2," B "," D ",\n", BOTH);
    check("id,name,ip,gateway,note\n1,Ann," A "," D ",a, b\n2,Bob," B "," D ",c, d\n", BOTH);
    check("id,from,ip\n1,+4412345," A ",\n2,+4412346," B ",\n", BOTH);
    check("ip,note,gateway\n" A ",x," D "\n" B ",a, b," D "\n", BOTH);
    check("name,ip,site\nAnn," A ",x\nDoe, J," B ",y\n", BOTH);
    check("name,ip\nDoe, J," A "\nRoe, K, Jr," B "\n", BOTH);
    check("ip\n" A ",north\n" B ",south\n", BOTH);
    check_column("Addresses\nAnn," A "\nBob," B "\n", "2", BOTH);
    check_column("Addresses\n" A "," C "\n" B "," C "\n", "1", BOTH);
}

static void the_callers_side_is_never_passed_over(void **state)
{
    (void)state;
    check("id,Source,Destination IP\n1," A "," C "\n", "!2 (\"Source\") and column 3 (\"Dest");
    check("local_ip;remote\n" C ";" A "\n", "!1 (\"local_ip\") and column 2 (\"remote\")");
    check("Caller,SBC address\nsip:a@" A "," C "\n", "!could both hold");
    check("[{\"from\":\"" A "\",\"dst_ip\":\"" C "\"}]", "!could both hold");
    check("Source IP,Destination\n" A "," C "\n" B "," C "\n", BOTH);
    check("Caller,Local IP\nAnn," A "\nBob," B "\n", BOTH);
    check_column("Source,Destination IP\n" C "," A "\n" C "," B, "destination ip", BOTH);
    check_long("Source,Destination IP\n", ",", "\n", A "," C, "!(\"Source\") and column 2");
}

static void a_line_of_addresses_is_a_list(void **state)
{
    (void)state;
    check(A " " B, BOTH);
    check("# callers\n" A ", " B ",\n\n", BOTH);
    check("\"" A "\";\"" B "\"  # two\r\n", BOTH);
    check(A "\xC2\xA0" B "\t" C "\n", BOTH C "|");
    check("ip\n" A "," B "," C "\n", BOTH C "|");
    check("IP Address\n" A "\n" B "|" C "\n" A " " B "\n", BOTH C "|" BOTH);
    check("ip,,\n" A "," B ",\n" C ",,\n", BOTH C "|");
    check_long("", "", ",", "", "");
    check_long("ip\n", "", " ", "oops\n" A, "oops|" A "|");

    check(A "," C "\n" B "," C "\n", "!could both hold");
    check(A " 255.255.255.0\n", A " 255.255.255.0|");
    check(A " - " C "\n", A " - " C "|");
    check_column(C "," A "\n", "2", A "|");
}

static void lost_line_breaks_are_refused(void **state)
{
    (void)state;
    check(A C, LOST);
    check(B B, LOST);
    check(A B, LOST);
    check(A "/24" C "/24", LOST);
    check(A ":5060" C ":5060", LOST);
    check("sip:a@" A "sip:b@" C, LOST);
    check("ip" A, LOST);
    check("# callers" A C, LOST);
    check("# callers: " B, LOST);
    check("ip,site" A ",north", LOST);
    check("ip,site" A ",north" C ",south", LOST);
    check("a," A "b," C, LOST);
    check(A ",north" B ",south", LOST);
    check_column("id,ip,site1," A ",north2," C ",south", "ip", LOST);

    const char *const single[] = {A "x",
                                  "999.0.2.1",
                                  "1.2.3.4.5",
                                  "ip " A,
                                  "2001:db8::1::2",
                                  "2001:db8::12345",
                                  A ".example.net",
                                  "host" A};
    for (size_t i = 0; i < sizeof single / sizeof *single; i++) {
        char expected[100];
        snprintf(expected, sizeof expected, "%s|", single[i]);
        check(single[i], expected);
    }
    check("Ann," A ",north", A "|");
    check("# nobody", "");
    check(A C "\n", A C "|");
}

static void a_header_may_be_a_comment(void **state)
{
    (void)state;
#define ZEEK_HEAD "#separator \\x09\n#fields\tts\tid.orig_h\tid.resp_h\n#types\ttime\taddr\taddr\n"
#define ZEEK ZEEK_HEAD "1.5\t" A "\t" C "\n#close\tx\n"
    check_column(ZEEK ZEEK_HEAD "2.5\t" B "\t" C "\n", "id.orig_h", BOTH);
    check_column(ZEEK, "2", A "|");
    check(ZEEK, "!(\"id.orig_h\") and column 3 (\"id.resp_h\")");
    check_column(ZEEK "#fields\tts\tid.resp_h\tid.orig_h\n2\t" C "\t" B, "id.orig_h",
                 A "|!declares other columns");
    check_column(ZEEK_HEAD "#close\tx\n", "id.orig_h", "");
    check_column("#Version: 1.0\r\n#Fields: date s-ip c-ip agent\r\n1 " C " " A " a;b\r\n2 " C " " B
                 " -\r\n",
                 "c-ip", BOTH);
    check("#Fields: date c-ip\n1\t" A "\n2\t" B "\n", BOTH);
    check_column("# calls\n# from,to\n" C "," A "\n" C "," B "\n", "to", BOTH);
    check_column("# from,to\n" C "," A ",x\n", "to", "!no column is named");
}

static void an_interface_address_is_an_address(void **state)
{
    (void)state;
    const char *const hosts[] = {A "/24", A "/255.255.255.0", A "/31", "192.0.2.0/32", B "/64",
                                 B "/32", "fe80::1%eth0/64"};
    const char *const others[] = {"192.0.2.0/24",   "2001:db8::/64",    A "/33",    A "/0",  A "/",
                                  A "/255.0.255.0", B "/255.255.255.0", A "/24/24", A "/128"};
    lis_address address;
    for (size_t i = 0; i < sizeof hosts / sizeof *hosts; i++) {
        assert_int_equal(lis_address_parse(hosts[i], strlen(hosts[i]), &address), LIS_REASON_NONE);
    }
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) {
        assert_int_equal(lis_address_parse(others[i], strlen(others[i]), &address),
                         LIS_REASON_NOT_AN_ADDRESS);
    }
    assert_int_equal(lis_address_parse(A "/24", strlen(A "/24"), &address), LIS_REASON_NONE);
    assert_memory_equal(address.bytes, "\xC0\x00\x02\x01", 4);
}

/* Feeds each piece and then pauses. What each gave ends in '/'. */
static void check_with_pauses(const char *const *pieces, const char *expected)
{
    reader batch = {0};
    byte_buffer seen = {0};
    read_status status = READ_NEEDS_INPUT;
    for (; *pieces != NULL && status == READ_NEEDS_INPUT; pieces++) {
        decoder_feed(&batch.input, text_in(*pieces), false);
        status = read_slices(&batch, &seen);
        if (status == READ_NEEDS_INPUT) {
            batch.has_paused = true;
            status = read_slices(&batch, &seen);
        }
        byte_buffer_append_string(&seen, status == READ_REFUSED ? "!" : "/");
    }
    byte_buffer_append(&seen, "", 1);
    assert_string_equal(seen.data, expected);
    byte_buffer_free(&seen);
    reader_free(&batch);
}

#define PIECES(...) ((const char *const[]){__VA_ARGS__, NULL})

static void a_pause_releases_the_rows_at_hand(void **state)
{
    (void)state;
    check_with_pauses(PIECES("Calls\n", "name,ip\n", "a," A "\nb,", B "\n"), "//" A "|/" B "|/");
    check_with_pauses(PIECES("name,ip\na,oops\n", "b," A "\n"), "oops|/" A "|/");
    check_with_pauses(PIECES("{\"ip\":\"" A "\"}\n{\"i", "p\":\"" B "\"}\n"), A "|/" B "|/");
    check_with_pauses(PIECES(A " " B "\n", C " " A "\n"), BOTH "/" C "|" A "|/");
}

static void a_later_row_may_overturn_an_early_choice(void **state)
{
    (void)state;
    check_with_pauses(PIECES("ip,address\n" A ",\n", B "," C "\n"), A "|/!");
    check_with_pauses(PIECES("a," A "\n", C "," B "\n"), A "|/!");
    check_with_pauses(PIECES(A "," B "\n", C "," B "\n"), BOTH "/!");
    check_with_pauses(PIECES("{\"ip\":\"" A "\"}\n", "{\"src_ip\":\"" B "\"}\n"), A "|/!");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_wide_row_in_doubt_is_marked),
        cmocka_unit_test(a_harmless_comma_still_works),
        cmocka_unit_test(the_callers_side_is_never_passed_over),
        cmocka_unit_test(a_line_of_addresses_is_a_list),
        cmocka_unit_test(lost_line_breaks_are_refused),
        cmocka_unit_test(a_header_may_be_a_comment),
        cmocka_unit_test(an_interface_address_is_an_address),
        cmocka_unit_test(a_pause_releases_the_rows_at_hand),
        cmocka_unit_test(a_later_row_may_overturn_an_early_choice),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
