#include "held/network/host_servers.h"

#include "address/socket.h"

#include <net/if.h>
#include <stdio.h>
#include <sys/uio.h>
#include <unistd.h>

#if ARES_VERSION >= 0x011a00

static void append_scope(char *text, uint32_t scope)
{
    char name[IF_NAMESIZE];
    if (scope != 0 && if_indextoname(scope, name) != NULL) {
        sprintf(text + strlen(text), "%%%s", name);
    }
}

static void use_scopes(struct host_servers *servers, ares_channel channel)
{
    (void)servers, (void)channel;
}

#else

/* Before 1.26, c-ares cannot be told a link-local resolver's interface. So we make its socket calls
 * ourselves, and add the interface on connecting. */

static void append_scope(const char *text, uint32_t scope)
{
    (void)text, (void)scope;
}

static ares_socket_t open_socket(int family, int type, int protocol, void *context)
{
    (void)context;
    return socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
}

static int close_socket(ares_socket_t socket, void *context)
{
    (void)context;
    return close(socket);
}

static int connect_in_scope(ares_socket_t socket, const struct sockaddr *to, ares_socklen_t length,
                            void *context)
{
    const struct host_servers *servers = context;
    const lis_address address = address_of_socket(to);
    uint32_t scope = 0;
    for (size_t i = 0; i < servers->count && scope == 0; i++) {
        if (memcmp(servers->items[i].address.bytes, address.bytes, sizeof address.bytes) == 0) {
            scope = servers->items[i].scope;
        }
    }
    const union socket_address scoped = socket_address_of(&address, scope);
    return connect(socket, &scoped.any, length);
}

static ares_ssize_t receive(ares_socket_t socket, void *buffer, size_t size, int flags,
                            struct sockaddr *from, ares_socklen_t *from_length, void *context)
{
    (void)context;
    return recvfrom(socket, buffer, size, flags, from, from_length);
}

static ares_ssize_t send_pieces(ares_socket_t socket, const struct iovec *pieces, int count,
                                void *context)
{
    (void)context;
    return writev(socket, pieces, count);
}

static void use_scopes(struct host_servers *servers, ares_channel channel)
{
    static const struct ares_socket_functions functions = {open_socket, close_socket,
                                                           connect_in_scope, receive, send_pieces};
    ares_set_socket_functions(channel, &functions, servers);
}

#endif

enum { FIRST_ORDINARY_RANK = 2, RANK_COUNT = 4 };

static unsigned rank_of(const lis_resolver_info *resolver)
{
    return (resolver->is_private ? 0 : FIRST_ORDINARY_RANK) + (resolver->up ? 0 : 1);
}

bool host_servers_use(struct host_servers *servers, ares_channel channel, lis_core *core,
                      bool for_private_device)
{
    servers->count = lis_core_resolvers(core, servers->items);
    char list[(sizeof ",[]:65535%" + LIS_ADDRESS_TEXT_SIZE + IF_NAMESIZE) * 2 * LIS_MAX_RESOLVERS] =
        "";
    for (unsigned rank = for_private_device ? 0 : FIRST_ORDINARY_RANK; rank < RANK_COUNT; rank++) {
        for (size_t i = 0; i < servers->count; i++) {
            const lis_resolver_info *resolver = &servers->items[i];
            if (rank_of(resolver) != rank) {
                continue;
            }
            char host[LIS_ADDRESS_TEXT_SIZE];
            lis_address_format(&resolver->address, host);
            sprintf(list + strlen(list),
                    resolver->address.family == LIS_IPV6 ? ",[%s]:%u" : ",%s:%u", host,
                    resolver->address.port);
            append_scope(list, resolver->scope);
        }
    }
    use_scopes(servers, channel);
    return list[0] != '\0' && ares_set_servers_ports_csv(channel, list + 1) == ARES_SUCCESS;
}
