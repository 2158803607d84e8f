#include "held/network/hosts.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <uv.h>

struct known_family {
    struct host_family answer;
    bool is_current; /* from the latest search, and so usable even with a TTL of 0 */
    uint64_t fresh_until;
    uint64_t stale_until;
};

struct held_host {
    struct held_hosts *hosts;
    struct link link;
    struct link users;
    struct host_lookup *search;
    struct known_family families[HOST_FAMILIES];
    const char *fault;
    lis_address favourite;
    bool for_private_device;
    char name[];
};

void held_hosts_init(struct held_hosts *hosts, uv_loop_t *loop, const lis_held *held)
{
    *hosts = (struct held_hosts){.loop = loop, .held = held};
    list_init(&hosts->by_last_use);
}

static void forget(struct held_host *host)
{
    if (host->search != NULL) {
        host_lookup_cancel(host->search);
    }
    list_remove(&host->link);
    host->hosts->count--;
    free(host);
}

void held_hosts_free(struct held_hosts *hosts)
{
    for (struct link *link; (link = list_take_first(&hosts->by_last_use)) != NULL;) {
        forget(CONTAINER_OF(link, struct held_host, link));
    }
}

static void make_room(struct held_hosts *hosts)
{
    for (struct link *at = hosts->by_last_use.next, *next;
         hosts->count >= MAX_IDLE_HOSTS && at != &hosts->by_last_use; at = next) {
        next = at->next;
        struct held_host *host = CONTAINER_OF(at, struct held_host, link);
        if (list_is_empty(&host->users)) {
            forget(host);
        }
    }
}

static struct held_host *find_or_add(struct held_hosts *hosts, const char *name,
                                     bool for_private_device)
{
    for (struct link *at = hosts->by_last_use.previous; at != &hosts->by_last_use;
         at = at->previous) {
        struct held_host *host = CONTAINER_OF(at, struct held_host, link);
        if (host->for_private_device == for_private_device && strcasecmp(host->name, name) == 0) {
            return host;
        }
    }
    make_room(hosts);
    const size_t name_size = strlen(name) + 1;
    struct held_host *host = calloc(1, sizeof *host + name_size);
    if (host != NULL) {
        host->hosts = hosts;
        host->for_private_device = for_private_device;
        memcpy(host->name, name, name_size);
        list_init(&host->link);
        list_init(&host->users);
        hosts->count++;
    }
    return host;
}

static void learn(struct held_host *host, size_t family, const struct host_answer *answer)
{
    const struct host_family *found = &answer->families[family];
    /* c-ares does not tell a no's TTL, so it lasts as long as the other family's addresses. */
    const uint32_t ttl = found->count > 0 ? found->ttl : answer->families[1 - family].ttl;
    const uint64_t until =
        uv_now(host->hosts->loop) + 1000ULL * (ttl < MAX_HOST_TTL ? ttl : MAX_HOST_TTL);
    host->families[family] = (struct known_family){
        .answer = *found,
        .is_current = true,
        .fresh_until = until,
        .stale_until = ttl > 0 ? until + 1000 * host->hosts->held->config.max_stale : 0,
    };
}

static void on_answer(void *context, const struct host_answer *answer)
{
    struct held_host *host = context;
    if (answer->is_last) {
        host->search = NULL;
    }
    host->fault = answer->fault;
    for (size_t family = 0; family < HOST_FAMILIES; family++) {
        if (answer->families[family].answered && !host->families[family].is_current) {
            learn(host, family, answer);
        }
    }
    for (struct link *at = host->users.next; at != &host->users; at = at->next) {
        struct held_host_user *user = CONTAINER_OF(at, struct held_host_user, link);
        user->on_news(user);
    }
}

static bool refresh(struct held_host *host)
{
    struct held_hosts *hosts = host->hosts;
    const uint64_t now = uv_now(hosts->loop);
    if (host->search != NULL ||
        (now < host->families[0].fresh_until && now < host->families[1].fresh_until)) {
        return true;
    }
    host->families[0].is_current = host->families[1].is_current = false;
    const struct host_lookup_options options = {
        .name = host->name, .for_private_device = host->for_private_device, .in_background = true};
    host->search = host_lookup_start(hosts->loop, hosts->held->core, &options, on_answer, host);
    return host->search != NULL;
}

bool held_host_join(struct held_hosts *hosts, const char *name, bool for_private_device,
                    struct held_host_user *user)
{
    struct held_host *host = find_or_add(hosts, name, for_private_device);
    if (host == NULL) {
        return false;
    }
    list_move_last(&hosts->by_last_use, &host->link);
    if (!refresh(host)) {
        return false;
    }
    user->host = host;
    list_init(&user->link);
    list_move_last(&host->users, &user->link);
    return true;
}

void held_host_leave(struct held_host_user *user)
{
    list_remove(&user->link);
    user->host = NULL;
}

const struct host_family *held_host_addresses(const struct held_host *host, size_t family,
                                              bool stale_will_do)
{
    const struct known_family *known = &host->families[family];
    const uint64_t until = stale_will_do ? known->stale_until : known->fresh_until;
    return known->is_current || uv_now(host->hosts->loop) < until ? &known->answer : NULL;
}

bool held_host_is_searching(const struct held_host *host)
{
    return host->search != NULL;
}

const char *held_host_fault(const struct held_host *host)
{
    return host->fault;
}

void held_host_note_reply(struct held_host *host, const lis_address *from)
{
    host->favourite = *from;
}

const lis_address *held_host_favourite(const struct held_host *host)
{
    return &host->favourite;
}
