#include "messages.h"

#include "device/wire/dhcp.h"

#define ACK "350105"
#define EXAMPLE_COM "07 6578616d706c65 03 636f6d 00" /* as in RFC 5986 section 3.1 */
#define SERVER_ID "0002 0002 abcd"

enum { ID = 0x01020304, SERVER_NAME_AT = 44, FILE_AT = 108, COOKIE_AT = 236 };

static dhcp_domains domains;

static wire_verdict read_fields(const char *options, const char *file, const char *server_name)
{
    message reply = from_hex("02010600 01020304");
    reply.length = SERVER_NAME_AT;
    append_hex(&reply, server_name);
    reply.length = FILE_AT;
    append_hex(&reply, file);
    reply.length = COOKIE_AT;
    append_hex(&reply, "63825363");
    append_hex(&reply, options);
    assert_int_equal(dhcp4_read_ack(over(&reply), ID + 1, &domains), WIRE_FOREIGN);
    return dhcp4_read_ack(over(&reply), ID, &domains);
}

static wire_verdict read_v4(const char *options)
{
    return read_fields(options, "", "");
}

static wire_verdict read_v6(const char *hex)
{
    message reply = from_hex(hex);
    return dhcp6_read_reply(over(&reply), ID, &domains);
}

static void the_requests_ask_for_the_options_and_for_no_lease(void **state)
{
    (void)state;
    dhcp_request request = {ID, {192, 168, 1, 2}, {2, 0, 0, 0, 0, 9}, true};
    uint8_t bytes[DHCP_REQUEST_LIMIT];
    assert_int_equal(dhcp4_write_inform(&request, 2500, bytes), 300);
    assert_bytes(bytes, 34,
                 "01010600 01020304 00020000 c0a80102 00000000 00000000 00000000 020000000009");
    assert_bytes(bytes + COOKIE_AT, 16, "63825363 350108 39020500 3702d50f ff");
    assert_bytes(bytes, dhcp6_write_information_request(&request, 2500, bytes),
                 "0b020304 0008 0002 00fa 0006 0006 0039 0020 0053");
}

static void reads_options_213_and_15(void **state)
{
    (void)state;
    assert_int_equal(read_v4(ACK "0000 d50d" EXAMPLE_COM "0f04 6c616e00 ff d50161"), WIRE_OK);
    assert_string_equal(domains.access.name, "example.com");
    assert_string_equal(domains.domain_name.name, "lan");
    assert_int_equal(read_v4(ACK "ff"), WIRE_OK);
    assert_int_equal(domains.access.state, DOMAIN_ABSENT);
    assert_int_equal(domains.domain_name.state, DOMAIN_ABSENT);
}

static void joins_an_option_split_over_all_three_fields(void **state)
{
    (void)state;
    assert_int_equal(
        read_fields(ACK "340103 d503 076578 ff", "d505 616d706c65 ff", "d505 03636f6d00 ff"),
        WIRE_OK);
    assert_string_equal(domains.access.name, "example.com");
    assert_int_equal(read_fields(ACK "ff", "d50d" EXAMPLE_COM, ""), WIRE_OK);
    assert_int_equal(domains.access.state, DOMAIN_ABSENT);
}

static void a_bad_option_does_not_hide_the_other(void **state)
{
    (void)state;
    assert_int_equal(read_v4(ACK "d502 c00c 0f03 6c616e ff"), WIRE_OK);
    assert_int_equal(domains.access.state, DOMAIN_MALFORMED);
    assert_string_equal(domains.domain_name.name, "lan");
}

static void only_a_whole_ack_counts(void **state)
{
    (void)state;
    assert_int_equal(read_v4("350106 ff"), WIRE_DECLINED);
    assert_int_equal(read_v4("350102 ff"), WIRE_MALFORMED);
    assert_int_equal(read_v4(ACK "d50e" EXAMPLE_COM), WIRE_MALFORMED);
}

static void reads_option_57(void **state)
{
    (void)state;
    assert_int_equal(read_v6("07020304" SERVER_ID "0039 000d" EXAMPLE_COM), WIRE_OK);
    assert_string_equal(domains.access.name, "example.com");
    assert_int_equal(read_v6("07020304" SERVER_ID), WIRE_OK);
    assert_int_equal(domains.access.state, DOMAIN_ABSENT);
    assert_int_equal(read_v6("07020305" SERVER_ID), WIRE_FOREIGN);
    assert_int_equal(read_v6("07020304 0039 000d" EXAMPLE_COM), WIRE_MALFORMED);
    assert_int_equal(read_v6("07020304" SERVER_ID "0039 000e" EXAMPLE_COM), WIRE_MALFORMED);
    assert_int_equal(read_v6("07020304" SERVER_ID "000d 0002 0001"), WIRE_FAILED);
}

static void finds_the_payload_of_a_raw_packet(void **state)
{
    (void)state;
    message packet = from_hex("46000022 00000000 40110000 c0a80101 c0a80102 01010100"
                              "00430044 000a0000 beef 0000");
    struct cursor payload = udp_payload(over(&packet), true, DHCP4_CLIENT_PORT);
    assert_bytes(payload.at, payload.left, "beef");
    assert_int_equal(udp_payload(over(&packet), true, DHCP6_CLIENT_PORT).left, 0);
    packet.length -= 3;
    assert_int_equal(udp_payload(over(&packet), true, DHCP4_CLIENT_PORT).left, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_requests_ask_for_the_options_and_for_no_lease),
        cmocka_unit_test(reads_options_213_and_15),
        cmocka_unit_test(joins_an_option_split_over_all_three_fields),
        cmocka_unit_test(a_bad_option_does_not_hide_the_other),
        cmocka_unit_test(only_a_whole_ack_counts),
        cmocka_unit_test(reads_option_57),
        cmocka_unit_test(finds_the_payload_of_a_raw_packet),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
