/* Addresses as text, against the contract's spellings and against the C library. */
#include "address/parse.h"
#include "testing.h"

#include <arpa/inet.h>

static const char *reread(const char *text)
{
    static char formatted[LIS_ADDRESS_TEXT_SIZE];
    lis_address address;
    const lis_reason reason = lis_address_parse(text, strlen(text), &address);
    if (reason != LIS_REASON_NONE) {
        return lis_reason_name(reason);
    }
    lis_address_format(&address, formatted);
    return formatted;
}

static void expect_all(const char *expected, const char *const *texts, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (strcmp(reread(texts[i]), expected) != 0) {
            fail_msg("\"%s\" reads as %s, not %s", texts[i], reread(texts[i]), expected);
        }
    }
}

#define EXPECT_ALL(expected, ...)                                                                  \
    expect_all(expected, (const char *const[]){__VA_ARGS__},                                       \
               sizeof((const char *const[]){__VA_ARGS__}) / sizeof(char *))

TEST(every_spelling_names_its_address)
{
    EXPECT_ALL("192.0.2.7", " 192.0.2.7\t", "192.0.2.7:5060", "192.0.2.7/32", "192.000.002.007",
               "::FFFF:192.0.2.7", "::ffff:c000:207", "64:ff9b::192.0.2.7", "[::ffff:192.0.2.7]:1",
               "SIP:a;b=c@192.0.2.7:5060;transport=udp", "sips:192.0.2.7",
               "\"A <b>\" <sip:a@192.0.2.7>;tag=1", "7.2.0.192.IN-ADDR.ARPA",
               "7.2.0.192.in-addr.arpa.");
    EXPECT_ALL("2001:db8::a", "2001:DB8:0:0:0:0:0:A", "[2001:db8::a]", "[2001:db8::a]:5060",
               "2001:db8::a%eth0", "[2001:db8::a%25eth0]:1", "2001:db8::a/128",
               "<sip:a@[2001:db8::a]:5060>",
               "a.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.8.b.d.0.1.0.0.2.ip6.arpa.");
}

TEST(anything_else_is_invalid)
{
    EXPECT_ALL("leading_zero", "192.0.2.010", "192.0.2.08", "010.0.2.1:5060");
    EXPECT_ALL("not_an_address", "", "192.0.2", "192.0.2.1.1", "192.0.2.256", "192.0..1",
               "192.0.2.1.", "192.0.2.0/24", "192.0.2.1/128", "192.0.2.1:65536", "192.0.2.1 x",
               "0xC0.0.2.1", "3221225985", "2001:db8:::1", "2001:db8::1::2", "2001:db8::12345",
               "1:2:3:4:5:6:7", "1:2:3:4:5:6:7:8:9", ":1:2:3:4:5:6:7:8", "2001:db8::/32",
               "[2001:db8::1", "lis.example.net", "sip:192.0.2.1@example.net",
               "2.0.192.in-addr.arpa");
}

TEST(random_addresses_read_and_print_as_in_the_c_library)
{
    uint64_t seed = 1;
    for (int i = 0; i < 100000; i++) {
        uint8_t bytes[16];
        for (size_t at = 0; at < sizeof bytes; at += 2) {
            const unsigned group = random_below(&seed, 3) ? random_below(&seed, 65536) : 0;
            bytes[at] = (uint8_t)(group >> (8 + random_below(&seed, 9)));
            bytes[at + 1] = (uint8_t)(group >> random_below(&seed, 8));
        }
        char text[INET6_ADDRSTRLEN];
        inet_ntop(i % 2 ? AF_INET : AF_INET6, bytes, text, sizeof text);
        if (i % 2 || strchr(text, '.') == NULL) {
            assert_string_equal(reread(text), text);
        }
    }
}

TEST(any_run_of_groups_and_colons_reads_as_in_the_c_library)
{
    uint64_t seed = 3;
    unsigned valid = 0;
    for (int i = 0; i < 100000; i++) {
        char text[128];
        char *end = text;
        const unsigned groups = 1 + random_below(&seed, 9);
        const unsigned gap = random_below(&seed, 12);
        for (unsigned group = 0; group <= groups; group++) {
            end = stpcpy(end, group == gap ? "::" : group % groups == 0 ? "" : ":");
            const unsigned width = random_below(&seed, 40) == 0 ? 5 : 1 + random_below(&seed, 4);
            for (unsigned digit = 0; group < groups && digit < width; digit++) {
                *end++ = "0123456789abcdefABCDEF"[random_below(&seed, 22)];
            }
        }
        *end = '\0';
        uint8_t expected[16];
        lis_address address;
        const bool is_valid = inet_pton(AF_INET6, text, expected) == 1;
        assert_int_equal(lis_address_parse(text, strlen(text), &address) == 0, is_valid);
        if (is_valid && address.family == LIS_IPV6) {
            assert_memory_equal(address.bytes, expected, sizeof expected);
            valid++;
        }
    }
    assert_true(valid > 10000);
}

static void expect_read_as_one_by_one(const lis_text *texts, size_t count)
{
    lis_result results[64];
    uint64_t expected = 0;
    const uint64_t ipv4 = address_start_results(texts, count, results);
    for (size_t i = 0; i < count; i++) {
        lis_address alone = {0};
        address_parse_quickly(texts[i], &alone);
        expected |= (uint64_t)(alone.family == LIS_IPV4) << i;
        assert_ptr_equal(results[i].text.data, texts[i].data);
        assert_int_equal(results[i].address.family, alone.family);
        assert_memory_equal(results[i].address.bytes, alone.bytes, sizeof alone.bytes);
    }
    assert_int_equal(ipv4, expected);
}

TEST(a_slice_is_read_alike_wherever_its_first_other_text_stands)
{
    /* The second and third are as long as a dotted quad. */
    static const char *const kinds[] = {"192.0.2.7",     "2001:db8::a",          "192.0.2.777",
                                        "198.51.100.20", "2001:db8:1:2:3:4:5:6", ""};
    lis_text texts[64];
    for (size_t count = 1; count <= 64; count++) {
        for (size_t quads = 0; quads <= count; quads++) {
            for (size_t i = 0; i < count; i++) {
                const char *text = kinds[i < quads ? 0 : (i + count) % 6];
                texts[i] = (lis_text){text, strlen(text)};
            }
            expect_read_as_one_by_one(texts, count);
        }
    }
}

TEST(private_ranges_end_where_they_should)
{
    static const char *const edges[][2] = {{"10.0.0.0", "9.255.255.255"},
                                           {"10.255.255.255", "11.0.0.0"},
                                           {"172.16.0.0", "172.15.255.255"},
                                           {"172.31.255.255", "172.32.0.0"},
                                           {"192.168.0.0", "192.169.0.0"},
                                           {"100.64.0.0", "100.63.255.255"},
                                           {"100.127.255.255", "100.128.0.0"},
                                           {"127.0.0.1", "192.0.2.1"},
                                           {"169.254.0.1", "198.18.0.1"},
                                           {"fc00::", "fbff::"},
                                           {"fdff::1", "fe00::"},
                                           {"febf::1", "fec0::"},
                                           {"::1", "2001:db8::1"}};
    for (size_t i = 0; i < 2 * COUNT(edges); i++) {
        const char *text = edges[i / 2][i % 2];
        lis_address address;
        assert_int_equal(lis_address_parse(text, strlen(text), &address), LIS_REASON_NONE);
        assert_int_equal(lis_address_is_private(&address), i % 2 == 0);
    }
}

TEST(a_table_gives_the_longest_match)
{
    enum { ROWS = 200 };
    uint64_t seed = 2;
    lis_prefix prefixes[ROWS];
    lis_table *table = lis_table_new();
    for (size_t i = 0; i < ROWS; i++) {
        const lis_address address = {
            {198, 18, (uint8_t)random_below(&seed, 8), (uint8_t)random_below(&seed, 256)},
            LIS_IPV4,
            0};
        prefixes[i] = lis_prefix_of(&address, 22 + random_below(&seed, 11));
        assert_true(lis_table_add(table, &prefixes[i], "https://a.example/", 18, NULL));
    }
    assert_true(lis_table_seal(table));
    for (unsigned host = 0; host < 9 * 256; host++) {
        const lis_address address = {{198, 18, (uint8_t)(host >> 8), (uint8_t)host}, LIS_IPV4, 0};
        unsigned longest = 0;
        for (size_t i = 0; i < ROWS; i++) {
            if (lis_prefix_contains(&prefixes[i], &address) && prefixes[i].length > longest) {
                longest = prefixes[i].length;
            }
        }
        const lis_table_entry *match = lis_table_match(table, &address);
        assert_int_equal(match != NULL ? match->prefix.length : 0, longest);
    }
    lis_table_free(table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_names_its_address),
        cmocka_unit_test(anything_else_is_invalid),
        cmocka_unit_test(random_addresses_read_and_print_as_in_the_c_library),
        cmocka_unit_test(any_run_of_groups_and_colons_reads_as_in_the_c_library),
        cmocka_unit_test(a_slice_is_read_alike_wherever_its_first_other_text_stands),
        cmocka_unit_test(private_ranges_end_where_they_should),
        cmocka_unit_test(a_table_gives_the_longest_match),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
