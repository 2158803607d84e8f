/* The classifier alone: nothing here opens a socket. */
#include "address/parse.h"
#include "base/text.h"
#include "held/network/guard.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

static void expect(const struct held_guard *guard, const char *addresses, bool allowed)
{
    for (lis_text rest = text_of(addresses); rest.length > 0;) {
        lis_text text = text_take_field(&rest, " ");
        lis_address address;
        assert_int_equal(address_parse_bare(text, &address), LIS_REASON_NONE);
        if (held_guard_allows(guard, &address) != allowed) {
            fail_msg("%.*s should be %s", (int)text.length, text.data,
                     allowed ? "allowed" : "refused");
        }
    }
}

static const char public_addresses[] =
    "192.0.2.1 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 128.0.0.0 "
    "169.253.255.255 169.255.0.0 172.15.255.255 172.32.0.0 192.167.255.255 192.169.0.0 "
    "223.255.255.255 2001:db8::1 2001:200::1 2003::1 ::ffff:192.0.2.1 64:ff9b::192.0.2.1";
static const char local_addresses[] =
    "127.0.0.1 127.255.255.255 10.0.0.0 10.255.255.255 172.16.0.0 172.31.255.255 192.168.0.1 "
    "100.64.0.0 100.127.255.255 169.254.0.0 169.254.255.255 192.0.0.8 198.18.0.0 198.19.255.255 "
    "::1 fe80::1 febf::1 fc00::1 fdff::1 fec0::1 ::ffff:127.0.0.1 ::ffff:10.0.0.1 ::127.0.0.1 "
    "64:ff9b::10.0.0.1 64:ff9b:1::1 2002:7f00:1::1 2001::1 100::1";
static const char not_unicast[] =
    "0.0.0.0 0.1.2.3 224.0.0.1 240.0.0.1 255.255.255.255 :: ff02::1 ::ffff:0.0.0.0";

static void only_public_addresses_pass_by_default(void **state)
{
    (void)state;
    const struct held_guard guard = {0};
    expect(&guard, public_addresses, true);
    expect(&guard, local_addresses, false);
    expect(&guard, not_unicast, false);
    assert_false(held_guard_allows(&guard, &(lis_address){0}));
}

static void allowing_private_addresses_allows_only_unicast(void **state)
{
    (void)state;
    const struct held_guard guard = {.allow_private = true};
    expect(&guard, public_addresses, true);
    expect(&guard, local_addresses, true);
    expect(&guard, not_unicast, false);
}

static void a_range_allows_nothing_beside_it(void **state)
{
    (void)state;
    const lis_prefix ranges[] = {{{{10, 1}, LIS_IPV4, 0}, 16}, {{{0xfd, 1}, LIS_IPV6, 0}, 16}};
    const struct held_guard guard = {ranges, 2, false};
    expect(&guard, "10.1.0.0 10.1.255.255 ::ffff:10.1.2.3 fd01::1 192.0.2.1", true);
    expect(&guard, "10.0.255.255 10.2.0.0 fd02::1 127.0.0.1 a01::1", false);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_public_addresses_pass_by_default),
        cmocka_unit_test(allowing_private_addresses_allows_only_unicast),
        cmocka_unit_test(a_range_allows_nothing_beside_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
