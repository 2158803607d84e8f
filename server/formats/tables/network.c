#include "formats/tables/network.h"

#include "base/characters.h"
#include "base/fault.h"
#include "formats/read/headings.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_LENGTH = 128, MAPPED_LENGTH = 96 };

static unsigned width_of(const lis_address *address)
{
    return address->family == LIS_IPV4 ? 32 : MAX_LENGTH;
}

bool ends_in_zero(const lis_address *address)
{
    return address->bytes[width_of(address) / 8 - 1] == 0;
}

int address_compare(const lis_address *a, const lis_address *b)
{
    return a->family != b->family ? a->family - b->family
                                  : memcmp(a->bytes, b->bytes, sizeof a->bytes);
}

static bool take_word(lis_text *text, const char *word)
{
    const size_t length = strlen(word);
    if (text->length < length || strncasecmp(text->data, word, length) != 0) {
        return false;
    }
    *text = without_leading_space(text_after(*text, length));
    return true;
}

static bool number_parse(lis_text text, uint32_t most, uint32_t *number)
{
    uint64_t value = 0;
    for (size_t i = 0; i < text.length; i++) {
        if (!isdigit((unsigned char)text.data[i]) || value > most) {
            return false;
        }
        value = value * 10 + (uint64_t)(text.data[i] - '0');
    }
    *number = (uint32_t)value;
    return text.length > 0 && value <= most;
}

/* A spreadsheet or a data frame may save 24 as 24.0, or as 24,00. */
static lis_text without_zero_fraction(lis_text text)
{
    size_t end = text.length;
    while (end > 0 && text.data[end - 1] == '0') {
        end--;
    }
    const bool has_one =
        end > 0 && end < text.length && (text.data[end - 1] == '.' || text.data[end - 1] == ',');
    /* Three zeros are thousands. */
    return has_one && text.length - end < 3 ? text_up_to(text, end - 1) : text;
}

/* The library reads such text fastest as an address, and by the same rules as in a prefix. */
static bool dotted_parse(lis_text text, lis_address *address)
{
    for (size_t i = 0; i < text.length; i++) {
        if (text.data[i] != '.' && (text.data[i] < '0' || text.data[i] > '9')) {
            return false;
        }
    }
    return lis_address_parse(text.data, text.length, address) == LIS_REASON_NONE;
}

bool bare_address_parse(lis_text text, lis_address *address)
{
    if (dotted_parse(text, address)) {
        return true;
    }
    lis_prefix prefix;
    if (find_byte(text, '/') != NULL || !lis_prefix_parse(text.data, text.length, &prefix, NULL)) {
        return false;
    }
    *address = prefix.address;
    return true;
}

/* How many bits at the start equal `bit`, if all the others differ from it. */
static bool count_mask_bits(const lis_address *mask, unsigned bit, unsigned *length)
{
    *length = 0;
    for (unsigned i = 0; i < width_of(mask); i++) {
        if ((mask->bytes[i / 8] >> (7 - i % 8) & 1U) == bit && (*length)++ != i) {
            return false;
        }
    }
    return true;
}

static bool hex_mask_parse(lis_text text, lis_address *mask)
{
    char digits[sizeof "ffffff00"] = "";
    if (!take_word(&text, "0x") || text.length != sizeof digits - 1) {
        return false;
    }
    memcpy(digits, text.data, text.length);
    const uint32_t word = htonl((uint32_t)strtoul(digits, NULL, 16));
    *mask = (lis_address){.family = LIS_IPV4};
    memcpy(mask->bytes, &word, sizeof word);
    return strspn(digits, "0123456789abcdefABCDEF") == text.length;
}

/* A spreadsheet's scientific format saves 24 as 2.40E+01. */
static bool scientific_parse(lis_text text, uint32_t *length)
{
    char plain[sizeof "2.40000000E+01"] = "";
    if (text.length >= sizeof plain || find_byte(text, '+') == NULL) {
        return false;
    }
    memcpy(plain, text.data, text.length);
    char *end = NULL;
    const double value = strtod(plain, &end);
    *length = value >= 0 && value <= MAX_LENGTH ? (uint32_t)value : 0;
    return end == plain + text.length && isdigit((unsigned char)plain[0]) && *length == value;
}

length_form length_parse(lis_text text, unsigned *length)
{
    const bool has_slash = take_word(&text, "/");
    uint32_t number = 0;
    if (number_parse(without_zero_fraction(text), MAX_LENGTH, &number) ||
        scientific_parse(text, &number)) {
        *length = number;
        return has_slash ? LENGTH_MARKED : LENGTH_NUMBER;
    }
    lis_address mask;
    if (!bare_address_parse(text, &mask) && !hex_mask_parse(text, &mask)) {
        return LENGTH_NONE;
    }
    if (count_mask_bits(&mask, 1, length)) {
        return LENGTH_MARKED;
    }
    return mask.family == LIS_IPV4 && count_mask_bits(&mask, 0, length) ? LENGTH_WILDCARD
                                                                        : LENGTH_NONE;
}

bool as_number_parse(lis_text text, bool may_be_bare, uint32_t *number)
{
    if (!take_word(&text, "asn") && !take_word(&text, "as")) {
        return may_be_bare && number_parse(without_zero_fraction(text), UINT32_MAX, number);
    }
    if (find_byte(text, '.') == NULL) {
        return number_parse(text, UINT32_MAX, number);
    }
    uint32_t high = 0;
    const bool is_sound = number_parse(take_until(&text, '.'), UINT16_MAX, &high) &&
                          number_parse(text, UINT16_MAX, number);
    *number |= high << 16;
    return is_sound;
}

static network network_of_prefix(const lis_prefix *prefix)
{
    network whole = {prefix->address, prefix->address, false};
    for (unsigned at = prefix->length / 8; at < width_of(&whole.last) / 8; at++) {
        whole.last.bytes[at] |= at == prefix->length / 8U ? 0xFF >> prefix->length % 8 : 0xFF;
    }
    return whole;
}

bool network_of_length(const lis_address *start, unsigned length, network *prefix, lis_error *error)
{
    if (length > width_of(start)) {
        return fault(error, "the prefix length must be from 0 to %u", width_of(start));
    }
    const lis_prefix masked = lis_prefix_of(start, length);
    if (address_compare(&masked.address, start) != 0) {
        char meant[LIS_PREFIX_TEXT_SIZE];
        lis_prefix_format(start, length, meant);
        return fault(error, "the prefix has bits set beyond its length; the network is %s", meant);
    }
    *prefix = network_of_prefix(&masked);
    return true;
}

/* Without taking ::ffff:192.0.2.1 for IPv4. */
static bool ipv6_parse(lis_text text, lis_address *address)
{
    char plain[INET6_ADDRSTRLEN] = "";
    memcpy(plain, text.data, text_up_to(text, sizeof plain - 1).length);
    *address = (lis_address){.family = LIS_IPV6};
    return inet_pton(AF_INET6, plain, address->bytes) == 1;
}

static bool end_parse(lis_text text, lis_address *address, lis_error *error)
{
    lis_prefix unused;
    if (bare_address_parse(text, address)) {
        return true;
    }
    fault(error, "a range lies between two bare addresses");
    lis_prefix_parse(text.data, text.length, &unused, error); /* may know a closer cause */
    return false;
}

bool network_between(lis_text first, lis_text last, network *range, lis_error *error)
{
    range->is_bare = false;
    if (!end_parse(first, &range->first, error) || !end_parse(last, &range->last, error)) {
        return false;
    }
    /* An IPv6 range may happen to start or end among the addresses that stand for IPv4. */
    if (range->first.family != range->last.family &&
        !(ipv6_parse(first, &range->first) && ipv6_parse(last, &range->last))) {
        return fault(error, "the range must be all IPv4 or all IPv6");
    }
    return address_compare(&range->first, &range->last) <= 0 ||
           fault(error, "the range ends before it starts");
}

/* Takes the characters that an address can have, and the space after them. */
static lis_text take_address(lis_text *text)
{
    size_t length = 0;
    while (length < text->length && (isxdigit((unsigned char)text->data[length]) ||
                                     text->data[length] == '.' || text->data[length] == ':')) {
        length++;
    }
    const lis_text address = text_up_to(*text, length);
    *text = without_leading_space(text_after(*text, length));
    return address;
}

static bool take_dash(lis_text *text)
{
    /* A word processor makes an en or em dash of a hyphen: in UTF-8, then in Windows-1252. */
    static const char *const dashes[] = {"-", "to", "\xE2\x80\x93", "\xE2\x80\x94", "\x96", "\x97"};
    for (size_t i = 0; i < sizeof dashes / sizeof dashes[0]; i++) {
        if (take_word(text, dashes[i])) {
            return true;
        }
    }
    return false;
}

static bool range_parse(lis_text first, lis_text last, network *range, lis_error *error)
{
    uint32_t octet = 0;
    if (find_byte(first, ':') != NULL || !number_parse(last, UINT8_MAX, &octet)) {
        return network_between(first, last, range, error);
    }
    if (!network_between(first, first, range, error)) {
        return false;
    }
    range->last.bytes[3] = (uint8_t)octet;
    return octet >= range->first.bytes[3] || fault(error, "the range ends before it starts");
}

bool network_parse(lis_text text, network *parsed, lis_error *error)
{
    lis_prefix prefix = {.length = 32};
    if (dotted_parse(text, &prefix.address) ||
        lis_prefix_parse(text.data, text.length, &prefix, error)) {
        *parsed = network_of_prefix(&prefix);
        parsed->is_bare = find_byte(text, '/') == NULL;
        return true;
    }
    lis_text rest = text;
    const lis_text start = take_address(&rest);
    lis_address address;
    if (!bare_address_parse(start, &address)) {
        return false;
    }
    if (take_dash(&rest)) {
        return range_parse(start, rest, parsed, error);
    }
    if (!take_word(&rest, "netmask")) {
        take_word(&rest, "mask");
    }
    unsigned length = 0;
    if (length_parse(rest, &length) == LENGTH_NONE) {
        return find_byte(rest, '.') != NULL && rest.data[0] == '/' &&
               fault(error, "the netmask must be all ones, then all zeros");
    }
    const bool is_mapped = address.family == LIS_IPV4 && find_byte(start, ':') != NULL;
    if (is_mapped && length < MAPPED_LENGTH) {
        return false;
    }
    return network_of_length(&address, is_mapped ? length - MAPPED_LENGTH : length, parsed, error);
}

bool looks_like_network(lis_text text)
{
    lis_text rest = text;
    return looks_like(text, COLUMN_OF_PREFIXES) ||
           looks_like(take_address(&rest), COLUMN_OF_PREFIXES);
}
