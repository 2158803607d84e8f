#include "held/network/host_lookup.h"

#include "address/parse.h"
#include "address/socket.h"
#include "base/text.h"
#include "held/network/watch.h"

#include <ares.h>
#include <stdlib.h>
#include <string.h>

enum {
    FIRST_TRY_MS = 200, /* then the next resolver; c-ares doubles it on each round */
    TRIES = 4,
    OTHER_FAMILY_WAIT_MS = 50, /* RFC 8305 section 3 */
    MAX_SERVERS = 2 * LIS_MAX_RESOLVERS
};

struct host_lookup {
    uv_timer_t timer;
    struct held_watches watches;
    ares_channel channel; /* NULL when the name needs no search */
    unsigned families_left;
    uint64_t settle_at; /* loop time at which to make do with what has come; 0: none */
    struct host_addresses host;
    host_lookup_fn on_host;
    void *context;
};

static void free_search(uv_handle_t *timer)
{
    free(timer->data);
}

void host_lookup_cancel(struct host_lookup *search)
{
    ares_destroy(search->channel);
    uv_close((uv_handle_t *)&search->timer, free_search);
}

static void on_timer(uv_timer_t *timer);

static void schedule(struct host_lookup *search)
{
    uint64_t wait_ms = 0;
    struct timeval wait;
    if (search->families_left > 0 && ares_timeout(search->channel, NULL, &wait) != NULL) {
        wait_ms = (uint64_t)wait.tv_sec * 1000 + (uint64_t)wait.tv_usec / 1000 + 1;
    }
    uint64_t now = uv_now(search->timer.loop);
    if (search->settle_at != 0 && search->settle_at < now + wait_ms) {
        wait_ms = search->settle_at > now ? search->settle_at - now : 0;
    }
    uv_timer_start(&search->timer, on_timer, wait_ms, 0);
}

static void process(struct host_lookup *search, ares_socket_t readable, ares_socket_t writable)
{
    if (search->families_left > 0) {
        ares_process_fd(search->channel, readable, writable);
    }
    bool settled = search->settle_at != 0 && search->settle_at <= uv_now(search->timer.loop);
    if (search->families_left > 0 && !settled) {
        schedule(search);
        return;
    }
    host_lookup_cancel(search); /* its memory stays until the timer has closed */
    search->on_host(search->context, &search->host);
}

static void on_timer(uv_timer_t *timer)
{
    process(timer->data, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
}

static void on_socket_ready(struct held_watches *watches, int socket, int events)
{
    process(CONTAINER_OF(watches, struct host_lookup, watches),
            events & UV_READABLE ? socket : ARES_SOCKET_BAD,
            events & UV_WRITABLE ? socket : ARES_SOCKET_BAD);
}

static void on_socket_state(void *context, ares_socket_t socket, int readable, int writable)
{
    held_watches_set(context, socket, (readable ? UV_READABLE : 0) | (writable ? UV_WRITABLE : 0));
}

static void on_family(void *context, int status, int timeouts, struct ares_addrinfo *found)
{
    (void)timeouts;
    struct host_lookup *search = context;
    struct host_addresses *host = &search->host;
    search->families_left--;
    if (status != ARES_SUCCESS && status != ARES_ENOTFOUND && status != ARES_ENODATA) {
        host->fault = "DNS gave no answer for its host";
    }
    if (found == NULL) {
        return;
    }
    const size_t most = host->count + HELD_MAX_HOST_ADDRESSES / 2;
    for (const struct ares_addrinfo_node *node = found->nodes; node != NULL && host->count < most;
         node = node->ai_next) {
        host->addresses[host->count++] = address_of_socket(node->ai_addr);
        search->settle_at = uv_now(search->timer.loop) + OTHER_FAMILY_WAIT_MS;
    }
    ares_freeaddrinfo(found);
}

/* Lower is asked sooner: private resolvers before ordinary ones, and within each those that are up.
 */
static unsigned rank_of(const lis_resolver_info *resolver)
{
    return (resolver->is_private ? 0 : 2) + (resolver->up ? 0 : 1);
}

static bool use_resolvers_of(ares_channel channel, lis_core *core, bool for_private_device)
{
    lis_resolver_info resolvers[MAX_SERVERS];
    const size_t resolver_count = lis_core_resolvers(core, resolvers);
    struct ares_addr_port_node servers[MAX_SERVERS];
    size_t count = 0;
    for (unsigned rank = for_private_device ? 0 : 2; rank < 4; rank++) {
        for (size_t i = 0; i < resolver_count; i++) {
            const lis_address *address = &resolvers[i].address;
            if (rank_of(&resolvers[i]) != rank) {
                continue;
            }
            servers[count] = (struct ares_addr_port_node){
                .family = address->family == LIS_IPV4 ? AF_INET : AF_INET6,
                .udp_port = address->port,
                .tcp_port = address->port,
            };
            memcpy(&servers[count].addr, address->bytes, sizeof address->bytes);
            if (count > 0) {
                servers[count - 1].next = &servers[count];
            }
            count++;
        }
    }
    return count > 0 && ares_set_servers_ports(channel, servers) == ARES_SUCCESS;
}

static bool open_channel(struct host_lookup *search)
{
    char file_then_dns[] = "fb";
    /* No search domains: a host in a published URI is absolute. */
    struct ares_options options = {
        .flags = ARES_FLAG_NOSEARCH | ARES_FLAG_NOALIASES,
        .timeout = FIRST_TRY_MS,
        .tries = TRIES,
        .lookups = file_then_dns,
        .sock_state_cb = on_socket_state,
        .sock_state_cb_data = &search->watches,
    };
    return ares_init_options(&search->channel, &options,
                             ARES_OPT_FLAGS | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_NDOTS |
                                 ARES_OPT_DOMAINS | ARES_OPT_LOOKUPS | ARES_OPT_NOROTATE |
                                 ARES_OPT_SOCK_STATE_CB) == ARES_SUCCESS;
}

static void ask(struct host_lookup *search, lis_core *core,
                const struct host_lookup_options *question)
{
    if (!use_resolvers_of(search->channel, core, question->for_private_device)) {
        search->host.fault = "there is no resolver to ask for its host";
        return;
    }
    search->host.fault = "its host has no address";
    if (question->timeout_ms != 0) {
        search->settle_at = uv_now(search->timer.loop) + question->timeout_ms;
    }
    /* Asked apart, so that a server that ignores one type does not hold up the other. */
    search->families_left = 2;
    struct ares_addrinfo_hints hints = {.ai_family = AF_INET6, .ai_flags = ARES_AI_NOSORT};
    ares_getaddrinfo(search->channel, question->name, NULL, &hints, on_family, search);
    hints.ai_family = AF_INET;
    ares_getaddrinfo(search->channel, question->name, NULL, &hints, on_family, search);
}

static bool needs_no_search(const char *name, struct host_addresses *host)
{
    lis_text bare = text_of(name);
    /* RFC 6761 section 6.3. c-ares 1.18 agrees, but leaks memory on this name. */
    if (text_equals_ignoring_case(bare, TEXT("localhost"))) {
        *host = (struct host_addresses){
            {{{127, 0, 0, 1}, LIS_IPV4, 0}, {{[15] = 1}, LIS_IPV6, 0}}, 2, NULL};
        return true;
    }
    text_take_prefix(&bare, TEXT("["));
    text_take_suffix(&bare, TEXT("]"));
    host->count = address_parse_bare(bare, &host->addresses[0]) == LIS_REASON_NONE;
    return host->count > 0;
}

struct host_lookup *host_lookup_start(uv_loop_t *loop, lis_core *core,
                                      const struct host_lookup_options *question,
                                      host_lookup_fn on_host, void *context)
{
    struct host_lookup *search = calloc(1, sizeof *search);
    if (search == NULL ||
        !(needs_no_search(question->name, &search->host) || open_channel(search))) {
        free(search);
        return NULL;
    }
    held_watches_init(&search->watches, loop, on_socket_ready);
    uv_update_time(loop);
    uv_timer_init(loop, &search->timer);
    search->timer.data = search;
    search->on_host = on_host;
    search->context = context;
    if (search->channel != NULL) {
        ask(search, core, question);
    }
    schedule(search);
    return search;
}
