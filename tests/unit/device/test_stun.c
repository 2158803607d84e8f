#include "messages.h"

#include "device/wire/stun.h"

#define COOKIE_AND_ID "2112a442 b7e7a701 bc34d686 fa87dfae"
#define XOR_MAPPED "00200008 0001a147 e112a643"

/* The vectors of RFC 5769, sections 2.1 to 2.3. */
static const char sample_request[] =
    "00010058" COOKIE_AND_ID "80220010 5354554e 20746573 7420636c 69656e74 00240004 6e0001ff"
    "80290008 932ff9b1 51263b36 00060009 6576746a 3a683676 59202020"
    "00080014 9aeaa70c bfd8cb56 781ef2b5 b2d3f249 c1b571a2 80280004 e57a3bcf";
static const char sample_ipv4[] =
    "0101003c" COOKIE_AND_ID "8022000b 74657374 20766563 746f7220" XOR_MAPPED
    "00080014 2b91f599 fd9e90c3 8c7489f9 2af9ba53 f06be7d7 80280004 c07d4c96";
static const char sample_ipv6[] =
    "01010048" COOKIE_AND_ID "8022000b 74657374 20766563 746f7220"
    "00200014 0002a147 0113a9fa a5d3f179 bc25f4b5 bed2b9d9"
    "00080014 a382954e 4be67bf1 1784c97c 8292c275 bfe3ed41 80280004 c8fb0b4c";

static const uint8_t id[STUN_ID_SIZE] = {0xb7, 0xe7, 0xa7, 0x01, 0xbc, 0x34,
                                         0xd6, 0x86, 0xfa, 0x87, 0xdf, 0xae};
static lis_address mapped;

static wire_verdict read_hex(const char *hex)
{
    message response = from_hex(hex);
    return stun_read_response(over(&response), id, &mapped);
}

static void reads_the_vectors_of_rfc_5769(void **state)
{
    (void)state;
    assert_int_equal(read_hex(sample_ipv4), WIRE_OK);
    assert_address(&mapped, "192.0.2.1");
    assert_int_equal(mapped.port, 32853);
    assert_int_equal(read_hex(sample_ipv6), WIRE_OK);
    assert_address(&mapped, "2001:db8:1234:5678:11:2233:4455:6677");
    assert_int_equal(mapped.port, 32853);
    assert_int_equal(read_hex(sample_request), WIRE_FOREIGN);
}

static void a_cut_or_changed_vector_gives_no_other_address(void **state)
{
    (void)state;
    message sample = from_hex(sample_ipv4);
    for (size_t length = 0; length < sample.length; length++) {
        assert_int_not_equal(stun_read_response(cursor_over(sample.bytes, length), id, &mapped),
                             WIRE_OK);
    }
    for (size_t bit = 0; bit < 8 * sample.length; bit++) {
        message changed = sample;
        changed.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
        if (stun_read_response(over(&changed), id, &mapped) == WIRE_OK) {
            assert_address(&mapped, "192.0.2.1");
        }
    }
}

static void writes_a_binding_request_with_its_fingerprint(void **state)
{
    (void)state;
    uint8_t request[STUN_REQUEST_SIZE];
    stun_write_request(id, request);
    assert_bytes(request, sizeof request, "00010008" COOKIE_AND_ID "80280004 fdf6ae02");
}

static void prefers_the_masked_address_to_one_that_a_nat_may_rewrite(void **state)
{
    (void)state;
    assert_int_equal(read_hex("01010018" COOKIE_AND_ID "00010008 00010050 c0a80102" XOR_MAPPED),
                     WIRE_OK);
    assert_address(&mapped, "192.0.2.1");
    assert_int_equal(read_hex("0101000c" COOKIE_AND_ID "00010008 00010050 c6336407"), WIRE_OK);
    assert_address(&mapped, "198.51.100.7");
}

static void tells_errors_from_strangers_and_from_damage(void **state)
{
    (void)state;
    assert_int_equal(read_hex("01110008" COOKIE_AND_ID "00090004 00000401"), WIRE_FAILED);
    assert_int_equal(read_hex("0101000c 2112a442 00e7a701 bc34d686 fa87dfae" XOR_MAPPED),
                     WIRE_FOREIGN);
    const char *const damaged[] = {
        "01010000" COOKIE_AND_ID,                              /* no address */
        "01010010" COOKIE_AND_ID "7fff0000" XOR_MAPPED,        /* must be understood, and is not */
        "01010010" COOKIE_AND_ID "00080000" XOR_MAPPED,        /* after the integrity attribute */
        "0101000c" COOKIE_AND_ID "00200008 0002a147 e112a643", /* four bytes of IPv6 */
        "01010014" COOKIE_AND_ID XOR_MAPPED "80280004 00000000",
    };
    for (size_t i = 0; i < sizeof damaged / sizeof *damaged; i++) {
        assert_int_equal(read_hex(damaged[i]), WIRE_MALFORMED);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_the_vectors_of_rfc_5769),
        cmocka_unit_test(a_cut_or_changed_vector_gives_no_other_address),
        cmocka_unit_test(writes_a_binding_request_with_its_fingerprint),
        cmocka_unit_test(prefers_the_masked_address_to_one_that_a_nat_may_rewrite),
        cmocka_unit_test(tells_errors_from_strangers_and_from_damage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
