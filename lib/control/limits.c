#include "control/limits.h"

#include <stdlib.h>

bool limits_init(struct limits *limits, const lis_config *config, const struct hash_key *key)
{
    limits->max_names = config->max_queries;
    /* Batches never take all the room that single look-ups have. */
    limits->max_batch_names = greatest(least(config->batch_window, limits->max_names * 3 / 4), 1);
    limits->rate = (double)config->batch_rate;
    limits->network_rate = (double)config->batch_network_rate;
    limits->call_timeout = config->query_timeout_ms * MILLISECOND;
    limits->batch_timeout = least(limits->call_timeout, config->address_timeout_ms * MILLISECOND);
    limits->outage_wait = least(config->outage_wait_ms, UINT32_MAX) * MILLISECOND;
    limits->key = *key;
    if (config->batch_network_rate == 0) {
        return true;
    }
    limits->network_paces = calloc(NETWORK_PACES, sizeof(pace));
    return limits->network_paces != NULL;
}

void limits_destroy(struct limits *limits)
{
    free((void *)limits->network_paces);
}

void limits_fill_stats(struct limits *limits, lis_stats *stats)
{
    stats->names_in_flight = limits_names(limits);
    stats->names_held = atomic_load(&limits->held_names);
    stats->names_spared = atomic_load(&limits->spared_names);
    stats->batch_window_hits = atomic_load(&limits->window_hits);
    stats->held_by_resolver_us = atomic_load(&limits->held_for[HOLD_RESOLVER]);
    stats->held_by_network_us = atomic_load(&limits->held_for[HOLD_NETWORK]);
    stats->held_by_silence_us = atomic_load(&limits->held_for[HOLD_SILENCE]);
    stats->held_by_rate_us = atomic_load(&limits->held_for[HOLD_RATE]);
    stats->held_by_outage_us = atomic_load(&limits->held_for[HOLD_OUTAGE]);
}

size_t limits_room(struct limits *limits)
{
    return least(left_of(limits->max_batch_names, atomic_load(&limits->batch_names)),
                 left_of(limits->max_names, limits_names(limits)));
}
