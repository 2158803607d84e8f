/* The inside of lis_held. Only the counters and the credentials change after lis_held_new, from
 * any thread. */
#ifndef LIS_HELD_HELD_H
#define LIS_HELD_HELD_H

#include "held/network/guard.h"
#include "lisfind_held.h"

#include <pthread.h>
#include <stdatomic.h>

_Static_assert((int)LIS_PROBE_OUTCOME_COUNT == (int)LIS_HELD_STATS_PROBES,
               "a new outcome must be counted in a reserved field of lis_held_stats");

struct lis_held {
    lis_core *core;
    lis_held_config config; /* owns its ca_file; its ranges are in the guard */
    struct held_guard guard;

    pthread_mutex_t credentials_lock;
    lis_credentials *credentials; /* may be NULL */

    _Atomic uint64_t probes[LIS_HELD_STATS_PROBES];
    _Atomic uint64_t active;
    _Atomic uint64_t max_active_hits;
    _Atomic uint64_t max_probes_hits;

    lis_prefix allowed_ranges[];
};

#endif
