#include "messages.h"

#include "device/wire/pcp.h"

#define NONCE "01020304 05060708 090a0b0c"
#define TWELVE_ZEROS "00000000 00000000 00000000"
#define IPV4_MAPPED "00000000 00000000 0000ffff"
/* A response after its result and lifetime: the epoch, then UDP port 5000 mapped. */
#define MAPPED "00000007" TWELVE_ZEROS NONCE "11000000 13881388" IPV4_MAPPED "cb007109"

static const pcp_mapping asked = {
    {{192, 168, 1, 2}, LIS_IPV4, 5000}, {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}, 5};
static lis_address external;

static wire_verdict read_hex(const pcp_mapping *mapping, const char *hex)
{
    message response = from_hex(hex);
    return pcp_read_map(over(&response), mapping, &external);
}

static void writes_a_map_request(void **state)
{
    (void)state;
    uint8_t request[PCP_MAP_SIZE];
    pcp_write_map(&asked, request);
    assert_bytes(request, sizeof request,
                 "02010000 00000005" IPV4_MAPPED "c0a80102" NONCE "11000000 13880000" IPV4_MAPPED
                 "00000000");
}

static void reads_the_external_address_of_its_own_mapping_only(void **state)
{
    (void)state;
    assert_int_equal(read_hex(&asked, "02810000 00000078" MAPPED), WIRE_OK);
    assert_address(&external, "203.0.113.9");
    pcp_mapping other = asked;
    other.nonce[11]++;
    assert_int_equal(read_hex(&other, "02810000 00000078" MAPPED), WIRE_FOREIGN);
    other = asked;
    other.internal.port++;
    assert_int_equal(read_hex(&other, "02810000 00000078" MAPPED), WIRE_FOREIGN);
}

static void a_late_grant_does_not_confirm_a_deletion(void **state)
{
    (void)state;
    pcp_mapping deletion = asked;
    deletion.lifetime = 0;
    assert_int_equal(read_hex(&deletion, "02810000 00000078" MAPPED), WIRE_FOREIGN);
    assert_int_equal(read_hex(&deletion, "02810000 00000000" MAPPED), WIRE_OK);
}

static void tells_a_refusal_from_a_passing_error(void **state)
{
    (void)state;
    assert_int_equal(read_hex(&asked, "00800001 00000007"), WIRE_DECLINED); /* NAT-PMP only */
    assert_int_equal(read_hex(&asked, "02810002 00000708" MAPPED), WIRE_DECLINED);
    assert_int_equal(read_hex(&asked, "02810007 0000001e" MAPPED), WIRE_FAILED);
    assert_int_equal(read_hex(&asked, "02810008 0000001e 00000007" TWELVE_ZEROS), WIRE_FAILED);
    assert_int_equal(read_hex(&asked, "02810000 0000001e 00000007" TWELVE_ZEROS), WIRE_MALFORMED);
    assert_int_equal(read_hex(&asked, "02810000 00000078" MAPPED "00"), WIRE_MALFORMED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(writes_a_map_request),
        cmocka_unit_test(reads_the_external_address_of_its_own_mapping_only),
        cmocka_unit_test(a_late_grant_does_not_confirm_a_deletion),
        cmocka_unit_test(tells_a_refusal_from_a_passing_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
