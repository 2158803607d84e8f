#include "device/wire/endpoint.h"

#include <arpa/inet.h>
#include <string.h>

#include "base/text.h"

static bool read_port(const char *at, const char *end, uint16_t *port)
{
    unsigned value = 0;
    bool is_number = text_to_number((lis_text){at, (size_t)(end - at)}, UINT16_MAX, &value);
    *port = (uint16_t)value;
    return is_number && value > 0;
}

static bool read_host(const char *text, size_t length, device_endpoint *endpoint)
{
    if (length >= sizeof endpoint->host || memchr(text, '\0', length) != NULL) {
        return false;
    }
    memcpy(endpoint->host, text, length);
    if (inet_pton(AF_INET, endpoint->host, endpoint->address.bytes) == 1) {
        endpoint->address.family = LIS_IPV4;
    } else if (inet_pton(AF_INET6, endpoint->host, endpoint->address.bytes) == 1) {
        endpoint->address.family = LIS_IPV6;
    }
    return endpoint->address.family != 0 || domain_from_text(text, length).state == DOMAIN_PRESENT;
}

bool device_endpoint_parse(const char *text, size_t length, device_endpoint *endpoint)
{
    *endpoint = (device_endpoint){0};
    const char *end = text + length;
    if (length > 0 && text[0] == '[') {
        const char *bracket = memchr(text, ']', length);
        return bracket != NULL && read_host(text + 1, (size_t)(bracket - text - 1), endpoint) &&
               endpoint->address.family == LIS_IPV6 &&
               (bracket + 1 == end ||
                (bracket[1] == ':' && read_port(bracket + 2, end, &endpoint->port)));
    }
    const char *colon = memchr(text, ':', length);
    if (colon == NULL || colon != memrchr(text, ':', length)) {
        return read_host(text, length, endpoint);
    }
    return read_host(text, (size_t)(colon - text), endpoint) &&
           read_port(colon + 1, end, &endpoint->port);
}

bool device_endpoint_of_uri(const char *uri, device_endpoint *endpoint)
{
    if (lis_uri_fault(uri, strlen(uri)) != NULL) {
        return false;
    }
    const char *authority = strchr(uri, ':') + strlen("://");
    return device_endpoint_parse(authority, strcspn(authority, "/?#"), endpoint);
}
