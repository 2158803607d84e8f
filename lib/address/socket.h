/* Addresses in the form that the socket calls take and give. */
#ifndef LIS_ADDRESS_SOCKET_H
#define LIS_ADDRESS_SOCKET_H

#include "lisfind.h"

#include <netinet/in.h>
#include <string.h>

union socket_address {
    struct sockaddr_in6 ipv6; /* the largest is first, so that {0} clears all */
    struct sockaddr_in ipv4;
    struct sockaddr any;
};

/* `scope` is the interface of a link-local IPv6 address. */
static inline union socket_address socket_address_of(const lis_address *address, uint32_t scope)
{
    union socket_address result = {0};
    if (address->family == LIS_IPV4) {
        result.ipv4.sin_family = AF_INET;
        result.ipv4.sin_port = htons(address->port);
        memcpy(&result.ipv4.sin_addr, address->bytes, sizeof result.ipv4.sin_addr);
    } else {
        result.ipv6.sin6_family = AF_INET6;
        result.ipv6.sin6_port = htons(address->port);
        result.ipv6.sin6_scope_id = scope;
        memcpy(&result.ipv6.sin6_addr, address->bytes, sizeof result.ipv6.sin6_addr);
    }
    return result;
}

static inline socklen_t socket_address_length(const union socket_address *address)
{
    return address->any.sa_family == AF_INET ? sizeof address->ipv4 : sizeof address->ipv6;
}

/* Family 0 for anything but IPv4 and IPv6. */
static inline lis_address address_of_socket(const struct sockaddr *socket)
{
    lis_address address = {0};
    union socket_address copy;
    if (socket->sa_family == AF_INET) {
        memcpy(&copy, socket, sizeof copy.ipv4);
        address = (lis_address){.family = LIS_IPV4, .port = ntohs(copy.ipv4.sin_port)};
        memcpy(address.bytes, &copy.ipv4.sin_addr, sizeof copy.ipv4.sin_addr);
    } else if (socket->sa_family == AF_INET6) {
        memcpy(&copy, socket, sizeof copy.ipv6);
        address = (lis_address){.family = LIS_IPV6, .port = ntohs(copy.ipv6.sin6_port)};
        memcpy(address.bytes, &copy.ipv6.sin6_addr, sizeof copy.ipv6.sin6_addr);
    }
    return address;
}

#endif
