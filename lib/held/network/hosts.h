/* What one loop knows of the hosts of LISs: their addresses, and which one answered last. A call to
 * a known host needs no DNS, and calls to the same host share one search.
 *
 * A search goes on after its users have left, so that slow DNS still refreshes the host, but it
 * does not keep the loop alive. The owner keeps the set in place, and frees it after every user
 * left. */
#ifndef LIS_HELD_HOSTS_H
#define LIS_HELD_HOSTS_H

#include "base/list.h"
#include "held/held.h"
#include "held/network/host_lookup.h"

enum {
    MAX_IDLE_HOSTS = 256, /* the least recently used is forgotten */
    MAX_HOST_TTL = 60     /* seconds; short, as neither a flush nor a reload clears the hosts */
};

struct held_hosts {
    struct uv_loop_s *loop;
    const lis_held *held;
    struct link by_last_use;
    size_t count;
};

struct held_host;

struct held_host_user {
    struct link link;
    struct held_host *host;
    /* The search has answered. It must not join or leave. */
    void (*on_news)(struct held_host_user *user);
};

void held_hosts_init(struct held_hosts *hosts, struct uv_loop_s *loop, const lis_held *held);
void held_hosts_free(struct held_hosts *hosts);

/* Set the user's `on_news` first. Starts a search unless the addresses are fresh. False when out of
 * memory. */
bool held_host_join(struct held_hosts *hosts, const char *name, bool for_private_device,
                    struct held_host_user *user);
void held_host_leave(struct held_host_user *user);

/* The addresses of one family that may be used now, or NULL. With `stale_will_do`, also those past
 * their TTL that DNS has not replaced (RFC 8767). */
const struct host_family *held_host_addresses(const struct held_host *host, size_t family,
                                              bool stale_will_do);
bool held_host_is_searching(const struct held_host *host);
/* Why it has no addresses; a literal. */
const char *held_host_fault(const struct held_host *host);

void held_host_note_reply(struct held_host *host, const lis_address *from);
/* The address of the last reply; family 0 before the first. */
const lis_address *held_host_favourite(const struct held_host *host);

#endif
