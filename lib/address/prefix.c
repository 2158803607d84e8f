/* Prefixes and address classes. */
#include "address/bits.h"
#include "address/parse.h"
#include "base/error.h"
#include "base/text.h"

bool lis_address_is_private(const lis_address *address)
{
    return bits_are_private(bits_of(address), address->family);
}

size_t lis_discovery_lengths(unsigned family, const uint8_t **lengths)
{
    *lengths = family_levels(family);
    return strlen((const char *)*lengths);
}

lis_prefix lis_prefix_of(const lis_address *address, unsigned length)
{
    return (lis_prefix){bits_to_address(bits_masked(bits_of(address), length), address->family),
                        (uint8_t)length};
}

bool lis_prefix_contains(const lis_prefix *prefix, const lis_address *address)
{
    return prefix->address.family == address->family &&
           bits_equal(bits_masked(bits_of(address), prefix->length), bits_of(&prefix->address));
}

bool lis_prefix_parse(const char *text, size_t length, lis_prefix *prefix, lis_error *error)
{
    lis_text whole = text_trim((lis_text){text, length});
    size_t slash = text_find(whole, "/");
    lis_address address;
    lis_reason reason = address_parse_bare(text_before(whole, slash), &address);
    if (reason != LIS_REASON_NONE) {
        error_set(error, reason == LIS_REASON_LEADING_ZERO
                             ? "an octet has a leading zero, so it could be octal or decimal"
                             : "not an IP prefix, such as 192.0.2.0/24");
        return false;
    }

    const unsigned width = family_width(address.family);
    unsigned bits = width;
    if (slash < whole.length && !text_to_number(text_from(whole, slash + 1), width, &bits)) {
        error_set(error, "the prefix length must be from 0 to %u", width);
        return false;
    }
    const unsigned mapping_length = 96;
    if (bits >= mapping_length && address_unmap(&address)) {
        bits -= mapping_length;
    }

    *prefix = lis_prefix_of(&address, bits);
    if (!bits_equal(bits_of(&prefix->address), bits_of(&address))) {
        char meant[LIS_PREFIX_TEXT_SIZE];
        lis_prefix_format(&address, bits, meant);
        error_set(error, "the prefix has bits set beyond its length; the network is %s", meant);
        return false;
    }
    return true;
}
