/* The inside of lis_verifier: one loop's connections and hosts, and the work that waits on it. Each
 * probe and each verification is in exactly one of these lists until it ends, and frees itself. */
#ifndef LIS_HELD_VERIFIER_H
#define LIS_HELD_VERIFIER_H

#include "held/held.h"
#include "held/network/hosts.h"
#include "held/network/multi.h"

struct lis_verifier {
    lis_held *held;
    lis_client *client;
    uv_loop_t *loop;
    struct held_multi multi;
    struct held_hosts hosts;

    struct link verifications;
    struct link probes; /* those that do not wait for a turn */
    struct link waiting;
    struct link waiting_bulk;
    uint32_t active_count;
    uint32_t active_bulk_count;
    uint32_t waiting_count;
    uint32_t waiting_bulk_count;

    bool closing;
    void (*on_closed)(void *context);
    void *context;
};

/* The loop's clock, brought up to date. */
static inline uint64_t held_now_ms(lis_verifier *verifier)
{
    uv_update_time(verifier->loop);
    return uv_now(verifier->loop);
}

/* For closing: each calls back with a failure. */
void held_fail_verifications(lis_verifier *verifier);
void held_fail_probes(lis_verifier *verifier);

#endif
