#include "held/network/guard.h"

#include "address/parse.h"

#define COUNT(array) (sizeof(array) / sizeof(array)[0])

static const lis_prefix not_unicast[] = {
    {{{0}, LIS_IPV4, 0}, 8},   /* Linux takes 0.0.0.0 for loopback */
    {{{224}, LIS_IPV4, 0}, 3}, /* multicast, reserved and broadcast */
    {{{0}, LIS_IPV6, 0}, 128},
    {{{0xff}, LIS_IPV6, 0}, 8},
};

/* Ranges that lead into a local network although discovery does not count them as private. */
static const lis_prefix not_public[] = {
    {{{192, 0, 0}, LIS_IPV4, 0}, 24},        /* protocol assignments */
    {{{198, 18}, LIS_IPV4, 0}, 15},          /* benchmarking */
    {{{168, 63, 129, 16}, LIS_IPV4, 0}, 32}, /* Azure's host services */
    {{{0x20, 0x01}, LIS_IPV6, 0}, 23},       /* protocol assignments, Teredo among them */
    {{{0x20, 0x02}, LIS_IPV6, 0}, 16},       /* 6to4, which wraps any IPv4 address */
};

static const lis_prefix global_ipv6 = {{{0x20}, LIS_IPV6, 0}, 3};

static bool is_among(const lis_prefix *prefixes, size_t count, const lis_address *address)
{
    for (size_t i = 0; i < count; i++) {
        if (lis_prefix_contains(&prefixes[i], address)) {
            return true;
        }
    }
    return false;
}

static bool is_public(const lis_address *address)
{
    return !lis_address_is_private(address) && !is_among(not_public, COUNT(not_public), address) &&
           (address->family == LIS_IPV4 || lis_prefix_contains(&global_ipv6, address));
}

bool held_guard_allows(const struct held_guard *guard, const lis_address *address)
{
    lis_address target = *address;
    address_unmap(&target);
    if (target.family == 0 || is_among(not_unicast, COUNT(not_unicast), &target)) {
        return false;
    }
    return guard->allow_private || is_public(&target) ||
           is_among(guard->allowed, guard->allowed_count, &target);
}
