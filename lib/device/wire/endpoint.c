#include "device/wire/endpoint.h"

#include <arpa/inet.h>
#include <string.h>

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
    lis_host_port parts;
    if (!lis_host_port_split(text, length, &parts) || (parts.has_port && parts.port == 0)) {
        return false;
    }
    endpoint->port = parts.port;
    return read_host(parts.host.data, parts.host.length, endpoint) &&
           (!parts.in_brackets || endpoint->address.family == LIS_IPV6);
}

bool device_endpoint_of_uri(const char *uri, device_endpoint *endpoint)
{
    if (lis_uri_fault(uri, strlen(uri)) != NULL) {
        return false;
    }
    const char *authority = strchr(uri, ':') + strlen("://");
    return device_endpoint_parse(authority, strcspn(authority, "/?#"), endpoint);
}
