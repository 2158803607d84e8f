/* Addresses to listen on, and their sockets. The caller closes the sockets. */
#ifndef LISFIND_HTTP_ENDPOINT_H
#define LISFIND_HTTP_ENDPOINT_H

#include <lisfind.h>
#include <sys/socket.h>

enum { HTTP_MAX_ENDPOINTS = 16, HTTP_ENDPOINT_TEXT_SIZE = LIS_ADDRESS_TEXT_SIZE + 8 };

typedef struct http_endpoint {
    struct sockaddr_storage address;
    socklen_t length;
    bool admin;
    bool ipv6_only; /* [::] takes IPv4 too, unless an IPv4 endpoint has the same port */
} http_endpoint;

typedef struct http_endpoints {
    http_endpoint items[HTTP_MAX_ENDPOINTS];
    size_t count;
} http_endpoints;

/* Reads HOST:PORT. The host is an IP address, in brackets for IPv6, or localhost. */
bool http_endpoints_add(http_endpoints *endpoints, const char *text, bool admin, lis_error *error);
/* Opens `count` listening sockets, among which the kernel spreads connections, or none. Fails if
 * anything else listens there. Fills in the port if it was 0. */
bool http_endpoint_listen(http_endpoint *endpoint, int *sockets, size_t count, lis_error *error);
void http_endpoint_format(const http_endpoint *endpoint, char text[HTTP_ENDPOINT_TEXT_SIZE]);

/* An IPv4 client of an IPv6 socket comes out as IPv4. */
lis_address http_address_of(const struct sockaddr_storage *address);
bool http_is_loopback(const lis_address *address);

#endif
