#include "resolver/endpoints.h"

#include "address/parse.h"
#include "address/socket.h"
#include "base/error.h"
#include "base/text.h"

#include <sys/select.h> /* ares.h needs it first */

#include <ares.h>
#include <netdb.h>

enum { DNS_PORT = 53 };

static void add(struct endpoints *endpoints, int family, const void *bytes, unsigned port,
                uint32_t scope)
{
    if (endpoints->count < LIS_MAX_RESOLVERS) {
        struct endpoint *endpoint = &endpoints->items[endpoints->count++];
        *endpoint = (struct endpoint){
            {.family = family == AF_INET ? LIS_IPV4 : LIS_IPV6, .port = (uint16_t)port}, scope};
        memcpy(endpoint->address.bytes, bytes, family_width(endpoint->address.family) / 8);
    }
}

static bool add_system_resolvers(struct endpoints *endpoints, lis_error *error)
{
    ares_channel channel;
    struct ares_addr_port_node *servers = NULL;
    int status = ares_init(&channel);
    if (status == ARES_SUCCESS) {
        status = ares_get_servers_ports(channel, &servers);
        ares_destroy(channel);
    }
    if (servers == NULL) {
        error_set(error, "cannot read the system's resolvers: %s",
                  status == ARES_SUCCESS ? "there are none" : ares_strerror(status));
        return false;
    }
    for (const struct ares_addr_port_node *server = servers; server; server = server->next) {
        add(endpoints, server->family, &server->addr,
            server->udp_port != 0 ? (unsigned)server->udp_port : DNS_PORT, 0);
    }
    ares_free_data(servers);
    return true;
}

static bool add_host(struct endpoints *endpoints, const char *text, lis_error *error)
{
    lis_address address;
    uint8_t wire[WIRE_NAME_SIZE];
    char name[WIRE_NAME_SIZE + 1] = "";
    lis_host_port parts;
    const bool split = lis_host_port_split(text, strlen(text), &parts) &&
                       (parts.port != 0 || !parts.has_port) && parts.host.length < sizeof name;
    const lis_text host = parts.host;
    const unsigned port = parts.has_port ? parts.port : DNS_PORT;
    const bool numeric = split && address_parse_bare(text_before(host, text_find(host, "%")),
                                                     &address) == LIS_REASON_NONE;
    if (!numeric && (!split || wire_of_domain(host, wire) == 0)) {
        error_set(error, "the resolver \"%s\" is not HOST or HOST:PORT", text);
        return false;
    }
    memcpy(name, host.data, host.length);

    const struct addrinfo hints = {.ai_socktype = SOCK_DGRAM,
                                   .ai_flags = numeric ? AI_NUMERICHOST : 0};
    struct addrinfo *found;
    const int status = getaddrinfo(name, NULL, &hints, &found);
    if (status != 0) {
        error_set(error, "the resolver \"%s\": %s", text, gai_strerror(status));
        return false;
    }
    for (const struct addrinfo *each = found; each != NULL; each = each->ai_next) {
        union socket_address socket = {0};
        memcpy(&socket, each->ai_addr, least(each->ai_addrlen, sizeof socket));
        if (each->ai_family == AF_INET) {
            add(endpoints, AF_INET, &socket.ipv4.sin_addr, port, 0);
        } else {
            add(endpoints, AF_INET6, &socket.ipv6.sin6_addr, port, socket.ipv6.sin6_scope_id);
        }
    }
    freeaddrinfo(found);
    return true;
}

bool endpoints_read(lis_strings texts, struct endpoints *endpoints, lis_error *error)
{
    endpoints->count = 0;
    for (size_t i = 0; i < texts.count; i++) {
        if (endpoints->count == LIS_MAX_RESOLVERS) {
            error_set(error, "there are more than %d resolvers", LIS_MAX_RESOLVERS);
            return false;
        }
        if (strcmp(texts.items[i], "system") == 0 ? !add_system_resolvers(endpoints, error)
                                                  : !add_host(endpoints, texts.items[i], error)) {
            return false;
        }
    }
    return true;
}
