#include "device/network/resolve.h"

#include <ares.h>
#include <poll.h>
#include <string.h>
#include <uv.h>

#include "device/network/exchange.h"

enum { RETRY_MS = 250, POLL_MS = 20 };

typedef struct resolution {
    device_host host;
    bool is_done;
} resolution;

static void on_addresses(void *context, int status, int timeouts, struct ares_addrinfo *found)
{
    (void)status, (void)timeouts;
    resolution *self = context;
    self->is_done = true;
    if (found == NULL) {
        return;
    }
    for (const struct ares_addrinfo_node *node = found->nodes; node != NULL; node = node->ai_next) {
        lis_address *slot = &self->host.addresses[node->ai_family == AF_INET6];
        if (slot->family == 0) {
            *slot = device_address_from(node->ai_addr);
        }
    }
    ares_freeaddrinfo(found);
}

static bool use_resolvers_of(lis_core *core, ares_channel channel)
{
    lis_stats stats;
    lis_core_stats(core, &stats);
    char list[sizeof stats.resolvers];
    char *end = list;
    for (size_t i = 0; i < stats.resolver_count; i++) {
        if (!stats.resolvers[i].is_private) {
            end = stpcpy(stpcpy(end, end > list ? "," : ""), stats.resolvers[i].address);
        }
    }
    return end > list && ares_set_servers_ports_csv(channel, list) == ARES_SUCCESS;
}

static void serve_sockets(ares_channel channel)
{
    ares_socket_t sockets[ARES_GETSOCK_MAXNUM];
    struct pollfd ready[ARES_GETSOCK_MAXNUM];
    unsigned wanted = (unsigned)ares_getsock(channel, sockets, ARES_GETSOCK_MAXNUM);
    nfds_t count = 0;
    for (; count < ARES_GETSOCK_MAXNUM && (wanted >> count & 1); count++) {
        bool writes = wanted >> (count + ARES_GETSOCK_MAXNUM) & 1;
        ready[count] = (struct pollfd){sockets[count], writes ? POLLIN | POLLOUT : POLLIN, 0};
    }
    poll(ready, count, POLL_MS);
    for (nfds_t i = 0; i < count; i++) {
        ares_process_fd(channel, ready[i].revents & ~POLLOUT ? ready[i].fd : ARES_SOCKET_BAD,
                        ready[i].revents & POLLOUT ? ready[i].fd : ARES_SOCKET_BAD);
    }
}

device_host device_resolve(lis_core *core, const char *name, uint32_t timeout_ms)
{
    resolution self = {0};
    char files_then_dns[] = "fb";
    struct ares_options options = {.timeout = RETRY_MS, .tries = 8, .lookups = files_then_dns};
    ares_channel channel = NULL;
    if (ares_init_options(&channel, &options,
                          ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_LOOKUPS) != ARES_SUCCESS) {
        return self.host;
    }
    if (use_resolvers_of(core, channel)) {
        struct ares_addrinfo_hints hints = {.ai_family = AF_UNSPEC, .ai_flags = ARES_AI_NOSORT};
        ares_getaddrinfo(channel, name, NULL, &hints, on_addresses, &self);
        for (uint64_t start = uv_hrtime();
             !self.is_done && device_elapsed_ms(start) < timeout_ms;) {
            serve_sockets(channel);
        }
    }
    ares_destroy(channel);
    return self.host;
}
