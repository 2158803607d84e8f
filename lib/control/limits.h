/* The limits that the operator set on asking, and the counts against them. All threads share one.
 * The limits are fixed at the start, and the rest is atomic. limits_destroy frees what it holds. */
#ifndef LIS_CONTROL_LIMITS_H
#define LIS_CONTROL_LIMITS_H

#include "base/hash.h"
#include "control/throttle.h"
#include "lisfind.h"

/* What keeps batch queries back. Merely keeping up with a healthy resolver is HOLD_NONE. */
enum hold {
    HOLD_NONE,
    HOLD_RESOLVER,
    HOLD_NETWORK,
    HOLD_SILENCE,
    HOLD_RATE,
    HOLD_OUTAGE,
    HOLD_COUNT
};

/* Networks whose hashes meet in this table share a rate, which errs on the safe side. */
enum { NETWORK_PACES = 1 << 16 };

struct limits {
    size_t max_names;
    size_t max_batch_names;
    double rate;
    double network_rate;
    microseconds call_timeout;
    microseconds batch_timeout;
    microseconds outage_wait;
    struct hash_key key;
    pace *network_paces; /* NULL without a network_rate */

    pace pace;
    atomic_size_t call_names; /* in flight */
    atomic_size_t batch_names;
    atomic_size_t held_names;
    _Atomic uint64_t spared_names;
    _Atomic uint64_t window_hits;
    _Atomic microseconds held_for[HOLD_COUNT];
};

/* For a zeroed one. False without memory. */
bool limits_init(struct limits *limits, const lis_config *config, const struct hash_key *key);
void limits_destroy(struct limits *limits);
void limits_fill_stats(struct limits *limits, lis_stats *stats);

static inline size_t limits_names(struct limits *limits)
{
    return atomic_load(&limits->call_names) + atomic_load(&limits->batch_names);
}

/* How many more names batches may have in flight. */
size_t limits_room(struct limits *limits);

#endif
