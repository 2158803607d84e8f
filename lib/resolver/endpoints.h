/* Resolvers as an operator names them. */
#ifndef LIS_RESOLVER_ENDPOINTS_H
#define LIS_RESOLVER_ENDPOINTS_H

#include "resolver/resolvers.h"

#include <netinet/in.h>

union socket_address {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

/* Each is HOST[:PORT] or "system". Blocks to resolve a host name. */
bool endpoints_read(lis_strings texts, struct endpoints *endpoints, lis_error *error);

socklen_t endpoint_to_socket_address(const struct endpoint *endpoint,
                                     union socket_address *address);

#endif
