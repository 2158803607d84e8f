#include "http/endpoint.h"

#include "http/text.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

lis_address http_address_of(const struct sockaddr_storage *address)
{
    lis_address result = {.family = LIS_IPV4};
    if (address->ss_family == AF_INET) {
        const struct sockaddr_in *ipv4 = (const struct sockaddr_in *)address;
        memcpy(result.bytes, &ipv4->sin_addr, 4);
        result.port = ntohs(ipv4->sin_port);
        return result;
    }
    const struct sockaddr_in6 *ipv6 = (const struct sockaddr_in6 *)address;
    result.port = ntohs(ipv6->sin6_port);
    if (IN6_IS_ADDR_V4MAPPED(&ipv6->sin6_addr)) {
        memcpy(result.bytes, ipv6->sin6_addr.s6_addr + 12, 4);
    } else {
        result.family = LIS_IPV6;
        memcpy(result.bytes, &ipv6->sin6_addr, 16);
    }
    return result;
}

bool http_is_loopback(const lis_address *address)
{
    return address->family == LIS_IPV4 ? address->bytes[0] == 127
                                       : memcmp(address->bytes, &in6addr_loopback, 16) == 0;
}

void http_endpoint_format(const http_endpoint *endpoint, char text[HTTP_ENDPOINT_TEXT_SIZE])
{
    lis_address address = http_address_of(&endpoint->address);
    char host[LIS_ADDRESS_TEXT_SIZE];
    lis_address_format(&address, host);
    snprintf(text, HTTP_ENDPOINT_TEXT_SIZE, address.family == LIS_IPV6 ? "[%s]:%u" : "%s:%u", host,
             address.port);
}

static bool parse(const char *text, http_endpoint *endpoint)
{
    lis_host_port parts;
    if (!lis_host_port_split(text, strlen(text), &parts) || !parts.has_port) {
        return false;
    }
    const bool ipv6 = parts.in_brackets;
    const lis_text name =
        http_text_is(parts.host, "localhost") ? http_text("127.0.0.1") : parts.host;
    char port[sizeof "65535"];
    snprintf(port, sizeof port, "%u", parts.port);
    char host[NI_MAXHOST];
    snprintf(host, sizeof host, "%.*s", (int)name.length, name.data);
    const struct addrinfo hints = {.ai_family = ipv6 ? AF_INET6 : AF_INET,
                                   .ai_socktype = SOCK_STREAM,
                                   .ai_flags = AI_NUMERICHOST | AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    if (getaddrinfo(host, port, &hints, &found) != 0) {
        return false;
    }
    memcpy(&endpoint->address, found->ai_addr, found->ai_addrlen);
    endpoint->length = found->ai_addrlen;
    freeaddrinfo(found);
    return true;
}

bool http_endpoints_add(http_endpoints *endpoints, const char *text, bool admin, lis_error *error)
{
    http_endpoint added = {.admin = admin};
    if (!parse(text, &added)) {
        return fault(error,
                     "cannot use --%slisten %s: give an IP address and a port, such as "
                     "127.0.0.1:7216 or [::1]:7216",
                     admin ? "admin-" : "", text);
    }
    if (endpoints->count == HTTP_MAX_ENDPOINTS) {
        return fault(error, "more than %d addresses to listen on", HTTP_MAX_ENDPOINTS);
    }
    for (size_t i = 0; i < endpoints->count; i++) {
        http_endpoint *other = &endpoints->items[i];
        if (other->address.ss_family != added.address.ss_family &&
            http_address_of(&other->address).port == http_address_of(&added.address).port) {
            (added.address.ss_family == AF_INET6 ? &added : other)->ipv6_only = true;
        }
    }
    endpoints->items[endpoints->count++] = added;
    return true;
}

static bool set_option(int descriptor, int level, int option, int value)
{
    return setsockopt(descriptor, level, option, &value, sizeof value) == 0;
}

/* -1 with errno on failure. Accepted sockets inherit TCP_NODELAY, which h2o never sets. */
static int bound_socket(http_endpoint *endpoint, bool shared)
{
    struct sockaddr *address = (struct sockaddr *)&endpoint->address;
    int descriptor = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor < 0) {
        return -1;
    }
    if (set_option(descriptor, SOL_SOCKET, SO_REUSEADDR, 1) &&
        set_option(descriptor, SOL_SOCKET, SO_REUSEPORT, shared) &&
        set_option(descriptor, IPPROTO_TCP, TCP_NODELAY, 1) &&
        (address->sa_family != AF_INET6 ||
         set_option(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, endpoint->ipv6_only)) &&
        bind(descriptor, address, endpoint->length) == 0 &&
        getsockname(descriptor, address, &endpoint->length) == 0) {
        return descriptor;
    }
    int cause = errno;
    close(descriptor);
    errno = cause;
    return -1;
}

bool http_endpoint_listen(http_endpoint *endpoint, int *sockets, size_t count, lis_error *error)
{
    /* SO_REUSEPORT alone would quietly share the port with another server. This socket cannot, and
     * as it never listens, it is not in the way of ours. */
    int probe = bound_socket(endpoint, false);
    size_t opened = 0;
    bool sound = probe >= 0;
    while (sound && opened < count) {
        int descriptor = bound_socket(endpoint, count > 1);
        if (descriptor >= 0) {
            sockets[opened++] = descriptor;
        }
        sound = descriptor >= 0 && listen(descriptor, SOMAXCONN) == 0;
    }
    if (!sound) {
        const char *cause = strerror(errno);
        char name[HTTP_ENDPOINT_TEXT_SIZE];
        http_endpoint_format(endpoint, name);
        fault(error, "cannot listen on %s: %s", name, cause);
        while (opened > 0) {
            close(sockets[--opened]);
        }
    }
    if (probe >= 0) {
        close(probe);
    }
    return sound;
}
