#include "naptr/name.h"

#include "base/text.h"

#include <arpa/nameser.h>

enum { LONGEST_LABEL = 63 };

static const uint8_t IPV4_ZONE[] = "\7in-addr\4arpa";
static const uint8_t IPV6_ZONE[] = "\3ip6\4arpa";

static uint8_t *put_octet_label(uint8_t *out, unsigned octet)
{
    *out++ = (uint8_t)(1 + (octet >= 10) + (octet >= 100));
    if (octet >= 100) {
        *out++ = (uint8_t)('0' + octet / 100);
    }
    if (octet >= 10) {
        *out++ = (uint8_t)('0' + octet / 10 % 10);
    }
    *out++ = (uint8_t)('0' + octet % 10);
    return out;
}

static uint8_t *put_nibble_labels(uint8_t *out, unsigned octet)
{
    static const char hex[] = "0123456789abcdef";
    const uint8_t labels[] = {1, (uint8_t)hex[octet & 15], 1, (uint8_t)hex[octet >> 4]};
    return mempcpy(out, labels, sizeof labels);
}

size_t name_to_wire(const struct dns_name *name, uint8_t wire[WIRE_NAME_SIZE])
{
    if (name->wire != NULL) {
        memcpy(wire, name->wire, name->length);
        return name->length;
    }
    const bool ipv4 = name->family == LIS_IPV4;
    uint8_t *end = wire;
    for (unsigned i = name->length / 8; i-- > 0;) {
        const unsigned octet = bits_byte(name->bits, i);
        end = ipv4 ? put_octet_label(end, octet) : put_nibble_labels(end, octet);
    }
    end = ipv4 ? mempcpy(end, IPV4_ZONE, sizeof IPV4_ZONE)
               : mempcpy(end, IPV6_ZONE, sizeof IPV6_ZONE);
    return (size_t)(end - wire);
}

/* Reads the labels loosely, then keeps the prefix only if it spells the same name. */
static bool read_prefix(const uint8_t *wire, size_t length, unsigned family, struct dns_name *name)
{
    const unsigned label_bits = family == LIS_IPV4 ? 8 : 4;
    const size_t zone_length = family == LIS_IPV4 ? sizeof IPV4_ZONE : sizeof IPV6_ZONE;
    struct bits bits = {0};
    unsigned prefix_length = 0;
    for (size_t at = 0; at + zone_length < length; at += 1U + wire[at]) {
        unsigned value = (unsigned)ascii_hex_value(wire[at + 1]) & 15;
        if (family == LIS_IPV4 &&
            !text_to_number((lis_text){(const char *)wire + at + 1, wire[at]}, 255, &value)) {
            return false;
        }
        bits.low = bits.low >> label_bits | bits.high << (64 - label_bits);
        bits.high = bits.high >> label_bits | (uint64_t)value << (64 - label_bits);
        prefix_length += label_bits;
    }
    if (!family_has_level(family, prefix_length)) {
        return false;
    }
    uint8_t spelled[WIRE_NAME_SIZE];
    *name = name_of_prefix(bits, family, prefix_length, VIEW_PUBLIC);
    return name_to_wire(name, spelled) == length && memcmp(spelled, wire, length) == 0;
}

struct dns_name name_of_wire(const struct hash_key *key, const uint8_t *wire, size_t length)
{
    struct dns_name name;
    if (read_prefix(wire, length, LIS_IPV4, &name) || read_prefix(wire, length, LIS_IPV6, &name)) {
        return name;
    }
    return (struct dns_name){
        .bits.high = hash_bytes(key, wire, length), .wire = wire, .length = (uint8_t)length};
}

void wire_to_text(const uint8_t *wire, char text[NAME_TEXT_SIZE])
{
    const int size = ns_name_ntop(wire, text, NAME_TEXT_SIZE - 1);
    const size_t length = size > 1 && wire[0] != 0 ? (size_t)size - 1 : 0;
    text[length] = '.';
    text[length + 1] = '\0';
}

size_t wire_length(const uint8_t *bytes, size_t available)
{
    for (size_t at = 0; at < available && at < WIRE_NAME_SIZE && bytes[at] <= LONGEST_LABEL;
         at += 1U + bytes[at]) {
        if (bytes[at] == 0) {
            return at + 1;
        }
    }
    return 0;
}

size_t wire_of_domain(lis_text domain, uint8_t wire[WIRE_NAME_SIZE])
{
    text_take_suffix(&domain, TEXT("."));
    if (domain.length > WIRE_NAME_SIZE - 2) {
        return 0;
    }
    size_t label = 0;
    bool numeric = true;
    wire[label] = 0;
    for (size_t i = 0; i < domain.length; i++) {
        const char c = domain.data[i];
        if (c == '.' && wire[label] > 0) {
            label = i + 1;
            wire[label] = 0;
            numeric = true;
        } else if ((ascii_is_alphanumeric(c) || c == '-' || c == '_') &&
                   wire[label]++ < LONGEST_LABEL) {
            wire[i + 1] = (uint8_t)ascii_lower(c);
            numeric = numeric && ascii_is_digit(c);
        } else {
            return 0;
        }
    }
    wire[domain.length + 1] = 0;
    /* A last label that is empty or all digits: an IPv4 address is no domain. */
    return numeric ? 0 : domain.length + 2;
}
