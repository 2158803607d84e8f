/* Addresses, prefixes, domains and URIs. The vector reader must agree with the portable one, and
 * that with the C library. */
#include "address/parse.h"
#include "base/text.h"
#include "naptr/name.h"
#include "naptr/uri.h"

#include <arpa/inet.h>
#include <stdlib.h>

static void require(bool holds)
{
    if (!holds) {
        abort();
    }
}

static bool is_same(const lis_address *a, const lis_address *b)
{
    return a->family == b->family && memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
}

static void check_bare(lis_text text)
{
    lis_address portable;
    lis_address quick;
    const bool valid = address_parse_bare(text, &portable) == LIS_REASON_NONE;
    if (address_parse_quickly(text, &quick)) {
        require(valid && is_same(&quick, &portable));
    }
    char string[INET6_ADDRSTRLEN] = "";
    if (text.length < sizeof string && memchr(text.data, 0, text.length) == NULL) {
        memcpy(string, text.data, text.length);
    }
    lis_address known = {.family = strchr(string, ':') != NULL ? LIS_IPV6 : LIS_IPV4};
    if (inet_pton(known.family == LIS_IPV6 ? AF_INET6 : AF_INET, string, known.bytes) == 1) {
        require(valid && is_same(&known, &portable));
    }
}

static void check_round_trips(const lis_address *address)
{
    char text[LIS_REVERSE_NAME_SIZE];
    lis_address again;
    require(lis_address_parse(text, lis_address_format(address, text), &again) == 0 &&
            is_same(address, &again));
    const lis_prefix whole = lis_prefix_of(address, family_width(address->family));
    require(lis_address_parse(text, lis_reverse_name(&whole, text), &again) == 0 &&
            is_same(address, &again));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const lis_text text = {(const char *)data, size};
    check_bare(text);
    lis_address address;
    if (lis_address_parse(text.data, size, &address) == LIS_REASON_NONE) {
        check_round_trips(&address);
    }
    lis_prefix prefix;
    if (lis_prefix_parse(text.data, size, &prefix, NULL)) {
        require(lis_prefix_contains(&prefix, &prefix.address));
    }
    uint8_t wire[WIRE_NAME_SIZE];
    uint8_t again[WIRE_NAME_SIZE];
    const size_t length = wire_of_domain(text, wire);
    if (length > 0) {
        const struct dns_name name = name_of_wire(&(struct hash_key){0}, wire, length);
        require(wire_length(wire, length) == length && name_to_wire(&name, again) == length &&
                memcmp(wire, again, length) == 0);
    }
    struct uri_parts parts;
    if (uri_split(text, &parts) == NULL) {
        for (size_t i = 0; i < size; i++) {
            require(data[i] > ' ' && data[i] <= '~' && data[i] != '"' && data[i] != '\\');
        }
    }
    return 0;
}
