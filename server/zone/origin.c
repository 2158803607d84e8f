#include "zone/origin.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Removes the last label, and the dot before it unless that leads the name. */
static lis_text take_last_label(lis_text *name)
{
    size_t start = name->length;
    while (start > 0 && name->data[start - 1] != '.') {
        start--;
    }
    lis_text label = {name->data + start, name->length - start};
    name->length = start > 1 ? start - 1 : start;
    return label;
}

static bool label_is(lis_text label, const char *word)
{
    return label.length == strlen(word) && strncasecmp(label.data, word, label.length) == 0;
}

static const char *add_octet(lis_prefix *prefix, lis_text label)
{
    if (memchr(label.data, '/', label.length) || memchr(label.data, '-', label.length)) {
        return "discovery does not ask a classless zone's names (RFC 2317); give the /24's zone";
    }
    if (label.length == 0 || label.length > 3 || strspn(label.data, "0123456789") != label.length ||
        (label.length > 1 && label.data[0] == '0') || strtol(label.data, NULL, 10) > UINT8_MAX) {
        return "each label under in-addr.arpa must be a number from 0 to 255";
    }
    if (prefix->length == 32) {
        return "it has more labels than an IPv4 address";
    }
    prefix->address.bytes[prefix->length / 8] = (uint8_t)strtol(label.data, NULL, 10);
    prefix->length += 8;
    return NULL;
}

static const char *add_nibble(lis_prefix *prefix, lis_text label)
{
    if (label.length != 1 || !isxdigit((unsigned char)label.data[0])) {
        return "each label under ip6.arpa must be one hex digit";
    }
    if (prefix->length == 128) {
        return "it has more labels than an IPv6 address";
    }
    const long nibble = strtol(label.data, NULL, 16);
    prefix->address.bytes[prefix->length / 8] |= (uint8_t)(nibble << (4 - prefix->length % 8));
    prefix->length += 4;
    return NULL;
}

const char *zone_origin_parse(const char *name, lis_prefix *prefix)
{
    lis_text rest = {name, strlen(name)};
    if (rest.length > 0 && name[rest.length - 1] == '.') {
        rest.length--;
    }
    const bool is_arpa = label_is(take_last_label(&rest), "arpa");
    const lis_text tree = take_last_label(&rest);
    const bool is_ipv4 = label_is(tree, "in-addr");
    if (!is_arpa || !(is_ipv4 || label_is(tree, "ip6"))) {
        return "it is not a zone under in-addr.arpa or ip6.arpa";
    }
    *prefix = (lis_prefix){.address.family = is_ipv4 ? LIS_IPV4 : LIS_IPV6};
    const char *fault = NULL;
    while (fault == NULL && rest.length > 0) {
        fault = (is_ipv4 ? add_octet : add_nibble)(prefix, take_last_label(&rest));
    }
    return fault;
}
