#include "held/network/host_lookup.h"

#include "address/parse.h"
#include "address/socket.h"
#include "base/text.h"
#include "held/network/host_servers.h"
#include "held/network/watch.h"

#include <stdlib.h>
#include <string.h>

enum {
    FIRST_TRY_MS = 200, /* then the next resolver; c-ares doubles it on each round */
    TRIES = 4,
    OTHER_FAMILY_WAIT_MS = 50 /* RFC 8305 section 3 */
};

enum { IPV6_FAMILY, IPV4_FAMILY };

struct host_lookup {
    uv_timer_t timer;
    struct held_watches watches;
    ares_channel channel; /* NULL when the name needs no search */
    struct host_servers servers;
    unsigned families_left;
    uint64_t early_answer_at; /* these two are on the loop's clock; NEVER when not set */
    uint64_t give_up_at;
    struct host_answer answer;
    host_lookup_fn on_answer;
    void *context;
};

#define NEVER UINT64_MAX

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
    const uint64_t due =
        search->early_answer_at < search->give_up_at ? search->early_answer_at : search->give_up_at;
    if (due < now + wait_ms) {
        wait_ms = due > now ? due - now : 0;
    }
    uv_timer_start(&search->timer, on_timer, wait_ms, 0);
}

static void process(struct host_lookup *search, ares_socket_t readable, ares_socket_t writable)
{
    if (search->families_left > 0) {
        ares_process_fd(search->channel, readable, writable);
    }
    const uint64_t now = uv_now(search->timer.loop);
    if (search->families_left == 0 || now >= search->give_up_at) {
        search->answer.is_last = true;
        host_lookup_cancel(search); /* its memory stays until the timer has closed */
        search->on_answer(search->context, &search->answer);
        return;
    }
    const bool is_early_answer_due = now >= search->early_answer_at;
    if (is_early_answer_due) {
        search->early_answer_at = NEVER;
    }
    schedule(search);
    if (is_early_answer_due) {
        search->on_answer(search->context, &search->answer);
    }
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

static uint32_t least_ttl(uint32_t ttl, int other)
{
    return other <= 0 ? 0 : (uint32_t)other < ttl ? (uint32_t)other : ttl;
}

static void take_addresses(struct host_family *family, const struct ares_addrinfo *found)
{
    uint32_t ttl = UINT32_MAX;
    for (const struct ares_addrinfo_cname *alias = found->cnames; alias; alias = alias->next) {
        ttl = least_ttl(ttl, alias->ttl);
    }
    for (const struct ares_addrinfo_node *node = found->nodes;
         node != NULL && family->count < MAX_FAMILY_ADDRESSES; node = node->ai_next) {
        family->addresses[family->count++] = address_of_socket(node->ai_addr);
        ttl = least_ttl(ttl, node->ai_ttl);
        family->ttl = ttl;
    }
}

static void on_family(struct host_lookup *search, struct host_family *family, int status,
                      struct ares_addrinfo *found)
{
    search->families_left--;
    family->answered = status == ARES_SUCCESS || status == ARES_ENOTFOUND || status == ARES_ENODATA;
    if (!family->answered) {
        search->answer.fault = "DNS gave no answer for its host";
    }
    if (found != NULL) {
        take_addresses(family, found);
        ares_freeaddrinfo(found);
    }
    if (family->count > 0) {
        search->early_answer_at = uv_now(search->timer.loop) + OTHER_FAMILY_WAIT_MS;
    }
}

static void on_ipv6(void *context, int status, int timeouts, struct ares_addrinfo *found)
{
    (void)timeouts;
    struct host_lookup *search = context;
    on_family(search, &search->answer.families[IPV6_FAMILY], status, found);
}

static void on_ipv4(void *context, int status, int timeouts, struct ares_addrinfo *found)
{
    (void)timeouts;
    struct host_lookup *search = context;
    on_family(search, &search->answer.families[IPV4_FAMILY], status, found);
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
    int given = ARES_OPT_FLAGS | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_NDOTS |
                ARES_OPT_DOMAINS | ARES_OPT_LOOKUPS | ARES_OPT_NOROTATE | ARES_OPT_SOCK_STATE_CB;
#ifdef ARES_OPT_QUERY_CACHE
    given |= ARES_OPT_QUERY_CACHE; /* with a qcache_max_ttl of 0, which turns its cache off */
#endif
    return ares_init_options(&search->channel, &options, given) == ARES_SUCCESS;
}

static void ask(struct host_lookup *search, lis_core *core,
                const struct host_lookup_options *options)
{
    if (!host_servers_use(&search->servers, search->channel, core, options->for_private_device)) {
        search->answer.fault = "there is no resolver to ask for its host";
        return;
    }
    if (options->timeout_ms != 0) {
        search->give_up_at = uv_now(search->timer.loop) + options->timeout_ms;
    }
    /* Asked apart, so that a server that ignores one type does not hold up the other. */
    search->families_left = HOST_FAMILIES;
    struct ares_addrinfo_hints hints = {.ai_family = AF_INET6, .ai_flags = ARES_AI_NOSORT};
    ares_getaddrinfo(search->channel, options->name, NULL, &hints, on_ipv6, search);
    hints.ai_family = AF_INET;
    ares_getaddrinfo(search->channel, options->name, NULL, &hints, on_ipv4, search);
}

static void answer_with(struct host_answer *answer, lis_address address)
{
    answer->families[IPV6_FAMILY].answered = answer->families[IPV4_FAMILY].answered = true;
    answer->families[address.family == LIS_IPV6 ? IPV6_FAMILY : IPV4_FAMILY] =
        (struct host_family){true, UINT32_MAX, 1, {address}};
}

static bool needs_no_search(const char *name, struct host_answer *answer)
{
    lis_text bare = text_of(name);
    /* RFC 6761 section 6.3. c-ares 1.18 agrees, but leaks memory on this name. */
    if (text_equals_ignoring_case(bare, TEXT("localhost"))) {
        answer_with(answer, (lis_address){{127, 0, 0, 1}, LIS_IPV4, 0});
        answer_with(answer, (lis_address){{[15] = 1}, LIS_IPV6, 0});
        return true;
    }
    text_take_prefix(&bare, TEXT("["));
    text_take_suffix(&bare, TEXT("]"));
    lis_address address;
    if (address_parse_bare(bare, &address) != LIS_REASON_NONE) {
        return false;
    }
    answer_with(answer, address);
    return true;
}

struct host_lookup *host_lookup_start(uv_loop_t *loop, lis_core *core,
                                      const struct host_lookup_options *options,
                                      host_lookup_fn on_answer, void *context)
{
    struct host_lookup *search = calloc(1, sizeof *search);
    if (search == NULL ||
        !(needs_no_search(options->name, &search->answer) || open_channel(search))) {
        free(search);
        return NULL;
    }
    held_watches_init(&search->watches, loop, on_socket_ready);
    search->watches.in_background = options->in_background;
    uv_update_time(loop);
    uv_timer_init(loop, &search->timer);
    if (options->in_background) {
        uv_unref((uv_handle_t *)&search->timer);
    }
    search->timer.data = search;
    search->early_answer_at = search->give_up_at = NEVER;
    search->answer.fault = "its host has no address";
    search->on_answer = on_answer;
    search->context = context;
    if (search->channel != NULL) {
        ask(search, core, options);
    }
    schedule(search);
    return search;
}
