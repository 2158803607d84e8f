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

static bool is_usable_host(lis_host_port *parts)
{
    if (parts->in_brackets) {
        lis_address address;
        return address_parse_bare(parts->host, &address) == LIS_REASON_NONE &&
               address.family == LIS_IPV6;
    }
    text_take_suffix(&parts->host, TEXT("."));
    return parts->host.length > 0 && text_find(parts->host, "[]@:") == parts->host.length;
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
    /* A URI may have a colon and no port (RFC 3986 section 3.2.3). */
    const bool has_empty_port = text_take_suffix(&authority, TEXT(":"));
    lis_host_port split;
    const bool has_usable_port = lis_host_port_split(authority.data, authority.length, &split) &&
                                 !(has_empty_port && split.has_port);
    if (!is_usable_host(&split)) {
        return "the URI has no usable host";
    }
    parts->host = split.host;
    return has_usable_port ? NULL : "the URI has an unusable port";
}

const char *lis_uri_fault(const char *uri, size_t length)
{
    struct uri_parts parts;
    return uri_split((lis_text){uri, length}, &parts);
}
