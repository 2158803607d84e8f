/* The core's life and settings. */
#include "base/error.h"
#include "cache/flush.h"
#include "discovery/client.h"
#include "discovery/flight.h"
#include "resolver/endpoints.h"

#include <stdlib.h>

void lis_config_init(lis_config *config)
{
    *config = (lis_config){.service = "LIS:HELD",
                           .cache_bytes = (size_t)256 << 20,
                           .max_ttl = 86400,
                           .max_negative_ttl = 3600,
                           .max_stale = 86400,
                           .stale_wait_ms = 100,
                           .failure_ttl_ms = 3000,
                           .query_timeout_ms = 5000,
                           .address_timeout_ms = 3000,
                           .batch_window = 2000,
                           .max_queries = 10000,
                           .outage_wait_ms = 10000,
                           .prefetch = true};
}

static void take_settings(lis_core *core, const lis_config *config)
{
    core->stale_wait = config->stale_wait_ms * MILLISECOND;
    core->failure_ttl = config->failure_ttl_ms * MILLISECOND;
    core->address_timeout = config->address_timeout_ms * MILLISECOND;
    core->require_dnssec = config->require_dnssec;
    core->trust_nxdomain = config->trust_nxdomain;
    core->inside_private_network = config->inside_private_network;
}

lis_core *lis_core_new(const lis_config *config, lis_error *error)
{
    if (config->query_timeout_ms == 0 || config->address_timeout_ms == 0 ||
        config->batch_window == 0 || config->max_queries == 0) {
        error_set(error, "the timeouts, the batch window and the bound on queries cannot be 0");
        return NULL;
    }
    error_set(error, "out of memory");
    lis_core *core = calloc(1, sizeof *core);
    if (core == NULL) {
        return NULL;
    }
    take_settings(core, config);
    pthread_mutex_init(&core->lock, NULL);
    epochs_init(&core->epochs);
    list_init(&core->clients);
    if (!flights_init(&core->flights) || !policy_init(&core->policy, config, error) ||
        !cache_init(&core->cache, config, &core->policy, &core->epochs) ||
        !limits_init(&core->limits, config, &core->cache.key) ||
        !lis_core_set_resolvers(core, config->resolvers, config->private_resolvers, error)) {
        lis_core_free(core);
        return NULL;
    }
    return core;
}

void lis_core_free(lis_core *core)
{
    if (core == NULL) {
        return;
    }
    tables_destroy(&core->tables);
    flights_destroy(&core->flights);
    epochs_destroy(&core->epochs);
    cache_destroy(&core->cache);
    limits_destroy(&core->limits);
    resolvers_destroy(&core->resolvers);
    policy_destroy(&core->policy);
    pthread_mutex_destroy(&core->lock);
    free(core);
}

static size_t flush(lis_core *core, struct flush_scope scope)
{
    /* First, or a reply could land in a shard that is already done. */
    pthread_mutex_lock(&core->lock);
    flights_outdate(&core->flights, scope);
    pthread_mutex_unlock(&core->lock);
    size_t names = 0;
    for (size_t shard = 0; shard <= core->cache.shard_mask; shard++) {
        pthread_mutex_lock(&core->lock);
        names += flush_shard(&core->cache, shard, scope);
        epochs_reclaim(&core->epochs);
        pthread_mutex_unlock(&core->lock);
    }
    pthread_mutex_lock(&core->lock);
    flights_forget_failures(&core->flights, NEVER);
    pthread_mutex_unlock(&core->lock);
    return names;
}

/* The same for the same resolvers in any order, in every process. It is saved with the cache. */
static uint64_t site_of(const struct endpoints *endpoints)
{
    static const struct hash_key fixed = {0x243F6A8885A308D3U, 0x13198A2E03707344U};
    uint64_t site = 0;
    for (size_t i = 0; i < endpoints->count; i++) {
        const lis_address *address = &endpoints->items[i].address;
        const struct bits bits = bits_of(address);
        const uint64_t rest = (uint64_t)endpoints->items[i].scope << 16 | address->port;
        site += hash_pair(&fixed, hash_pair(&fixed, bits.high, bits.low), rest);
    }
    return site;
}

bool lis_core_set_resolvers(lis_core *core, lis_strings resolvers, lis_strings private_resolvers,
                            lis_error *error)
{
    static const char *const system[] = {"system"};
    struct endpoints endpoints[VIEW_COUNT];
    if (!endpoints_read(resolvers.count > 0 ? resolvers : (lis_strings){system, 1},
                        &endpoints[VIEW_PUBLIC], error) ||
        !endpoints_read(private_resolvers, &endpoints[VIEW_PRIVATE], error)) {
        return false;
    }
    const bool uses_ordinary = endpoints[VIEW_PRIVATE].count == 0 && core->inside_private_network;
    const uint64_t site = site_of(&endpoints[uses_ordinary ? VIEW_PUBLIC : VIEW_PRIVATE]);
    pthread_mutex_lock(&core->lock);
    const bool set = resolvers_set(&core->resolvers, endpoints);
    const bool moved = set && site != atomic_load(&core->cache.site);
    pthread_mutex_unlock(&core->lock);
    if (!set) {
        error_set(error, "out of memory");
    }
    if (moved) {
        flush(core, (struct flush_scope){.only_private = true});
        /* Only now, so that no save puts the old site's names under the new one. */
        atomic_store(&core->cache.site, site);
    }
    return set;
}

size_t lis_core_flush(lis_core *core, const lis_prefix *prefix)
{
    return flush(core, (struct flush_scope){.prefix = prefix});
}

size_t lis_core_resolvers(lis_core *core, lis_resolver_info resolvers[2 * LIS_MAX_RESOLVERS])
{
    size_t count = 0;
    for (unsigned view = 0; view < VIEW_COUNT; view++) {
        const struct resolver_list *list = resolvers_for(&core->resolvers, view);
        for (size_t i = 0; i < list->count; i++) {
            struct resolver *resolver = list->items[i];
            resolvers[count++] = (lis_resolver_info){.address = resolver->endpoint.address,
                                                     .scope = resolver->endpoint.scope,
                                                     .is_private = resolver->view == VIEW_PRIVATE,
                                                     .up = !resolver_is_down(resolver)};
        }
    }
    return count;
}

const char *lis_core_uri_fault(const lis_core *core, const char *uri, size_t length)
{
    return policy_refuses_uri(&core->policy, (lis_text){uri, length});
}

void lis_core_stats(lis_core *core, lis_stats *stats)
{
    uint64_t tallies[TALLY_COUNT];
    pthread_mutex_lock(&core->lock);
    memcpy(tallies, core->tallies_of_closed, sizeof tallies);
    for (struct link *link = core->clients.next; link != &core->clients; link = link->next) {
        client_add_tallies(CONTAINER_OF(link, lis_client, link), tallies);
    }
    *stats = (lis_stats){.cache_bytes = core->cache.bytes,
                         .cache_limit_bytes = core->cache.limit,
                         .cache_names = core->cache.names,
                         .cache_evictions = core->cache.evictions,
                         .cache_hits = tallies[TALLY_HITS],
                         .cache_misses = tallies[TALLY_MISSES],
                         .names_asked = core->flights.asked,
                         .names_joined = core->flights.joined,
                         .prefetches = core->flights.prefetches,
                         .look_ahead_hits = tallies[TALLY_LOOK_AHEAD_HITS],
                         .max_queries_hits = core->flights.refused,
                         .delegation_limit_hits = tallies[TALLY_DELEGATION_LIMIT_HITS]};
    pthread_mutex_unlock(&core->lock);
    limits_fill_stats(&core->limits, stats);
    resolvers_fill_stats(&core->resolvers, stats);
}
