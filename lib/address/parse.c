#include "address/parse.h"

#include "address/bits.h"
#include "base/text.h"

#include <arpa/inet.h>
#include <stdio.h>

static lis_reason parse_octet(lis_text text, uint8_t *octet)
{
    unsigned value = 0;
    bool padded = text.length > 1 && text.data[0] == '0';
    const unsigned largest_in_octal = 377;
    if (!text_to_number(text, padded ? largest_in_octal : UINT8_MAX, &value)) {
        return LIS_REASON_NOT_AN_ADDRESS;
    }
    *octet = (uint8_t)value;
    /* Some programs read a padded octet as octal. Only below 8 do both readings agree. */
    return padded && value >= 8 ? LIS_REASON_LEADING_ZERO : LIS_REASON_NONE;
}

static lis_reason parse_quad(lis_text text, uint8_t octets[4])
{
    lis_reason reason = LIS_REASON_NONE;
    for (unsigned i = 0; i < 4; i++) {
        lis_reason fault = parse_octet(i < 3 ? text_take_field(&text, ".") : text, &octets[i]);
        if (fault == LIS_REASON_NOT_AN_ADDRESS) {
            return fault;
        }
        if (fault != LIS_REASON_NONE) {
            reason = fault;
        }
    }
    return reason;
}

static lis_reason parse_ipv6(lis_text text, uint8_t bytes[16])
{
    char plain[INET6_ADDRSTRLEN + sizeof "ffff:ffff"];
    if (text.length >= INET6_ADDRSTRLEN || memchr(text.data, 0, text.length) != NULL) {
        return LIS_REASON_NOT_AN_ADDRESS;
    }
    memcpy(plain, text.data, text.length);
    plain[text.length] = '\0';

    /* inet_pton refuses padded octets, so a dotted tail is read here and handed on in hex. */
    lis_reason reason = LIS_REASON_NONE;
    char *last_colon = strrchr(plain, ':');
    if (last_colon != NULL && strchr(last_colon, '.') != NULL) {
        uint8_t octets[4] = {0};
        reason = parse_quad(text_of(last_colon + 1), octets);
        snprintf(last_colon + 1, sizeof "ffff:ffff", "%02x%02x:%02x%02x", octets[0], octets[1],
                 octets[2], octets[3]);
    }
    return inet_pton(AF_INET6, plain, bytes) == 1 ? reason : LIS_REASON_NOT_AN_ADDRESS;
}

lis_reason address_parse_bare(lis_text text, lis_address *address)
{
    bool is_ipv6 = text_find(text, ":") < text.length;
    *address = (lis_address){.family = is_ipv6 ? LIS_IPV6 : LIS_IPV4};
    return is_ipv6 ? parse_ipv6(text, address->bytes) : parse_quad(text, address->bytes);
}

bool address_unmap(lis_address *address)
{
    if (address->family != LIS_IPV6) {
        return false;
    }
    struct bits bits = bits_of(address);
    bool mapped = bits.high == 0 && bits.low >> 32 == 0xFFFF;
    bool translated = bits.high == 0x0064FF9B00000000U && bits.low >> 32 == 0;
    if (!mapped && !translated) {
        return false;
    }
    uint16_t port = address->port;
    *address = bits_to_address((struct bits){bits.low << 32, 0}, LIS_IPV4);
    address->port = port;
    return true;
}

static lis_reason parse_with_zone(lis_text text, lis_address *address)
{
    size_t percent = text_find(text, "%");
    if (percent + 1 == text.length) {
        return LIS_REASON_NOT_AN_ADDRESS;
    }
    for (size_t i = percent + 1; i < text.length; i++) {
        if (!ascii_is_alphanumeric(text.data[i]) && !ascii_is_one_of(text.data[i], "-._~")) {
            return LIS_REASON_NOT_AN_ADDRESS;
        }
    }
    return address_parse_bare(text_before(text, percent), address);
}

static lis_reason parse_host_and_port(lis_text text, lis_address *address)
{
    lis_host_port parts;
    if (!lis_host_port_split(text.data, text.length, &parts)) {
        return LIS_REASON_NOT_AN_ADDRESS;
    }
    lis_reason reason = parse_with_zone(parts.host, address);
    address->port = parts.port;
    return parts.in_brackets && address->family != LIS_IPV6 ? LIS_REASON_NOT_AN_ADDRESS : reason;
}

/* The first `wanted` outside a quoted string, or the text's length. */
static size_t find_unquoted(lis_text text, char wanted)
{
    bool quoted = false;
    for (size_t i = 0; i < text.length; i++) {
        if (quoted && text.data[i] == '\\') {
            i++;
        } else if (text.data[i] == '"') {
            quoted = !quoted;
        } else if (!quoted && text.data[i] == wanted) {
            return i;
        }
    }
    return text.length;
}

/* Leaves the URI of `"Name" <uri>;parameters`. A second name-addr after it is refused. */
static bool take_uri_of_name_addr(lis_text *text)
{
    size_t open = find_unquoted(*text, '<');
    if (open == text->length) {
        return false;
    }
    lis_text inside = text_from(*text, open + 1);
    size_t close = text_find(inside, ">");
    if (close == inside.length) {
        return false;
    }
    lis_text rest = text_trim(text_from(inside, close + 1));
    if (rest.length > 0 && (rest.data[0] != ';' || find_unquoted(rest, '<') < rest.length)) {
        return false;
    }
    *text = text_before(inside, close);
    return true;
}

/* `text` follows the scheme. A user part may hold ';' and '?', so the '@' is found first. */
static lis_reason parse_sip_uri(lis_text text, lis_address *address)
{
    size_t at_sign = text_find(text, "@");
    if (at_sign < text.length) {
        text = text_from(text, at_sign + 1);
    }
    if (text_find(text, "@\r\n") < text.length) {
        return LIS_REASON_NOT_AN_ADDRESS;
    }
    return parse_host_and_port(text_before(text, text_find(text, ";?")), address);
}

static lis_reason parse_reverse_ipv4(lis_text labels, lis_address *address)
{
    uint8_t octets[4] = {0};
    lis_reason reason = parse_quad(labels, octets);
    *address = (lis_address){{octets[3], octets[2], octets[1], octets[0]}, LIS_IPV4, 0};
    return reason;
}

static lis_reason parse_reverse_ipv6(lis_text labels, lis_address *address)
{
    enum { NIBBLES = 32 };
    if (labels.length != 2 * NIBBLES - 1) {
        return LIS_REASON_NOT_AN_ADDRESS;
    }
    *address = (lis_address){.family = LIS_IPV6};
    for (size_t i = 0; i < NIBBLES; i++) {
        int value = ascii_hex_value(labels.data[2 * i]);
        if (value < 0 || (i > 0 && labels.data[2 * i - 1] != '.')) {
            return LIS_REASON_NOT_AN_ADDRESS;
        }
        address->bytes[15 - i / 2] |= (uint8_t)(value << (4 * (i % 2)));
    }
    return LIS_REASON_NONE;
}

/* The length that a number or an IPv4 netmask gives, or 0. */
static unsigned length_in(lis_text text, unsigned family)
{
    unsigned length = 0;
    if (text_to_number(text, family_width(family), &length)) {
        return length;
    }
    lis_address mask = {.family = LIS_IPV4};
    if (family != LIS_IPV4 || parse_quad(text, mask.bytes) != LIS_REASON_NONE) {
        return 0;
    }
    const uint64_t ones = bits_of(&mask).high;
    length = (unsigned)__builtin_popcountll(ones);
    return length > 0 && ones == UINT64_MAX << (64 - length) ? length : 0;
}

/* "192.0.2.1/24" is an interface's address, but "192.0.2.0/24" is a network. */
static bool names_one_host(const lis_address *address, lis_text after_slash)
{
    const unsigned length = length_in(after_slash, address->family);
    const struct bits bits = bits_of(address);
    return length == family_width(address->family) ||
           (length > 0 && !bits_equal(bits, bits_masked(bits, length)));
}

static lis_reason parse_any(lis_text text, lis_address *address)
{
    bool is_name_addr = take_uri_of_name_addr(&text);
    if (text_take_prefix(&text, TEXT("sip:")) || text_take_prefix(&text, TEXT("sips:"))) {
        return parse_sip_uri(text, address);
    }
    if (is_name_addr) {
        return LIS_REASON_NOT_AN_ADDRESS;
    }

    lis_text labels = text;
    text_take_suffix(&labels, TEXT("."));
    if (text_take_suffix(&labels, TEXT(".in-addr.arpa"))) {
        return parse_reverse_ipv4(labels, address);
    }
    if (text_take_suffix(&labels, TEXT(".ip6.arpa"))) {
        return parse_reverse_ipv6(labels, address);
    }

    const size_t slash = text_find(text, "/");
    const lis_reason reason = parse_host_and_port(text_before(text, slash), address);
    if (slash == text.length || reason == LIS_REASON_NOT_AN_ADDRESS) {
        return reason;
    }
    return names_one_host(address, text_from(text, slash + 1)) ? reason : LIS_REASON_NOT_AN_ADDRESS;
}

lis_reason address_parse_spelling(lis_text text, lis_address *address)
{
    *address = (lis_address){0};
    lis_reason reason = text.length > 0 ? parse_any(text, address) : LIS_REASON_NOT_AN_ADDRESS;
    if (reason != LIS_REASON_NONE) {
        *address = (lis_address){0};
    }
    address_unmap(address);
    return reason;
}

lis_reason lis_address_parse(const char *text, size_t length, lis_address *address)
{
    if (address_parse_quickly((lis_text){text, length}, address)) {
        address_unmap(address);
        return LIS_REASON_NONE;
    }
    return address_parse_spelling(text_trim((lis_text){text, length}), address);
}
