#include "naptr/uri.h"

#include "address/parse.h"
#include "base/text.h"

static const char *character_fault(lis_text uri)
{
    for (size_t i = 0; i < uri.length; i++) {
        char c = uri.data[i];
        if (c == '%') {
            if (i + 2 >= uri.length || ascii_hex_value(uri.data[i + 1]) < 0 ||
                ascii_hex_value(uri.data[i + 2]) < 0) {
                return "the URI has a % without two hex digits after it";
            }
        } else if (!ascii_is_alphanumeric(c) && !ascii_is_one_of(c, "-._~:/?#[]@!$&'()*+,;=")) {
            return "the URI has a character that URIs do not allow";
        }
    }
    return NULL;
}

/* Splits HOST[:PORT], leaving what follows the host. */
static bool take_host(lis_text *authority, lis_text *host)
{
    if (text_take_prefix(authority, TEXT("["))) {
        bool closed = text_find(*authority, "]") < authority->length;
        *host = text_take_field(authority, "]");
        lis_address address;
        return closed && address_parse_bare(*host, &address) == LIS_REASON_NONE &&
               address.family == LIS_IPV6;
    }
    *host = text_before(*authority, text_find(*authority, ":"));
    *authority = text_from(*authority, host->length);
    text_take_suffix(host, TEXT("."));
    return host->length > 0 && text_find(*host, "[]@") == host->length;
}

const char *uri_split(lis_text uri, struct uri_parts *parts)
{
    lis_text rest = uri;
    parts->is_https = text_take_prefix(&rest, TEXT("https://"));
    if (!parts->is_https && !text_take_prefix(&rest, TEXT("http://"))) {
        return "the URI does not start with https:// or http://";
    }
    const char *fault = character_fault(uri);
    if (fault != NULL) {
        return fault;
    }

    lis_text authority = text_before(rest, text_find(rest, "/?#"));
    if (text_find(authority, "@") < authority.length) {
        text_take_field(&authority, "@");
    }
    if (!take_host(&authority, &parts->host)) {
        return "the URI has no usable host";
    }
    unsigned port = 0;
    if (authority.length > 0 &&
        (!text_take_prefix(&authority, TEXT(":")) ||
         (authority.length > 0 && !text_to_number(authority, UINT16_MAX, &port)))) {
        return "the URI has an unusable port";
    }
    return NULL;
}

const char *lis_uri_fault(const char *uri, size_t length)
{
    struct uri_parts parts;
    return uri_split((lis_text){uri, length}, &parts);
}
